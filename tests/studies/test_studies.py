import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import fmo_model as fmo
from cli.commands import CASES
from cli.commands import fmo as command
from fmo_model.studies import local
from fmo_model.studies.files import folder_names
from fmo_model.studies.plan import plan_comparison
from problem_file.texts import BEAM, read

BAR = CASES / "bar_vts.toml"  # its least mass is 3/compliance
KEY = "case.pull.compliance"


def listed(folder):
    return json.loads((folder / "runs.json").read_text(), parse_constant=pytest.fail)


def test_fmo_sweep_writes_its_runs_and_goes_on_after_a_bad_one(tmp_path):
    vary = ["--vary", f"{KEY}=10,1,-1", "--vary", "mesh.cells=[6,2],3x1"]
    run = command("sweep", BAR, *vary, "--out", tmp_path, "--no-pictures")
    assert run.exit_code == 1
    assert "2 of 6 runs solved, 2 infeasible, 2 refused" in run.stdout
    runs = listed(tmp_path)
    assert [each["elements"] for each in runs] == [12, 3, 12, 3, None, None]
    assert runs[1]["values"] == {KEY: 10, "mesh.cells": [3, 1]}
    for each in runs[:2]:
        assert each["mass"] == pytest.approx(0.3, rel=1e-3)
        assert each.items() >= fmo.load_result(tmp_path / each["folder"]).summary().items()
    with (tmp_path / "runs.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == [each["status"] for each in runs]
    assert (rows[1]["mesh.cells"], float(rows[1]["mass"])) == ("3x1", runs[1]["mass"])


@pytest.mark.usefixtures("studies_in_this_process")
def test_fmo_compare_writes_a_table_a_verdict_and_reports(tmp_path):
    methods = ["--backends", "penscp,sdp", "--formulations", "augmented,direct"]
    run = command("compare", CASES / "lshape8_fmo_stress.toml", *methods, "--out", tmp_path)
    assert run.exit_code == 0
    headings = "back end formulation status mass gap peak/limit iterations factorizations adjoints"
    assert run.stdout.split()[:12] == [*headings.split(), "active", "seconds"]
    assert "The 2 solved runs of 3 agree within 0.5 %" in run.stdout
    assert "Not compared: sdp, direct (refused)" in run.stdout
    runs = listed(tmp_path)
    assert [each["peak_over_limit"] for each in runs[:2]] == pytest.approx([1, 1], abs=1e-3)
    assert (tmp_path / "report.html").exists()
    assert (tmp_path / runs[0]["folder"] / "report.html").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sweep", "--vary", "case.pul.stress=1,2"], "did you mean 'pull'"),
        (["sweep", "--vary", "solve.backend=sdp", "--backend", "ipopt"], "both set and varied"),
        (["sweep", "--vary", f"{KEY}=9", "--jobs", "0"], "jobs is 0"),
        (["sweep", "--vary", f"{KEY}=9", "--scheduler", "pigeon://"], "no Dask scheduler answers"),
        (["compare", "--backends", "penscp,ipop"], "did you mean 'ipopt'"),
        (["compare", "--set", "support.1.where.x=9"], "no node has x = 9"),
    ],
)
def test_bad_input_to_a_study_exits_2(tmp_path, words, message):
    run = command(*words, BAR, "--out", tmp_path)
    assert run.exit_code == 2 and message in run.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("studies_in_this_process")
def test_an_interrupted_sweep_keeps_its_finished_runs_until_the_problem_changes(tmp_path):
    def interrupt(run, ended, total):
        raise KeyboardInterrupt

    def sweep(file, **keywords):
        return fmo.sweep(file, {KEY: [6, 12]}, out=tmp_path, pictures=False, jobs=1, **keywords)

    file = fmo.read_problem(BAR)
    sweep(file, progress=interrupt)
    assert [each["status"] for each in listed(tmp_path)] == ["optimal", "interrupted"]
    again = sweep(file)
    assert [run.kept for run in again.runs] == [True, False]
    assert [result.mass for result in again.results] == pytest.approx([0.5, 0.25], rel=1e-3)
    changed = sweep(file.with_values({"material.young": 2}))
    assert [run.kept for run in changed.runs] == [False, False]
    assert [each["mass"] for each in listed(tmp_path)] == pytest.approx([0.25, 0.125], rel=1e-3)


def test_a_script_without_a_guard_survives_a_crash_and_an_exception(tmp_path):
    (tmp_path / "script.py").write_text(f"""
import os
import fmo_model as fmo

print("started")

class Crash(fmo.Backend):
    def solve(self, stage, start, run):
        os._exit(9)

class Mistake(fmo.Backend):
    def solve(self, stage, start, run):
        raise KeyError("slip")

problem = fmo.read_problem({str(BAR)!r}).problem()
for run in fmo.compare(problem, [Crash(), Mistake(), "penscp"], jobs=1).runs:
    print(run.label, run.status, run.message, sep="|")
""")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    started, crash, mistake, solved = done.stdout.splitlines()
    assert (done.returncode, started) == (0, "started")
    assert crash.startswith("Crash, augmented|failed|Its process died")
    assert mistake.startswith("Mistake, augmented|failed|") and "slip" in mistake
    assert solved.startswith("penscp, augmented|optimal|")


def test_local_workers_share_the_cores(monkeypatch):
    monkeypatch.setattr(local, "thread_count", lambda: 5)
    monkeypatch.setattr(local.loky, "cpu_count", lambda: 8)
    monkeypatch.setattr(local, "perform", lambda task: (os.getpid(), os.environ["FMO_THREADS"]))
    seen = {answer for _, answer in local.run_locally([None, None], jobs=None)}
    assert [threads for _, threads in seen] == ["2", "2"]


def test_the_runs_of_a_comparison(tmp_path):
    def labels(*arguments):
        return [planned.label for planned in plan_comparison(file, *arguments, {})]

    file = read(tmp_path, BEAM, ("80.0", "80.0\nstress = 7"))
    assert labels("penscp, ipopt", None) == ["penscp, augmented", "ipopt, augmented"]
    assert labels(["sdp"], "all") == ["sdp, direct"]
    assert len(labels(None, "all")) == 8
    assert {"penscp, pnorm", "ipopt, augmented"} <= set(labels(None, None))
    low, high = labels(None, [fmo.PNorm(p=4), fmo.PNorm(p=8)])
    assert "p=4" in low and "p=8" in high


def test_folder_names_are_safe_and_distinct():
    labels = [
        "case.../../x.stress=1",
        "case.<b>.stress=1",
        "case.<i>.stress=1",
        "a=B",
        "a=b",
        "a=b",
    ]
    names = folder_names([*labels, "é" * 300, ".."])
    assert len({name.lower() for name in names}) == len(names)
    for name in names:
        assert Path(name).name == name and name[0].isalnum() and name.isascii() and len(name) < 100
    assert folder_names(labels[1:3]) == names[1:3]


def test_a_back_end_that_cannot_be_loaded_is_one_refused_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "fmo_ipopt", None)
    broken, solved = fmo.compare(BAR, ["ipopt", "penscp"]).runs
    assert (broken.backend, broken.status, solved.status) == ("ipopt", "refused", "optimal")
    assert "cannot be loaded" in broken.message
