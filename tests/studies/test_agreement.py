from dataclasses import replace
from pathlib import Path

import pytest

import fmo_model as fmo
from fmo_model.results.result import ConstraintResult
from fmo_model.studies.study import StudyRun


@pytest.fixture(scope="module")
def verdict():
    template = fmo.read_problem(Path(__file__).parents[1] / "cases" / "bar_vts.toml").solve()

    def run(number, status, mass=None, bound=None, formulation="direct"):
        name, result = f"solver{number}", None
        if mass is not None:
            met = status not in ("limits_exceeded", "infeasible")
            result = replace(
                template,
                **{"status": status, "backend": name, "lower_bound": bound},
                **{"mass": mass, "objective": mass, "formulation": formulation},
                constraints=(ConstraintResult("limit", 0.0 if met else 0.1, met, 1, 1),),
            )
        return StudyRun(name, name, "direct", status, "Why.", result)

    return lambda *runs: fmo.Study("compare", tuple(run(n, *x) for n, x in enumerate(runs))).verdict


@pytest.mark.parametrize(
    ("runs", "agree", "text"),
    [
        ([("optimal", 1.0), ("stationary", 1.004)], True, "agree within 0.5 %"),
        ([("optimal", 1.0), ("stationary", 1.006)], False, "disagree"),
        ([("optimal", 1.0), ("optimal", 1.001), ("stationary", 1.1)], False, "2 of them agree"),
        (
            [("optimal", 1.0), ("optimal", 1.0), ("limits_exceeded", 0.9)],
            True,
            "2 solved runs of 3",
        ),
        ([("optimal", 1.0), ("limits_exceeded", 1.0)], None, "solver1 (limits_exceeded)"),
        ([("optimal", 1.0), ("time_limit", 1.0), ("refused",)], None, "nothing confirms it"),
        ([("optimal", 1.0), ("optimal", 1.0), ("stationary", 1.02, None, "pnorm")], True, "(+2 %)"),
        ([("optimal", 1.0), ("stationary", 1.02, None, "pnorm")], False, "disagree"),
        ([("failed",), ("refused",)], None, "nothing to compare"),
        ([("infeasible", 3.0), ("infeasible", 3.0)], None, "No design meets the limits"),
        ([("infeasible", 3.0), ("stationary", 1.0)], False, "contradict"),
        ([("optimal", 1.0, 1.0), ("optimal", 1.0), ("time_limit", 0.9)], False, "contradict"),
    ],
)
def test_only_solved_runs_can_agree(verdict, runs, agree, text):
    found = verdict(*runs)
    assert found.agree is agree
    assert text in found.text
