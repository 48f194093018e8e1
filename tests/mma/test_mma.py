import pytest

import fmo_model as fmo
from fmo_model.extending import SMALL_KKT_ERROR, judge_design
from reference import assert_within_limits, best_mass, problem

pytestmark = pytest.mark.filterwarnings("ignore:limits on strain")


@pytest.mark.parametrize(
    ("name", "formulation"),
    [
        ("lshape8_vts", "direct"),
        *(("lshape8_vts_stress", each) for each in ("direct", "active-set", "augmented")),
        ("lshape8_vts_thickness", "direct"),
    ],
)
def test_it_reaches_the_reference_mass(name, formulation):
    result = problem(name).solve("mma", formulation, recheck=False)
    assert_within_limits(result)
    assert result.solved and result.lower_bound <= result.mass
    assert result.mass == pytest.approx(best_mass(name), rel=2e-3)


def test_units_and_passive_regions_do_not_disturb_it():
    passive = [fmo.Passive(fmo.where(x=(0.8, 1)), "solid")]
    body = fmo.Structure(fmo.lshape((8, 8)), [fmo.Support(fmo.where(y=1))], passive)
    rho = fmo.Thickness(body, lower=200, upper=2e5)
    down = fmo.equilibrium(rho, fmo.Load(fmo.where(x=1), force=(0, -1)))
    task = fmo.Problem(fmo.Minimize(rho.mass), [down.compliance <= 130 / 2e5, down.von_mises <= 17])
    ours, theirs = (task.solve(backend, recheck=False) for backend in ("penscp", "mma"))
    assert theirs.solved and theirs.mass == pytest.approx(ours.mass, rel=2e-3)
    assert (theirs.density[theirs.mesh.centroids[:, 0] > 0.8] == 2e5).all()


def test_it_refuses_a_free_material():
    with pytest.raises(fmo.InputError, match="not matrices; use penscp"):
        problem("lshape8_fmo").solve("mma")


def test_stopping_early_is_not_taken_for_convergence():
    task, settings = problem("lshape8_vts"), {"bound": False, "recheck": False}
    assert task.solve("mma", max_iterations=4, **settings).status == "iteration_limit"
    blocks = 0.5 * task.variable.solid, task.solve("mma", **settings).blocks
    far, near = (judge_design(task, each, "mma", True, **settings) for each in blocks)
    assert near.kkt_error < 1e-3 < SMALL_KKT_ERROR < far.kkt_error


def test_a_limit_out_of_reach_is_reported():
    task = problem("lshape8_vts", {"case.down.compliance": 10})
    result = task.solve("mma", bound=False, recheck=False, max_iterations=200)
    assert not result.solved and not result.limits_met


def test_it_resumes_from_the_stored_design(tmp_path):
    task, settings = problem("lshape8_vts_stress"), {"checkpoint": tmp_path / "run.npz"}
    assert task.solve("mma", max_iterations=25, **settings).status == "iteration_limit"
    result = task.solve("mma", resume=True, **settings)
    assert result.solved and result.mass == pytest.approx(best_mass("lshape8_vts_stress"), rel=2e-3)
