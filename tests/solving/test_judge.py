"""A status rests on the judge's own test of the design, whatever a solver says."""

import numpy as np
import pytest
from scipy import sparse

import fmo_model as fmo
from bounds.random_problems import make
from fmo_model.extending import Response, Stop, judge_design
from fmo_penscp import Penscp
from reference import best_mass, problem

pytestmark = pytest.mark.filterwarnings("ignore::fmo_model.Notice")
QUICK = {"bound": False, "recheck": False}


def sheet():
    rho = fmo.Thickness(fmo.Structure(fmo.lshape((8, 8)), [fmo.Support(fmo.where(y=1))]))
    return rho, fmo.equilibrium(rho, fmo.Load(fmo.where(x=1), force=(0, -1)))


class Claiming(fmo.Backend):
    """Says that it has converged on ``blocks``, with the multipliers that ``invent`` makes up."""

    takes_formulations = False

    def __init__(self, blocks, invent=lambda constraint: None):
        self.blocks, self.invent = blocks, invent

    def solve(self, stage, start, run):
        design = start.at(self.blocks)
        multipliers = {each: self.invent(each) for each in stage.problem.smooth_constraints}
        run.report(design)
        return fmo.Outcome(design, True, multipliers=multipliers, kkt_error=0.0)


@pytest.mark.parametrize("name", ["lshape8_vts", "lshape8_fmo", "lshape8_vts_stress"])
def test_the_solid_design_is_not_stationary(name):
    stated = problem(name, {"case.down.stress": 99} if "stress" in name else None)
    solid = stated.variable.solid
    for result in (stated.solve(Claiming(solid)), judge_design(stated, solid, "mine", True)):
        assert result.status == "stalled" and result.kkt_error > 0.03
        assert "KKT error is" in result.message


@pytest.mark.parametrize("status", ["optimal", "stationary"])
def test_a_back_end_cannot_stop_a_run_with_a_status_of_its_own(status):
    class Announcing(fmo.Backend):
        def solve(self, stage, start, run):
            raise Stop(status)

    assert problem("lshape8_vts").solve(Announcing(), recheck=False).status == "stalled"


@pytest.mark.parametrize("name", ["lshape8_fmo", "lshape8_vts_stress", "lshape8_fmo_stress"])
def test_an_optimum_is_confirmed_without_multipliers_and_in_spite_of_false_ones(name):
    stated = problem(name)
    blocks = stated.solve("ipopt", "direct", **QUICK).blocks
    alone = judge_design(stated, blocks, "mine", True, **QUICK)
    assert alone.status == "stationary" and alone.kkt_error < 1e-3
    for junk in (1e30, -1.0, np.nan, 0.3):
        backend = Claiming(blocks, lambda each, junk=junk: np.full(each.size, junk))
        assert stated.solve(backend, **QUICK).status == "stationary"


def test_many_binding_limits_get_their_multipliers_from_the_fit():
    stated = problem("lshape16_vts_stress", {"case.down.stress": 13})
    optimum = stated.solve("newton", recheck=False)
    assert optimum.solved and optimum.constraints[1].active > 10
    alone = judge_design(stated, optimum.blocks, "mine", True, **QUICK)
    assert alone.status == "stationary" and alone.kkt_error < 3e-3


def spoilt(random, optimum, variable):
    """Heavier all over, or in a part, or on the way to the solid design, or out of order."""
    part = (random.random(len(optimum)) < 0.4)[:, None, None]
    return [
        optimum * random.uniform(1.03, 2),
        optimum * np.where(part, random.uniform(1.3, 3), 1),
        optimum + random.uniform(0.03, 1) * (variable.solid - optimum),
        optimum + optimum[random.permutation(len(optimum))] / 2,
    ][random.integers(4)]


@pytest.mark.parametrize("first", range(0, 200, 25))
@pytest.mark.slow
def test_spoilt_designs_with_false_multipliers_are_never_solved(first):
    tried = 0
    for seed in range(first, first + 25):
        stated, random = make(seed, order=1), np.random.default_rng(seed)
        honest = stated.solve(recheck=False, max_iterations=150)
        blocks = stated.variable.bounds.project(spoilt(random, honest.blocks, stated.variable))

        def invent(each, random=random, size=honest.mass):
            return size * 10 ** random.uniform(-3, 3) * random.random(each.size) / each.size

        result = stated.solve(Claiming(blocks, invent), recheck=False, bound=seed % 2 == 0)
        if not result.limits_met or result.mass > 1.01 * honest.mass:
            tried += 1
            assert not result.solved, seed
    assert tried >= 15


@pytest.mark.parametrize(
    ("backend", "limit"), [("penscp", 12.5), ("mma", 12.5), ("mma", 16), ("ipopt", 12.5)]
)
@pytest.mark.parametrize("formulation", ["pnorm", "ks"])
def test_an_aggregate_is_stationary_for_its_surrogate_only(backend, limit, formulation):
    stated = problem("lshape8_vts_stress", {"case.down.stress": limit})
    result = stated.solve(backend, formulation, recheck=False)
    assert result.status == "stationary" and f"surrogate that {formulation}" in result.message
    # The error is the stated problem's: its complementarity tells of the mass that is wasted.
    wasted = result.mass / stated.solve("newton", recheck=False).mass - 1
    assert wasted > 0.003 and 3 * result.kkt_error > wasted / 2
    assert judge_design(stated, result.blocks, "mine", True, **QUICK).status == "stalled"


