"""How runs are judged and ranked, on made-up results."""

import csv
import io
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmo_model import Status
from fmo_model.benchmarking.benchmark import Benchmark
from fmo_model.benchmarking.cost import work
from fmo_model.benchmarking.entries import Entry
from fmo_model.benchmarking.ranking import scored
from fmo_model.benchmarking.report import profiles, write_report
from fmo_model.collection.known import Known
from fmo_model.results.result import ConstraintResult
from fmo_model.studies.study import StudyRun
from pictures.specimens import ODD_NAMES, solved


def run(
    method,
    status="stationary",
    mass=1.0,
    excess=0.0,
    seconds=1.0,
    bound=0.9,
    solves=None,
    backend="penscp",
):
    limit = ConstraintResult("stress", excess, excess <= 1e-3, 1, 48)
    figures = {"objective": mass, "mass": mass, "objective_bound": bound, "seconds": seconds}
    figures |= {"linear_solves": round(100 * (solves or seconds)), "adjoint_solves": 0}
    figures |= {"history": (), "backend": backend}
    result = replace(solved(), status=Status(status), constraints=(limit,), **figures)
    result = None if status == "refused" else result
    return StudyRun(method, "penscp", method, Status(status), "", result, {"method": method})


def benchmark(*problems, known=None):
    entries = (Entry(f"p{n}", None, "fmo", 48, known or Known()) for n in range(len(problems)))
    pairs = zip(entries, problems, strict=True)
    return Benchmark([x for entry, runs in pairs for x in scored(entry, runs, 0.01)], 0.01)


def test_each_kind_of_ending_has_its_outcome():
    endings = {
        "solved": run("a", mass=1.009),
        "heavier": run("b", mass=1.011),
        "limit broken": run("c", "limits_exceeded", mass=0.5, excess=0.02),
        "unfinished": run("d", "time_limit", mass=1.0),
        "failed": run("e", "failed", mass=3.0),
        "refused": run("f", "refused"),
    }
    ranking = benchmark(list(endings.values()))
    assert [row["outcome"] for row in ranking.rows("runs")] == list(endings)
    assert ranking.rows("problems")[0] | {"gap": 0} == {
        "problem": "p0",
        "found_by": "d",
        "elements": 48,
        "best_known": 1.0,
        "bound": 0.9,
        "gap": 0,
    }
    broken = next(row for row in ranking.rows() if row["method"] == "c")
    assert (broken["limit_broken"], broken["most_excess"], broken["most_above"]) == (1, 0.02, None)


@given(st.sampled_from(list(Status)), st.floats(1.001e-3, 10), st.floats(0.1, 2))
def test_a_broken_limit_is_never_solved_and_never_the_best(status, excess, mass):
    ranking = benchmark([run("cheat", status, mass, excess, 1e-3), run("honest", mass=1.5)])
    cheat, honest = ranking.rows("runs")
    assert cheat["outcome"] != "solved" == honest["outcome"]
    assert cheat["gap"] is None is cheat["above_best"]
    assert ranking.ratios("fmo")["honest"] == [1]


def test_known_values_count_and_runs_improve_on_them():
    known = Known(0.95, 0.92, "earlier")
    assert benchmark([run("a")], known=known).rows("runs")[0]["outcome"] == "heavier"
    (row,) = benchmark([run("a", mass=0.94, bound=0.93)], known=known).rows("problems")
    assert (row["best_known"], row["bound"], row["found_by"]) == (0.94, 0.93, "a")


def test_the_profile_is_that_of_dolan_and_more():
    ranking = benchmark(
        [run("a", seconds=2), run("b", seconds=6)],
        [run("a", seconds=8), run("b", seconds=2)],
        [run("a", "stalled"), run("b", seconds=5)],
        [run("a", "stalled"), run("b", "refused")],
    )
    ratios = ranking.ratios("fmo")
    assert list(ratios) == ["b", "a"] and "b ranks first, with 3 solved" in ranking.verdict
    assert np.array_equal(ratios["a"], [1, 4, math.inf, math.inf])
    assert np.array_equal(ratios["b"], [3, 1, 1, math.inf])
    b, a = profiles(ranking).axes[0].get_lines()
    assert np.allclose(a.get_xydata()[1:3], [[1, 25], [4, 50]])
    assert b.get_ydata()[-1] == 75


