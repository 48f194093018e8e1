"""Status, path and design survive a constant, a positive factor, other units and a far bound."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmo_model as fmo

pytestmark = pytest.mark.filterwarnings("ignore::fmo_model.Notice")

GOALS = ("mass", "compliance", "peak", "sum", "displacement")
METHODS = [
    ("penscp", "augmented"),
    ("penscp", "pnorm"),
    ("penscp", "penalty"),
    ("newton", "direct"),
    ("ipopt", "direct"),
]
powers = st.integers(-9, 9).map(lambda n: 10.0**n)
constants = st.builds(lambda sign, size: sign * size, st.sampled_from([-1, 1]), powers)


def cantilever(goal, model, length=1.0, modulus=1.0, force=1.0, upper=1.0):
    """The objective in the plain units, and the limits."""
    body = fmo.Structure(fmo.box((8, 4), (2 * length, length)), [fmo.Support(fmo.where(x=0))])
    if model == "fmo":
        design = fmo.FreeMaterial(body, 1e-3 * modulus, upper * modulus)
        mass = design.mass / modulus
    else:
        design = fmo.Thickness(body, 1e-3, upper, young=modulus)
        mass = design.mass
    case = fmo.equilibrium(design, fmo.Load(fmo.where(x=2 * length), force=(0, -force)))
    compliance, stress = case.compliance * (modulus / force**2), case.von_mises * (length / force)
    sag = -case.displacement(fmo.where(x=2 * length, y=0), "y")[0] * (modulus / force)
    return {
        "mass": (mass, [compliance <= 90, stress <= 7.5]),
        "compliance": (compliance, [mass <= 0.4, stress <= 7.5]),
        "peak": (fmo.max(stress), [mass <= 0.4, compliance <= 90]),
        "sum": (mass + compliance / 300, [stress <= 7.5]),
        "displacement": (sag, [mass <= 0.4, compliance <= 90]),
    }[goal]


def solve(objective, limits, method):
    return fmo.Problem(fmo.Minimize(objective), limits).solve(*method, recheck=False)


@cache
def plain(goal, model, method):
    return solve(*cantilever(goal, model), method)


@st.composite
def runs(draw):
    goal, model = draw(st.sampled_from(GOALS)), draw(st.sampled_from(["fmo", "vts"]))
    methods = [x for x in METHODS if goal != "peak" or x[1] in ("augmented", "direct")]
    methods = [x for x in methods if goal != "displacement" or x[0] == "penscp"]
    return goal, model, draw(st.sampled_from(methods))


@given(runs(), constants)
def test_a_constant_changes_no_step(run, constant):
    objective, limits = cantilever(*run[:2])
    result, usual = solve(objective + constant, limits, run[2]), plain(*run)
    assert (result.status, result.iterations) == (usual.status, usual.iterations)
    assert result.blocks == pytest.approx(usual.blocks, abs=1e-6)
    assert result.objective == pytest.approx(usual.objective + constant)
    assert result.gap == pytest.approx(usual.gap, abs=1e-5)


@given(runs(), powers)
def test_a_factor_changes_neither_status_nor_design(run, factor):
    objective, limits = cantilever(*run[:2])
    result, usual = solve(factor * objective, limits, run[2]), plain(*run)
    assert result.status == usual.status
    assert result.objective / factor == pytest.approx(usual.objective, rel=1e-3)
    assert np.abs(result.density - usual.density).mean() < 5e-3


@settings(max_examples=15)
@given(runs(), st.sampled_from([1e-3, 1e3]), st.sampled_from([1e-3, 2e5, 2e11]), powers)
def test_units_change_neither_status_nor_design(run, length, modulus, force):
    result, usual = solve(*cantilever(*run[:2], length, modulus, force), run[2]), plain(*run)
    density = result.density / (modulus if run[1] == "fmo" else 1)
    assert result.status == usual.status
    assert result.objective == pytest.approx(usual.objective, rel=1e-3)
    assert np.abs(density - usual.density).mean() < 5e-3


@pytest.mark.parametrize(
    "hidden",
    [
        lambda mass: mass + 1e4,
        lambda mass: (mass * np.ones(3) + 1e4).mean(),
        lambda mass: fmo.log(1e100 * mass),
        lambda mass: (mass + 1e3) ** 2,
    ],
)
def test_a_constant_deep_in_the_objective(hidden):
    mass, limits = cantilever("mass", "fmo")
    result = solve(hidden(mass), limits, METHODS[0])
    assert result.solved and result.mass == pytest.approx(0.3244, rel=1e-3)


def test_a_constant_within_a_peak():
    peak, limits = cantilever("peak", "vts")
    result = solve(fmo.max(peak.operands[0] + 1e6), limits, METHODS[0])
    assert result.blocks == pytest.approx(plain("peak", "vts", METHODS[0]).blocks, abs=1e-6)


@pytest.mark.parametrize("model", ["fmo", "vts"])
@pytest.mark.parametrize("method", [METHODS[0], METHODS[1], *METHODS[3:]], ids="-".join)
@pytest.mark.parametrize("bound", [True, False])
def test_a_far_upper_bound_changes_neither_status_nor_design(model, method, bound):
    def solved(upper):
        mass, limits = cantilever("mass", model, upper=upper)
        return fmo.Problem(fmo.Minimize(mass), limits).solve(*method, recheck=False, bound=bound)

    near, far = solved(10), solved(1e6)
    assert near.solved and far.solved
    assert far.mass == pytest.approx(near.mass, rel=1e-3)
