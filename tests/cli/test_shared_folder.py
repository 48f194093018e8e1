"""What one run may do to another's folder and checkpoint: nothing."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fmo_model as fmo
from cli.commands import CASES, solve
from cli.commands import fmo as command
from fmo_model.cli import progress

BAR, PROBLEM = CASES / "bar_vts.toml", CASES / "lshape8_fmo_stress.toml"
RATIO = {"case.down.stress_ratio": 0.85}
SWEEP = ("sweep", BAR, "--vary", "case.pull.compliance=6", "--no-pictures")
# It forks a child that outlives it, as a pool of the user's own might.
HOLD = """
import os, sys
from fmo_model.cli import main, progress
def add(self, row):
    if os.fork():
        print("running", flush=True)
    sys.stdin.read()
    os._exit(0)
progress._Log.add = add
main()
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@posix
def test_a_busy_folder_is_refused_until_its_run_is_killed():
    result = fmo.read_problem(BAR).solve(recheck=False)
    words = [sys.executable, "-c", HOLD, "solve", BAR, "--out", "out"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"running\n"
        before = contents()
        Path("link").symlink_to("out")
        for words in [
            ("solve", BAR, "--out", "out"),
            ("solve", BAR, "--out", "link", "--resume"),
            (*SWEEP, "--out", "out"),
            ("compare", BAR, "--out", "out"),
            ("benchmark", BAR, "--out", "out"),
        ]:
            refused = command(*words)
            assert refused.exit_code == 2 and "in use by another run" in refused.stderr
        with pytest.raises(fmo.InputError, match="in use"):
            result.save("out")
        with pytest.raises(fmo.InputError, match="in use"):
            fmo.read_problem(BAR).solve(checkpoint="out/checkpoint.npz")
        assert contents() == before

        holder.kill()
        assert holder.wait() == -signal.SIGKILL
        assert solve(BAR).exit_code == 0
    assert [name for name in contents() if name.startswith(".")] == [".files.json"]


@pytest.mark.usefixtures("studies_in_this_process")
def test_a_study_holds_its_folder():
    seen = []

    def intrude(*_):
        seen.append(solve(BAR))

    vary = {"case.pull.compliance": [6]}
    fmo.sweep(BAR, vary, out="out", pictures=False, progress=intrude, recheck=False)
    assert [(run.exit_code, "in use" in run.stderr) for run in seen] == [(2, True)]


@pytest.mark.parametrize("changes", [{}, RATIO])
def test_a_checkpoint_serves_one_solve_at_a_time(changes):
    phases = set()

    def intrude(row):
        with pytest.raises(fmo.InputError, match=r"state\.npz is in use"):
            file.solve(checkpoint="state.npz")
        phases.add(row.phase)

    file = fmo.read_problem(PROBLEM, changes)
    file.solve(checkpoint="state.npz", progress=intrude, max_iterations=1, recheck=False)
    assert "design" in phases and ("first" in phases) == bool(changes)
    assert not list(Path().glob(".*"))


@posix
def test_a_file_system_without_locks_is_no_obstacle(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", unsupported)
    assert solve(BAR).exit_code == 0
    assert not list(Path("out").glob("*.lock*"))


class Late(fmo.Backend):
    """Raises only when it is given a stage, after any first solve and the bound."""

    def __init__(self, error):
        self.error = error

    def solve(self, stage, start, run):
        raise self.error


@pytest.mark.parametrize("earlier", [{}, RATIO])
@pytest.mark.parametrize("later", [{}, {"case.down.stress_ratio": 0.9}])
def test_a_late_refusal_leaves_the_earlier_checkpoint(earlier, later):
    settings = {"checkpoint": "state.npz", "checkpoint_interval": 0, "recheck": False}
    fmo.read_problem(PROBLEM, earlier).solve(max_iterations=2, **settings)
    before = contents(".")
    with pytest.raises(fmo.InputError, match="too late"):
        fmo.read_problem(PROBLEM, later).solve(Late(fmo.InputError("too late")), **settings)
    assert contents(".") == before


def test_a_crash_before_the_first_checkpoint_leaves_the_earlier_one(monkeypatch):
    ratio = ("--set", "case.down.stress_ratio=0.85")
    solve(PROBLEM, *ratio, "--max-iterations", 2)
    before = contents()
    monkeypatch.setattr(progress._Log, "add", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(PROBLEM, *ratio, "--set", "solve.checkpoint_interval=5")
    assert contents() == before


@pytest.mark.parametrize(
    "words",
    [
        ("solve", PROBLEM, "--set", "case.down.stress_ratio=0.9", "--backend", "mma"),
        ("solve", PROBLEM, "--set", "case.down.stress_ratio=0.9", "--max-elements", 3),
        ("sweep", BAR, "--vary", "case.pull.compliance=6", "--max-elements", 3),
    ],
)
@pytest.mark.usefixtures("studies_in_this_process")
def test_a_refused_command_leaves_the_folder_as_it_was(words):
    solve(PROBLEM, "--max-iterations", 2)
    before = contents()
    assert command(*words, "--out", "out", "--no-pictures").exit_code == 2
    assert contents() == before
