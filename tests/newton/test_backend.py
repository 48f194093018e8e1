"""Newton's method as a back end of its own."""

import pytest

import fmo_model as fmo
from fmo_newton import Newton
from fmo_penscp import Penscp
from reference import SMALL_FEASIBLE, assert_within_limits, best_mass, problem


@pytest.mark.parametrize("name", SMALL_FEASIBLE)
@pytest.mark.parametrize("bound", [True, False])
def test_it_finds_the_reference_optimum(name, bound):
    result = problem(name).solve("newton", bound=bound, recheck=False)
    assert result.solved and (result.backend, result.formulation) == ("newton", "direct")
    assert result.mass == pytest.approx(best_mass(name), rel=1.1e-3)
    assert_within_limits(result)


@pytest.mark.parametrize("name", ["lshape8_vts_stress", "lshape8_fmo_stress", "lshape8_fmo"])
def test_it_stays_near_a_good_start(name):
    stated = problem(name)
    start = stated.solve(Penscp(newton=False), recheck=False)
    warm = stated.solve(Newton(), start=start, bound=False, recheck=False)
    cold = stated.solve(Newton(), bound=False, recheck=False)
    assert max(row.mass for row in warm.history) < 1.05 * start.mass
    assert warm.solved and warm.mass <= 1.001 * start.mass and warm.iterations < cold.iterations


def test_it_refuses_by_name_what_it_cannot_take():
    stated = problem("lshape8_vts")
    mass, case = stated.variable.mass, stated.cases[0]
    for other, words in (
        (fmo.Problem(fmo.Minimize(fmo.log(mass)), stated.constraints), "log"),
        (fmo.Problem(stated.objective, [fmo.pnorm(case.von_mises, 8) <= 20]), "no plain limit"),
        (fmo.Problem(stated.objective, [mass >= 0.3]), "needs a load case"),
    ):
        with pytest.raises(fmo.InputError, match=f"newton cannot solve.*{words}"):
            other.solve("newton")


def test_it_refuses_a_mesh_whose_steps_would_not_fit(monkeypatch):
    monkeypatch.setattr("fmo_newton.backend.available_memory", lambda: 1e5)
    stated = problem("lshape8_vts_stress")
    with pytest.raises(fmo.InputError, match="newton takes up to"):
        stated.solve("newton")
    assert stated.solve(recheck=False).solved


def test_a_run_resumes_with_the_same_steps(tmp_path):
    stated, settings = problem("lshape8_fmo_stress"), {"recheck": False, "bound": False}
    whole, settings["checkpoint"] = stated.solve("newton", **settings), tmp_path / "run.npz"
    stated.solve("newton", max_iterations=5, **settings)
    resumed = stated.solve("newton", resume=True, **settings)
    assert resumed.iterations == whole.iterations
    assert resumed.mass == pytest.approx(whole.mass, rel=1e-8)
