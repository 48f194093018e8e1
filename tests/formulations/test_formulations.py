import runpy
from pathlib import Path

import numpy as np
import pytest

import fmo_model as fmo
from reference import assert_within_limits, best_mass, problem

pytestmark = pytest.mark.filterwarnings("ignore:limits on strain")
EXACT = ["direct", "active-set", "augmented"]


@pytest.mark.parametrize("formulation", EXACT[:2])
@pytest.mark.parametrize(
    "name", ["lshape8_fmo_stress", "lshape8_vts_thickness", "lshape3d_two_loads_fmo_stress"]
)
def test_exact_formulations_reach_the_best_known_mass(name, formulation):
    result = problem(name).solve(formulation=formulation)
    assert_within_limits(result)
    assert result.solved
    assert result.mass == pytest.approx(best_mass(name), rel=5e-3)


@pytest.mark.parametrize("formulation", ["direct", "active-set", "pnorm", "penalty"])
@pytest.mark.slow
def test_every_formulation_runs_through_clarabel(formulation):
    task = problem("lshape8_vts_stress")
    fast, conic = (task.solve(backend, formulation) for backend in ("penscp", "penscp-clarabel"))
    assert conic.status == fast.status
    assert conic.mass == pytest.approx(fast.mass, rel=2e-3)


def test_the_active_set_saves_adjoint_solves():
    task = problem("lshape8_fmo_stress")
    direct, active = (task.solve(formulation=name) for name in EXACT[:2])
    assert direct.adjoint_solves >= 48 * direct.iterations
    assert active.adjoint_solves < 0.5 * 48 * active.iterations


def test_strain_limits_agree_between_formulations():
    task = problem("lshape8_vts", {"case.down.strain": 25})
    results = [task.solve(formulation=name) for name in EXACT]
    for result in results:
        assert_within_limits(result)
        assert result.cases[0].strain.max() > 24.9
        assert result.mass == pytest.approx(results[0].mass, rel=5e-3)


def test_pnorm_approaches_the_optimum_from_the_safe_side():
    task, best = problem("lshape8_fmo_stress"), best_mass("lshape8_fmo_stress")
    results = [task.solve(formulation=fmo.PNorm(p)) for p in (8, 32, 256)]
    for result in results:
        assert_within_limits(result)
        assert result.status == "stationary"
        assert result.cases[0].peak_stress == pytest.approx(17, rel=2e-3)
    excess = np.array([result.mass / best - 1 for result in results])
    assert excess[0] > excess[1] > excess[2] > -1e-3
    assert excess[2] < 2e-3


def test_penalty_approaches_the_optimum_and_says_when_it_is_not_there():
    task, best = problem("lshape8_vts_stress"), best_mass("lshape8_vts_stress")
    results = [task.solve(formulation=fmo.Penalty(100, 4, stages)) for stages in (1, 3, 6)]
    assert [each.status for each in results] == ["limits_exceeded", "limits_exceeded", "stationary"]
    peaks = [each.cases[0].peak_stress for each in results]
    assert peaks[0] > peaks[1] > 17 * 1.001 > peaks[2]
    assert results[0].mass < results[1].mass < results[2].mass == pytest.approx(best, rel=1e-3)
    assert "von_mises(down) ≤ 17 is exceeded by" in results[0].message


@pytest.mark.parametrize("formulation", [*EXACT, "pnorm", "regional", "ks", "penalty"])
def test_limits_out_of_reach_end_the_run_without_a_proof(formulation):
    task = problem("lshape8_vts_stress", {"case.down.stress": 6})
    result = task.solve(formulation=formulation, bound=False)
    assert result.status == "limits_exceeded"


def test_a_limit_on_some_elements_binds_only_there():
    whole = problem("lshape8_fmo")
    case, inner = whole.cases[0], whole.variable.body.mesh.centroids[:, 1] < 0.5
    task = fmo.Problem(whole.objective, [*whole.constraints, case.von_mises[inner] <= 15])
    augmented, direct = task.solve(), task.solve(formulation="direct")
    stress = augmented.value(case.von_mises)
    assert stress[inner].max() == pytest.approx(15, rel=1e-3)
    assert stress[~inner].max() > 15.5
    assert augmented.lower_bound <= augmented.mass == pytest.approx(direct.mass, rel=2e-3)


@pytest.mark.slow
def test_the_example_formulation_runs_on_every_nonlinear_back_end(capsys):
    example = Path(__file__).parents[2] / "examples" / "kreisselmeier_steinhauser.py"
    assert len(example.read_text().splitlines()) < 30
    runpy.run_path(str(example), run_name="__main__")
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[0] for row in rows] == ["penscp", "penscp-clarabel", "ipopt"]
    for _, status, mass, peak in rows:
        assert status == "stationary"
        assert float(peak) <= 17
        assert float(mass) == pytest.approx(best_mass("lshape8_vts_stress"), rel=2e-2)


