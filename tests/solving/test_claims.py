"""No status or bound without its ground, and no traceback for a slip."""

from dataclasses import dataclass, replace

import numba
import numpy as np
import pytest

import fmo_model as fmo
from fmo_model import kernels
from fmo_model.bounds import prover
from fmo_model.solving import format1
from fmo_model.solving.identity import method_identity
from fmo_sdp import Sdp
from reference import CASES, best_mass, problem


def limited(limit, elsewhere):
    """A stress limit on all elements but the first."""
    stated = problem("lshape8_fmo")
    limits = np.r_[elsewhere, np.full(47, limit)]
    return fmo.Problem(stated.objective, [*stated.constraints, stated.cases[0].von_mises <= limits])


@pytest.mark.parametrize("huge", [1e20, np.inf])
def test_a_huge_limit_hides_no_change_of_the_others(huge, tmp_path):
    path = tmp_path / "checkpoint.npz"
    limited(13.5, huge).solve(checkpoint=path, max_iterations=3)
    with pytest.raises(fmo.InputError, match="constraints changed"):
        limited(30, huge).solve(checkpoint=path, resume=True)
    assert limited(13.5, huge).solve(checkpoint=path, resume=True, max_iterations=5).iterations == 5


def test_a_study_keeps_no_run_of_other_limits(tmp_path):
    settings = {"backends": "penscp", "out": tmp_path, "pictures": False, "jobs": 1}
    assert fmo.compare(limited(3, 1e20), **settings).runs[0].status == "infeasible"
    (run,) = fmo.compare(limited(30, 1e20), **settings).runs
    assert not run.kept and run.result.mass == pytest.approx(best_mass("lshape8_fmo"), rel=2e-3)


def test_the_digests_of_format_1_are_not_trusted_with_such_limits():
    assert format1.problem_identity(limited(13.5, 1e20)) == format1.problem_identity(
        limited(30, 1e20)
    )
    assert format1.may_hide_a_change(limited(30, 1e20))
    assert not format1.may_hide_a_change(limited(30, 300))


@pytest.mark.parametrize(
    "method",
    [("penscp", name) for name in ("augmented", "direct", "active-set", "pnorm", "penalty")]
    + [("penscp", "ks"), ("mma", "direct"), ("ipopt", "direct"), ("sdp-relaxation", "direct")],
)
def test_an_infinite_limit_is_no_limit(method):
    stated = problem("lshape8_vts")
    stress, limits = stated.cases[0].von_mises, np.where(np.arange(48) % 5, 16, np.inf)
    some = np.flatnonzero(np.isfinite(limits))
    idle = [stated.cases[0].compliance <= np.inf, stress <= np.inf, stress >= -np.inf]
    whole, part = (
        fmo.Problem(stated.objective, [*stated.constraints, *constraints]).solve(
            *method, recheck=False
        )
        for constraints in (
            [stress <= limits, *idle[: 2 + (method[0] != "sdp-relaxation")]],
            [stress[some] <= 16],
        )
    )
    assert whole.mass == pytest.approx(part.mass, rel=3e-3)
    assert whole.lower_bound == pytest.approx(part.lower_bound, rel=2e-3)
    assert [check.excess for check in whole.constraints[2:4]] == [-1, -1]


def test_infinite_limits_in_a_file_and_infinite_nonsense():
    file = fmo.read_problem(CASES / "lshape8_vts.toml", {"case.down.stress": np.inf})
    assert file.solve().summary()["cases"][0]["stress_limit"] is None
    mass = file.problem().variable.mass
    for nonsense in (lambda: mass >= np.inf, lambda: mass + np.inf, lambda: mass <= np.nan):
        with pytest.raises(fmo.InputError, match="must be finite"):
            nonsense()


class Idle(fmo.Backend):
    def solve(self, stage, start, run):
        return fmo.Outcome(start, converged=False)


class Brief(fmo.Formulation):
    def next_stage(self, problem, last, memory):
        if memory:
            return None
        memory["begun"] = True
        return fmo.Stage(problem, steps=2)


