"""Problems on which a first-order method alone is slow, at default settings."""

import shutil
from pathlib import Path
from unittest import mock

import pytest

import fmo_model as fmo
from bounds.random_problems import make
from fmo_model.solving.checkpoint import CHECKPOINT
from fmo_penscp import Penscp
from fmo_penscp.algorithm import Algorithm

pytestmark = pytest.mark.filterwarnings("ignore::fmo_model.Notice")

# IPOPT's values; for the plate, which is convex, Clarabel's.
BEST = {
    "deep_cut_vts": 0.518483,
    "deep_cut_fmo": 0.479855,
    "strain_mbb": 0.337244,
    "stiffest_2d": 14.49874,
    "stiffest_3d": 508.2272,
    "two_loads_plate": 0.995831,
    "tee_three_loads": 0.400098,
}
LOCAL = pytest.mark.xfail(strict=True, reason="it ends at a local optimum that is 0.46 % heavier")


def read(name):
    return fmo.read_problem(Path(__file__).with_name(f"{name}.toml"))


@pytest.mark.parametrize(
    ("name", "best"), [*BEST.items(), pytest.param("thickness_crack", 0.4483, marks=LOCAL)]
)
@pytest.mark.slow
def test_it_ends_at_the_best_known_value(name, best):
    result = read(name).solve(max_iterations=600, recheck=False)
    assert result.status == ("optimal" if name == "two_loads_plate" else "stationary")
    assert result.status == "optimal" or result.kkt_error < 1e-3
    assert 0 < max(row.objective_bound or 0 for row in result.history) <= best
    assert ("wide gap" in result.message) == (result.gap > 0.02)
    assert result.objective <= 1.002 * best


def test_a_problem_with_many_local_optima_ends_at_a_good_one():
    result = read("thickness_crack").solve(max_iterations=600, recheck=False)
    assert result.status == "stationary" and result.mass <= 1.005 * 0.4483


@pytest.mark.slow
def test_a_convex_problem_is_proved_as_tightly_as_asked():
    result = read("two_loads_plate").solve(gap_tolerance=1e-4, recheck=False)
    assert result.status == "optimal" and result.gap <= 1e-4
    assert result.lower_bound <= BEST["two_loads_plate"]


@pytest.mark.slow
def test_limits_out_of_reach_give_the_nearest_design_and_a_next_step():
    result = read("out_of_reach").solve(max_iterations=600, recheck=False)
    assert result.status == "limits_exceeded" and "Ease the limit" in result.message
    nearest = min(row.worst_excess for row in result.history if row.phase == "design")
    assert max(each.excess for each in result.constraints) == pytest.approx(nearest, rel=1e-6)


def test_a_run_resumes_within_the_finish(tmp_path):
    problem, settings = read("tee_three_loads").problem(), {"recheck": False}
    whole, settings["checkpoint"] = problem.solve(**settings), tmp_path / "run.npz"
    problem.solve(max_iterations=whole.iterations - 8, **settings)
    resumed = problem.solve(resume=True, **settings)
    assert resumed.iterations == whole.iterations
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-8)


def test_the_finish_can_be_turned_off():
    result = read("deep_cut_vts").solve(Penscp(newton=False), max_iterations=150, recheck=False)
    assert result.status == "iteration_limit"


@pytest.mark.parametrize("seed", [19, 84, 255])
def test_random_problems_that_were_slow(seed):
    problem = make(seed, order=1)
    ours = problem.solve(max_iterations=600, recheck=False)
    theirs = problem.solve("ipopt", "direct", bound=False, recheck=False, max_iterations=200)
    assert ours.status.finished and ours.status != "failed"
    if theirs.limits_met:
        assert ours.solved and ours.objective <= 1.003 * theirs.objective


@pytest.mark.parametrize("folder", ["format2", "format3"])
def test_a_stored_checkpoint_resumes_within_the_finish(folder, tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "stored" / folder / "finishing.npz", tmp_path)
    stored, rows = CHECKPOINT.read(Path(path)), []
    result = read("tee_three_loads").solve(checkpoint=path, resume=True, progress=rows.append)
    assert stored.phase == "finishing" and rows[0].iteration == stored.iterations + 1
    assert rows[0].mass == pytest.approx(stored.history[-1].mass, rel=0.02)
    assert result.status == "stationary" and "newton took over" in result.message
    assert result.mass == pytest.approx(BEST["tee_three_loads"], rel=1e-3)


def test_a_design_is_stationary_only_if_newton_can_gain_little_from_it():
    problem = read("thickness_crack").problem()
    result = problem.solve(Penscp(newton=False), recheck=False)
    polished = problem.solve("newton", start=result, recheck=False)
    assert result.limits_met and polished.solved
    assert result.status == "stalled" or result.mass < 1.005 * polished.mass


def test_the_papers_back_end_finishes_too():
    result = read("tee_three_loads").solve("penscp-clarabel", max_iterations=600, recheck=False)
    assert result.status == "stationary" and result.mass <= 1.002 * BEST["tee_three_loads"]


@pytest.mark.parametrize("name", ["deep_cut_fmo", "tee_three_loads"])
def test_costly_limits_are_met_without_the_finish(name):
    """A penalty that stiffens too far would stop the design, and call the limits out of reach."""
    result = read(name).solve(Penscp(newton=False), max_iterations=400, recheck=False)
    assert result.limits_met and result.objective <= 1.02 * BEST[name]


def test_a_resumed_run_tries_to_close_the_gap_at_the_same_iterations(tmp_path):
    problem = fmo.read_problem(Path(__file__).parents[1] / "cases" / "lshape8_fmo.toml").problem()
    tries, shortcut = [], Algorithm.shortcut

    def counted(self, point):
        tries.append(self.state.age)
        return shortcut(self, point)

    with mock.patch.object(Algorithm, "shortcut", counted):
        iterations = problem.solve(recheck=False).iterations
        whole, tries[:] = tries.copy(), []
        problem.solve(max_iterations=8, checkpoint=tmp_path / "run.npz", recheck=False)
        problem.solve(resume=True, checkpoint=tmp_path / "run.npz", recheck=False)
    assert tries == whole and 1 < len(whole) < iterations / 2