def test_ks_approaches_the_optimum_from_the_safe_side():
    task, best = problem("lshape8_vts_stress"), best_mass("lshape8_vts_stress")
    results = [task.solve(formulation=fmo.KS(k), recheck=False) for k in (8, 32, 256)]
    for result in results:
        assert_within_limits(result)
        assert result.solved and result.cases[0].peak_stress == pytest.approx(17, rel=2e-3)
    excess = [result.mass / best - 1 for result in results]
    assert excess[0] > excess[1] > excess[2] > -1e-3 and excess[2] < 2e-3


@pytest.mark.parametrize("backend", ["penscp", "ipopt"])
def test_epsilon_frees_the_void_at_first_and_ends_on_the_true_limits(backend):
    task = problem("lshape8_vts_thickness")
    result = task.solve(backend, fmo.Epsilon(stages=3, updates=4), recheck=False)
    assert_within_limits(result)
    assert result.solved
    assert result.mass == pytest.approx(best_mass("lshape8_vts_thickness"), rel=2e-3)


def test_epsilon_eases_a_limit_by_the_void_in_its_element():
    task = problem("lshape8_vts_thickness")
    rho = np.linspace(0.01, 1, 48)
    design, memory = fmo.Analysis(task.variable, rho[:, None, None]), {}
    stage = fmo.Epsilon(initial=0.2).next_stage(task, fmo.Outcome(design, False), memory)
    ratio = design.value(task.vector_constraints[0].excess) + 1
    assert stage.preliminary
    assert memory["augmented"]["excess"][0] + 1 == pytest.approx(ratio / (1 + 0.2 * (1 / rho - 1)))


def test_epsilon_leaves_a_limit_that_vanishes_by_itself_to_the_augmented_lagrangian():
    task = problem("lshape8_vts_stress")
    eased, plain = (task.solve(formulation=x, recheck=False) for x in ("epsilon", "augmented"))
    assert (eased.iterations, eased.mass) == (plain.iterations, plain.mass)


def test_a_limit_that_stays_broken_gets_a_stiffer_penalty():
    task = problem("lshape8_vts_stress")
    last, memory = fmo.Outcome(fmo.Analysis(task.variable, task.variable.solid), False), {}
    excess, factors = last.analysis.value(task.vector_constraints[0].excess), []
    for _ in range(22):
        assert fmo.Augmented(penalty=1e-9).next_stage(task, last, memory)
        memory["mu"] = [np.zeros(48)]
        factors.append(memory["stiffening"][0][[excess.argmax(), excess.argmin()]])
    assert excess.max() > 1e-3
    assert np.transpose(factors).tolist() == [[1] * 16 + [2, 4, 8, 16, 30, 30], [1] * 22]


@pytest.mark.parametrize(
    ("grouping", "places"),
    [("interlaced", [range(n, 48, 3) for n in range(3)]), ("levels", np.arange(48).reshape(3, 16))],
)
def test_regions_share_out_the_sorted_stresses(grouping, places):
    task = problem("lshape8_vts_stress")
    solid = fmo.Analysis(task.variable, task.variable.solid)
    ratios = np.sort(solid.value(task.cases[0].von_mises))[::-1] / 17
    stage = fmo.Regional(4, 3, grouping).next_stage(task, fmo.Outcome(solid, False), memory := {})
    peaks = [solid.value(each.excess) + 1 for each in stage.problem.constraints[1:]]
    assert peaks == pytest.approx([ratios[at].max() for at in places])
    norms = [np.linalg.norm(ratios[at], 4) for at in places]
    assert np.divide(peaks, memory["scale"]) == pytest.approx(norms)


def test_regions_lead_from_the_pnorm_to_the_optimum():
    task, best = problem("lshape8_vts_stress"), best_mass("lshape8_vts_stress")
    methods = [fmo.PNorm(8), *(fmo.Regional(8, regions) for regions in (1, 4, 1000))]
    results = [task.solve(formulation=each, recheck=False) for each in methods]
    for result in results:
        assert_within_limits(result)
        assert result.solved
    plain, one, some, each = (result.mass for result in results)
    assert plain == pytest.approx(one, rel=1e-3)
    assert one > some > each == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("backend", ["mma", "ipopt"])
def test_regions_suit_the_other_back_ends(backend):
    result = problem("lshape8_vts_stress").solve(backend, "regional", recheck=False)
    assert_within_limits(result)
    assert result.solved and result.mass == pytest.approx(best_mass("lshape8_vts_stress"), 1e-2)


@pytest.mark.parametrize("options", [{"p": 1}, {"regions": 0}, {"grouping": "level"}])
def test_a_bad_option_of_the_regions_is_named(options):
    with pytest.raises(fmo.InputError, match=f"regional: {next(iter(options))}"):
        fmo.Regional(**options)