@pytest.mark.parametrize("method", [(Idle(), "direct"), ("penscp", Brief())])
def test_what_has_not_converged_is_not_stationary(method):
    result = problem("lshape8_vts_stress", {"case.down.stress": 99}).solve(*method, bound=False)
    assert result.limits_met and not result.solved
    assert result.status == "stalled" == fmo.Status.STALLED and repr(result.status) == "'stalled'"


def test_a_false_bound_is_an_error_that_shows(monkeypatch):
    def inflated(*arguments, true=prover.mass_bound):
        return replace(bound := true(*arguments), value=1.01 * bound.value)

    monkeypatch.setattr(prover, "mass_bound", inflated)
    result = problem("lshape8_vts").solve("sdp")
    assert (result.status, result.lower_bound) == ("failed", None)
    assert "below the lower bound" in result.message


def test_a_false_refutation_is_one_too(monkeypatch):
    monkeypatch.setattr(prover, "refute_singly", lambda *_: "No design meets the limits.")
    result = problem("lshape8_vts").solve()
    assert result.status == "failed" and "proved that no design does" in result.message


def test_a_design_within_its_tolerance_may_lie_just_below_the_bound():
    rho = fmo.Thickness(fmo.Structure(fmo.box((3, 2)), [fmo.Support(fmo.where(x=0))]), poisson=0)
    limit = fmo.equilibrium(rho, fmo.Load(fmo.where(x=1), force=(1, 0))).compliance <= 2

    class Edge(fmo.Backend):
        def solve(self, stage, start, run):
            run.report(design := start.at(start.blocks / 2 / (1 + 0.99 * limit.tolerance)))
            return fmo.Outcome(design, True)

    result = fmo.Problem(fmo.Minimize(rho.mass), [limit]).solve(Edge())
    assert result.status == "optimal"
    assert result.lower_bound == result.mass < result.history[-1].lower_bound


def test_a_new_option_leaves_the_identity_of_a_method_alone():
    def version(**defaults):
        fields = {"__annotations__": dict.fromkeys(defaults, int), **defaults}
        return dataclass(type("Mine", (Idle,), fields))

    old, new = version(a=1), version(a=1, b=2)
    assert method_identity(old(3), fmo.Direct()) == method_identity(new(3), fmo.Direct())
    assert method_identity(new(3, 4), fmo.Direct()) != method_identity(new(3), fmo.Direct())


@pytest.mark.parametrize("backend", ["penscp", "ipopt", "sdp"])
def test_a_compliance_limit_given_as_a_vector(backend):
    stated = problem("lshape8_vts")
    limits = stated.cases[0].compliance <= np.array([200, 130, 150])
    result = fmo.Problem(stated.objective, [limits]).solve(backend, "direct")
    assert result.status == "optimal"
    assert result.mass == pytest.approx(best_mass("lshape8_vts"), rel=1e-3)


def test_an_option_that_clarabel_rejects_late():
    with pytest.raises(fmo.InputError, match="does not take direct_solve_method = 'gauss'"):
        Sdp(options={"direct_solve_method": "gauss"})


def test_kernels_compile_without_a_folder_for_their_cache(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])

    @kernels.compiled
    def fill():
        def kernel(out):
            out[:] = 7

        return kernel

    with pytest.warns(fmo.Notice, match="NUMBA_CACHE_DIR"):
        fill()(out := np.zeros(2))
    assert out.tolist() == [7, 7]


def test_equality_and_a_forgotten_lower_bound_get_their_remedies():
    design = problem("lshape8_vts").variable
    with pytest.raises(fmo.InputError, match="a <= b and a >= b"):
        fmo.Problem(fmo.Minimize(design.mass), [design.mass == 0.3])
    with pytest.warns(fmo.Notice, match=r"give lower too, such as 2e\+08"):
        assert fmo.FreeMaterial(design.body, upper=2e11).lower == 1e-3


def test_a_plain_class_is_known_by_its_arguments_and_not_by_its_state():
    class Counting:
        name = "counting"

        def __init__(self, step=1):
            self.step, self.calls = step, 0

    used = Counting()
    used.calls = 7
    assert method_identity(used, fmo.Direct()) == method_identity(Counting(), fmo.Direct())
    assert method_identity(used, fmo.Direct()) != method_identity(Counting(2), fmo.Direct())
