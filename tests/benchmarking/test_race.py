"""Every method of a benchmark races under the same rules."""

import json
from pathlib import Path

import numpy as np
import pytest

import fmo_model as fmo
from cli.commands import CASES
from fmo_model.benchmarking.methods import entrants, plan_entrants
from fmo_penscp import Penscp
from reference import best_mass

pytestmark = pytest.mark.usefixtures("studies_in_this_process")
CASE = "lshape8_vts_stress"


def read(values=None):
    return fmo.read_problem(CASES / f"{CASE}.toml", values)


def methods(backends=None, formulations=None, starts=None, finishes=None, **options):
    field = entrants(backends, formulations, starts, finishes, options)
    return {each.label: each.method for each in plan_entrants(read(), field, {})}


def test_only_a_method_that_says_so_has_the_relaxed_start_or_the_finish():
    field = methods()
    assert {"penscp, regional", "penscp-printed, penalty", "ipopt, direct"} < field.keys()
    assert list(field)[-3:] == [
        f"penscp, augmented, {extra}" for extra in ("newton", "relaxed", "relaxed, newton")
    ]
    for label, method in field.items():
        assert method.settings.bound == ("relaxed" in label)
        assert (method.backend.finisher is not None) == ("newton" in label)
    assert field["penscp, augmented, relaxed, newton"].backend == Penscp()


def test_the_printed_algorithm_has_the_papers_penalty_sequence():
    (method,) = methods("penscp-printed").values()
    assert (method.backend.approximation, method.backend.acceleration) == ("hyperbolic", False)
    assert (method.formulation.growth, method.formulation.stages) == (3, 4)
    assert list(methods("penscp,penscp-printed", "ks")) == ["penscp, ks", "penscp-printed, ks"]


def test_a_method_takes_what_it_can_of_a_start_and_a_finish():
    assert list(methods("penscp,ipopt", "augmented,pnorm", "relaxed", "newton")) == [
        "penscp, augmented, relaxed, newton",
        "penscp, pnorm, relaxed",
        "ipopt, augmented",
        "ipopt, pnorm",
    ]


def test_a_back_end_given_as_an_object_keeps_to_the_rules():
    plain, finished = methods([Penscp(theta=3)], finishes="all").values()
    assert (plain.backend, finished.backend) == (Penscp(theta=3, newton=False), Penscp(theta=3))


def test_the_bound_and_the_finish_can_be_switched_for_all():
    assert not any("relaxed" in label for label in methods(bound=False))
    assert not any("newton" in label for label in methods(newton=False))
    settings = {"formulations": "augmented", "max_iterations": 1, "recheck": False, "bound": False}
    ranking = fmo.benchmark(read(), values={"solve.penscp.newton": True}, **settings)
    (row,) = ranking.rows("runs")
    assert (row["method"], row["bound"]) == ("penscp, augmented, newton", None)


def test_a_run_is_that_from_the_solid_design_and_the_bound_is_proved_beside_it():
    seen = []
    ranking = fmo.benchmark(
        read(),
        formulations="augmented",
        starts="solid,relaxed",
        recheck=False,
        progress=lambda run, *counts: seen.append(counts),
    )
    solid, relaxed = (run.result for run in ranking.runs)
    alone = read().solve(Penscp(newton=False), bound=False, recheck=False)
    assert np.array_equal(solid.blocks, alone.blocks) and solid.linear_solves == alone.linear_solves
    assert solid.bound_seconds == 0 and {row.phase for row in solid.history} == {"design"}
    assert relaxed.history[0].phase == "bound" and seen == [(1, 2), (2, 2)]

    ranking = fmo.benchmark(read(), formulations="augmented", max_iterations=1, recheck=False)
    bound = ranking.rows("problems")[0]["bound"]
    assert best_mass(CASE) >= bound == pytest.approx(relaxed.lower_bound, rel=1e-3)


def test_an_infeasible_problem_is_no_fault_of_a_method():
    file = read({"case.down.stress": 6})
    ranking = fmo.benchmark(file, formulations="augmented", max_iterations=5, recheck=False)
    assert ranking.rows("runs")[0]["outcome"] == "failed"
    assert f"{CASE} is infeasible" in ranking.verdict


@pytest.mark.parametrize("killed", [False, True])
def test_runs_under_earlier_rules_are_set_aside_whole(tmp_path, killed):
    def contents(folder):
        return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}

    stored = Path(__file__).parents[1] / "stored" / "format3" / "finished" / "result.npz"
    runs = [f"{CASE}_penscp_augmented", "hole-vts-small_penscp_ks"]
    for name in (*runs, f"{CASE}-result"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "result.npz").write_bytes(stored.read_bytes())
    if not killed:
        (tmp_path / "methods.csv").write_text("model,method")
        (tmp_path / "runs.json").write_text(json.dumps([{"folder": runs[0], "problem": CASE}]))
    earlier = {x: data for x, data in contents(tmp_path).items() if "-result" not in str(x)}

    settings = {"formulations": "augmented", "max_iterations": 2, "recheck": False}
    with pytest.warns(fmo.Notice, match="now in .*earlier-rules"):
        first = fmo.benchmark(read(), out=tmp_path, pictures=False, **settings)
    again = fmo.benchmark(read(), out=tmp_path, pictures=False, **settings)
    assert [each.runs[0].kept for each in (first, again)] == [False, True]
    assert contents(tmp_path / "earlier-rules") == earlier
    assert (tmp_path / f"{CASE}-result" / "result.npz").exists()
    assert not (tmp_path / runs[1]).exists()