@pytest.mark.parametrize("backend", ["penscp", "newton", "ipopt", "mma", "sdp"])
def test_every_back_end_gets_the_judges_kkt_error(backend):
    result = problem("lshape8_vts").solve(backend, **QUICK)
    assert result.status == "stationary" and 0 < result.kkt_error < 0.01
    assert result.mass == pytest.approx(best_mass("lshape8_vts"), rel=1e-3)


def test_a_run_returns_no_worse_design_than_it_has_seen():
    stated = problem("lshape8_vts")
    good = stated.solve(**QUICK)

    class Wandering(fmo.Backend):
        def solve(self, stage, start, run):
            run.report(start.at(good.blocks))
            run.report(worse := start.at(stated.variable.bounds.project(1.5 * good.blocks)))
            return fmo.Outcome(worse, True)

    assert stated.solve(Wandering(), **QUICK).mass == pytest.approx(good.mass)
    assert stated.solve(Claiming(stated.variable.solid), start=good, **QUICK).mass == pytest.approx(
        good.mass
    )


class MeanSquare(Response):
    def evaluate(self, analysis):
        return self.variable.body.volume_fractions @ analysis.density**2

    def adjoint(self, analysis, seed, slopes):
        slopes.add_density(seed * 2 * self.variable.body.volume_fractions * analysis.density)

    def lowered(self, quantities):
        fractions = sparse.csr_array(self.variable.body.volume_fractions[None])
        return quantities.product(fractions, quantities.density() ** 2)


@pytest.mark.parametrize("method", [("penscp", "augmented"), ("ipopt", "direct")])
def test_a_square_is_not_taken_for_its_root(method):
    rho, down = sheet()
    stated = fmo.Problem(
        fmo.Minimize(MeanSquare(rho)), [down.compliance <= 130, down.von_mises <= 12.5]
    )
    result = stated.solve(*method, recheck=False)
    assert result.solved and result.objective == pytest.approx(0.1407, rel=2e-3)
    with pytest.raises(fmo.InputError, match="newton cannot solve"):
        stated.solve("newton")


def test_the_least_stress_can_be_raised():
    rho, down = sheet()
    limits = [rho.mass <= 0.5, down.compliance <= 130]
    result = fmo.Problem(fmo.Minimize(fmo.max(-down.von_mises)), limits).solve(recheck=False)
    assert result.limits_met and result.objective == pytest.approx(-3.83, rel=5e-3)


def test_the_message_and_the_gap_agree_under_a_constant():
    rho, down = sheet()
    stated = fmo.Problem(fmo.Minimize(down.compliance - 129.9), [rho.mass <= 0.2204219])
    result = stated.solve(recheck=False)
    assert result.status == "optimal" and "within 0.1 %" in result.message
    assert 0 <= result.gap <= 1e-3 and result.objective == pytest.approx(0.1, abs=0.14)
    assert result.history[-1].objective == pytest.approx(result.objective, abs=0.14)


def test_a_misfit_is_stationary_where_it_vanishes():
    rho, down = sheet()
    tip = down.displacement(fmo.where(x=1, y=0), "y")[0]
    stated = fmo.Problem(fmo.Minimize((tip + 200) ** 2), [rho.mass <= 0.5])
    result = stated.solve(recheck=False)
    assert result.status == "stationary" and result.value(tip) == pytest.approx(-200, rel=1e-3)
    near = judge_design(stated, 0.98 * result.blocks, "mine", True, recheck=False)
    assert near.status == "stalled"


def test_a_start_from_another_mesh_of_equal_size_is_refused():
    def cantilever(cells, size):
        rho = fmo.Thickness(fmo.Structure(fmo.box(cells, size), [fmo.Support(fmo.where(x=0))]))
        case = fmo.equilibrium(rho, fmo.Load(fmo.where(x=size[0]), force=(0, -1)))
        return fmo.Problem(fmo.Minimize(rho.mass), [case.compliance <= 90])

    first = cantilever((8, 4), (2, 1)).solve(recheck=False)
    for other in (cantilever((4, 8), (2, 1)), cantilever((8, 4), (2, 2))):
        with pytest.raises(fmo.InputError, match="another mesh"):
            other.solve(start=first)
    assert cantilever((8, 4), (2000, 1000)).solve(start=first, recheck=False).solved


def test_a_back_end_that_wraps_penscp_stops_at_the_gap_too():
    class Wrapper(fmo.Backend):
        def solve(self, stage, start, run):
            return Penscp().solve(stage, start, run)

    stated = problem("lshape8_vts")
    wrapped, plain = (stated.solve(each, recheck=False) for each in (Wrapper(), "penscp"))
    assert (wrapped.status, wrapped.iterations) == ("optimal", plain.iterations)


def test_a_failure_names_the_back_end_that_was_at_work():
    class Second(fmo.Backend):
        name = "second"

        def solve(self, stage, start, run):
            return fmo.Outcome(start, False, "no memory")

    class First(fmo.Backend):
        name, finisher = "first", Second()

        def solve(self, stage, start, run):
            return fmo.Outcome(start, False)

    assert problem("lshape8_vts").solve(First(), **QUICK).message.startswith("second failed: no")
