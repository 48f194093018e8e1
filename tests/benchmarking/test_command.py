"""``fmo benchmark`` from end to end."""

import csv
import json
import shutil
import sys
from pathlib import Path

import pytest

import fmo_model
from cli.commands import CASES, fmo
from fmo_model.benchmarking.entries import entries
from fmo_model.cli.own_code import with_own
from fmo_model.collection.known import Known, known_values
from fmo_model.collection.members import MEMBERS
from fmo_model.studies.plan import crossed, plan_methods

OWN = """
from dataclasses import dataclass
import fmo_model as fmo

@dataclass(frozen=True)
class Careless(fmo.Formulation):
    name = "careless"

    def next_stage(self, problem, last, memory):
        if not memory:
            memory["done"] = True
            return fmo.Stage(fmo.Problem(problem.objective, problem.scalar_constraints))

class Boaster(fmo.Backend):
    name = "boaster"
    takes_formulations = False

    def solve(self, stage, start, run):
        return fmo.Outcome(start, converged=True)
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    Path("own.py").write_text(OWN)
    shutil.copy(CASES / "lshape8_vts_stress.toml", "mine.toml")


def rows(name):
    return list(csv.DictReader(Path("benchmark", f"{name}.csv").read_text().splitlines()))


def test_own_methods_and_problems_are_ranked_and_kept_until_they_change():
    words = [
        "benchmark",
        "hole-vts",
        "mine.toml",
        "--quick",
        "--out=benchmark",
        "--jobs",
        1,
        "--no-recheck",
    ]
    words += ["--backends", "penscp,own.py:Boaster", "--formulations", "augmented,own.py:Careless"]
    run = fmo(*words)
    assert run.exit_code == 0 and "penscp, augmented ranks first, with 2 solved" in run.stdout
    assert [x["outcome"] for x in rows("runs")] == ["solved", "limit broken", "limit broken"] * 2
    assert [x["problem"] for x in rows("problems")] == ["hole-vts-small", "mine"]
    assert all(0 < float(x["bound"]) <= float(x["best_known"]) for x in rows("problems"))
    for name in ("profile.png", "report.html", "methods.tex", "problems.tex", "runs.tex"):
        assert Path("benchmark", name).stat().st_size > 100
    assert fmo(*words, "--no-pictures").stderr.count("kept from before") == 6

    Path("own.py").write_text(OWN + "# edited")
    assert fmo(*words, "--no-pictures").exit_code == 0
    runs = json.loads(Path("benchmark/runs.json").read_text())
    assert [x["kept"] for x in runs] == [True, False, False] * 2
    stored = fmo_model.load_result(Path("benchmark", runs[0]["folder"]))
    assert stored.linear_solves == runs[0]["linear_solves"]


def test_two_versions_of_a_class_are_two_methods():
    Path("next.py").write_text("from beside import *\n" + OWN)
    Path("beside.py").write_text("")
    pairs = crossed(*with_own(None, "own.py:Careless,next.py:Careless,all"))
    labels = [x.label for x in plan_methods(fmo_model.read_problem("mine.toml"), pairs, {})]
    assert labels[:3] == ["penscp, careless 1", "penscp, careless 2", "penscp, direct"]


@pytest.mark.usefixtures("studies_in_this_process")
def test_a_files_own_back_end_does_not_enter():
    file = fmo_model.read_problem(CASES / "lshape8_fmo.toml", {"solve.backend": "ipopt"})
    plain = fmo_model.benchmark(file, formulations="direct", jobs=1, recheck=False)
    assert [row["method"] for row in plain.rows()] == ["penscp, direct"]


@pytest.mark.parametrize(
    "own",
    [
        {"solve.formulation": "penalty", "solve.stages": 1},
        {"solve.formulation": {"name": "pnorm", "p": 4}},
        {"solve.pnorm.p": 4, "solve.penscp.acceleration": False},
    ],
)
def test_only_the_benchmark_gives_options_to_a_method(own):
    def methods(changes):
        file = fmo_model.read_problem(CASES / "lshape8_fmo.toml", changes)
        (entry,) = entries([file], False, {"solve.ks.sharpness": 50})
        return [x.method for x in plan_methods(entry.source, crossed("penscp", "pnorm,ks"), {})]

    with pytest.warns(fmo_model.Notice, match="lshape8_fmo: the benchmark leaves out the options"):
        pnorm, ks = methods(own | {"solve.max_iterations": 7})
    assert [pnorm.identity(), ks.identity()] == [x.identity() for x in methods({})]
    assert (ks.formulation.sharpness, ks.settings.max_iterations) == (50, 7)


def test_a_changed_problem_loses_its_known_values():
    name = "mbb-vts-small"
    assert entries(name, False, {"solve.pnorm.p": 8})[0].known == known_values()[name]
    assert entries(name, False, {"case.stress": 20})[0].known == Known()
    assert fmo("example", name).exit_code == 0
    found = entries([name, f"{name}.toml", name], False, {})
    assert [(x.name, x.known.best is None) for x in found] == [(name, False), (f"{name}-2", True)]
    usual = [x for x in MEMBERS if "huge" not in x]
    assert [len(entries(None, quick, {})) for quick in (True, False)] == [8, len(usual)]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["lbrackett"], "did you mean 'lbracket'"),
        (["absent.toml"], "absent.toml"),
        (["mine.toml", "--within", "-1"], "within"),
        (["mine.toml", "--formulations", "own.py:Carless"], "did you mean 'Careless'"),
        (["mine.toml", "--formulations", "own.py"], "FILE.py:Class"),
        (["mine.toml", "--formulations", "own.py:Boaster"], "no Formulation named Boaster"),
        (["mine.toml", "--backends", "mine.toml:X"], "cannot be loaded"),
        (["mine.toml", "--starts", "relax"], "did you mean 'relaxed'"),
        (["mine.toml", "--finishes", ","], "finishes is empty"),
        (["mine.toml", "--starts", "relaxed", "--no-bound"], "leave out --no-bound"),
        (["mine.toml", "--jobs", "0"], "jobs"),
        (["annulus-vts-small-deep"], "bind under the mild cut already"),
        (["mbb", "--set", "case.up.stress=1"], "mbb-fmo-small: "),
    ],
)
def test_bad_input_is_named_before_any_run(words, message):
    run = fmo("benchmark", *words)
    assert run.exit_code == 2 and message in run.stderr and not Path("benchmark").exists()
