"""Signals, limits and resuming. Signals come at a chosen row of the progress, not by a clock."""

import os
import signal
from pathlib import Path

import pytest

import fmo_model
from cli.commands import CASES, solve, spawn, summary
from fmo_model.cli import progress
from fmo_model.results import files

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

PROBLEM = CASES / "lshape8_fmo_stress.toml"
RATIO = ("--set", "case.down.stress_ratio=0.85")
KILL = """
import os, signal
from fmo_model.cli import progress
def add(self, row):
    if (row.phase, row.iteration) == {!r}:
        os.kill(os.getpid(), signal.SIGKILL)
progress._Log.add = add
"""


@pytest.fixture(scope="module")
def uninterrupted():
    changes = {(): {}, RATIO: {"case.down.stress_ratio": 0.85}}
    return {key: fmo_model.read_problem(PROBLEM, each).solve() for key, each in changes.items()}


def signal_at(monkeypatch, number, phase, iteration):
    def add(self, row):
        if (row.phase, row.iteration) == (phase, iteration):
            signal.raise_signal(number)

    monkeypatch.setattr(progress._Log, "add", add)


@pytest.mark.parametrize(
    ("flags", "point", "afresh"),
    [
        ((), ("bound", 1), True),
        ((), ("bound", 4), False),
        ((), ("design", 1), False),
        ((), ("design", 9), False),
        (RATIO, ("first", 3), False),
        (RATIO, ("bound", 1), False),
        (RATIO, ("design", 3), False),
    ],
)
@pytest.mark.slow
def test_a_killed_run_resumes_to_the_uninterrupted_mass(uninterrupted, flags, point, afresh):
    always = ("--set", "solve.checkpoint_interval=0")
    killed = spawn("solve", PROBLEM, "--out", "out", *flags, *always, prelude=KILL.format(point))
    assert killed.returncode == -signal.SIGKILL

    run, expected = solve(PROBLEM, "--resume", *flags), uninterrupted[flags]
    assert run.exit_code == 0
    assert ("starts afresh" in run.stderr) == afresh
    first_row = run.stderr.partition("worst limit")[2].splitlines()[1].split()
    assert (first_row[0], int(first_row[1])) == point
    assert summary()["mass"] == pytest.approx(expected.mass, rel=1e-4)
    limit = summary()["cases"][0]["stress_limit"]
    assert limit == pytest.approx(expected.cases[0].stress_limit, rel=1e-12)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_design_and_the_run_resumes(uninterrupted, monkeypatch, number):
    with monkeypatch.context() as patch:
        signal_at(patch, number, "design", 6)
        run = solve(PROBLEM)
    result = fmo_model.load_result("out")
    assert (run.exit_code, result.status, result.iterations) == (130, "interrupted", 6)
    assert "--resume" in run.stdout and Path("out/design.vtu").exists()
    worst = max(constraint.excess for constraint in result.constraints)
    seen = [row.worst_excess for row in result.history if row.phase == "design"]
    assert result.limits_met or worst <= min(seen) + 1e-9

    assert solve(PROBLEM, "--resume").exit_code == 0
    assert summary()["mass"] == pytest.approx(uninterrupted[()].mass, rel=1e-4)


def test_the_time_limit_writes_a_design_and_the_run_resumes(uninterrupted):
    assert solve(PROBLEM, *RATIO, "--time-limit", 1e-6).exit_code == 1
    assert summary()["status"] == "time_limit" and Path("out/design.vtu").exists()
    assert solve(PROBLEM, *RATIO, "--resume").exit_code == 0
    assert summary()["mass"] == pytest.approx(uninterrupted[RATIO].mass, rel=1e-4)


def test_one_signal_does_not_stop_the_writing(monkeypatch):
    def interrupted(*arguments, original=files.data_files):
        signal.raise_signal(signal.SIGTERM)
        return original(*arguments)

    monkeypatch.setattr(files, "data_files", interrupted)
    assert solve(CASES / "bar_vts.toml").exit_code == 0
    assert summary()["status"] == "optimal"


def test_resuming_a_finished_run_changes_nothing():
    first = solve(CASES / "bar_vts.toml")
    before = Path("out/summary.json").read_bytes()
    again = solve(CASES / "bar_vts.toml", "--resume")
    assert (again.exit_code, again.stdout) == (0, first.stdout)
    assert "nothing to resume" in again.stderr
    assert Path("out/summary.json").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "change", "message"),
    [
        (("--max-iterations", 2), "case.down.stress=18", "its constraints changed"),
        (("--max-iterations", 2), "case.down.stress_ratio=0.9", "its constraints changed"),
        (("--max-iterations", 2, *RATIO), "case.down.stress_ratio=0.9", "its constraints changed"),
        (("--set", "case.down.stress=none"), "case.down.stress=18", "its constraints changed"),
    ],
)
def test_resuming_a_changed_problem_is_refused(flags, change, message):
    solve(PROBLEM, *flags)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    run = solve(PROBLEM, "--resume", "--set", change)
    assert run.exit_code == 2 and message in run.stderr
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