@pytest.mark.parametrize("status", ["stationary", "refused"])
def test_odd_names_survive_every_table(status, tmp_path):
    ranking = benchmark([run(name, status) for name in (*ODD_NAMES, "=1+1", "a_b\\")])
    table = ranking.tables["runs"]
    assert [row["method"] for row in csv.DictReader(io.StringIO(table.csv()))][:3] == [*ODD_NAMES]
    lines = table.latex().splitlines()[4:-2]
    assert [line.replace(r"\&", "").count("&") for line in lines] == [len(table.columns) - 1] * 5
    assert r"a\_b\textbackslash{}" in lines[-1] and r"\$" in lines[1]
    write_report(ranking, tmp_path)
    assert "<img src=x" not in (tmp_path / "report.html").read_text()


def test_a_tie_is_not_won_by_solving_the_small_problem():
    ranking = benchmark(
        [run("b", seconds=3), run("a", seconds=1)],
        [run("b", "stalled"), run("a", seconds=20)],
        [run("b", seconds=0.2), run("a", "stalled")],
    )
    assert [row["method"] for row in ranking.rows()] == ["a", "b"]
    assert "2 methods solved as many, so their work decided" in ranking.verdict
    assert "work decided" not in benchmark([run("a"), run("b", "stalled")]).verdict


def test_the_verdict_tells_of_runs_that_were_not_made():
    ranking = benchmark([run("a"), run("b", "interrupted"), run("c", "refused")])
    assert "interrupted before 1 of 3 runs" in ranking.verdict
    assert "Every run of c was refused" in ranking.verdict


def test_an_infeasible_problem_hides_no_excess():
    ranking = benchmark([run("a", excess=5e-4)], [run("a", "infeasible", excess=math.inf)])
    assert ranking.rows()[0]["most_excess"] == 5e-4


def test_work_ranks_and_time_stands_beside_it():
    ranking = benchmark([run("quick", seconds=1, solves=6), run("frugal", seconds=5, solves=2)])
    assert [(x["method"], x["work_ratio"], x["time_ratio"]) for x in ranking.rows()] == [
        ("frugal", pytest.approx(1), pytest.approx(5)),
        ("quick", pytest.approx(3), pytest.approx(1)),
    ]
    assert "another machine" not in ranking.verdict
    assert "time limit stopped 1 of 2" in benchmark([run("a"), run("b", "time_limit")]).verdict


def test_work_that_is_hidden_in_a_conic_solver_wins_no_tie():
    hidden = run("conic", solves=0.02, backend="sdp")
    ranking = benchmark([hidden, run("a", solves=9), run("b", "stalled")])
    assert [row["method"] for row in ranking.rows()] == ["a", "conic", "b"]
    assert ranking.rows("runs")[0]["work"] is None is ranking.rows()[1]["work_ratio"]


def test_work_counts_the_operations_of_a_band_solver():
    """900 unknowns in the plane make a band 30 wide."""

    def spent(cases=1, **counts):
        usual = {"backend": "penscp", "iterations": 10, "factorizations": 10, "history": ()}
        usual |= {"linear_solves": 10 * cases, "adjoint_solves": 0, "finish": None}
        body = {"held": np.zeros((450, 2), dtype=bool), "mesh": SimpleNamespace(dimension=2)}
        return work(SimpleNamespace(cases=[None] * cases, **body, **usual | counts))

    def factorization(n, width):
        return n * width**2 / (900 * 30**2)

    solve = 4 * 900 * 30 / (900 * 30**2)
    plain = 10 * (1 + solve)
    assert spent() == pytest.approx(plain) == spent(factorizations=3)
    assert spent(linear_solves=510, adjoint_solves=500) == pytest.approx(plain + 500 * solve)
    assert spent(3, backend="ipopt") == pytest.approx(spent(3) + 10 * factorization(5400, 180))
    finished = spent(finish=SimpleNamespace(before=6))
    assert finished == pytest.approx(plain + 4 * factorization(1800, 60))
    sweeps = spent(history=[SimpleNamespace(phase="bound")] * 10, linear_solves=70)
    assert sweeps == pytest.approx(plain + 60 * solve)
