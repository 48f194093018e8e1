"""Multipliers against central differences of the optimum, as another solver finds it."""

import json
import pickle
from functools import cache

import numpy as np
import pytest

import fmo_model as fmo
from fmo_penscp import Penscp
from reference import CASES

BODY = fmo.Structure(fmo.lshape((8, 8)), [fmo.Support(fmo.where(y=1))])
TIP = fmo.where(x=1)
E, RHO = fmo.FreeMaterial(BODY), fmo.Thickness(BODY)
DOWN, SHEET = (fmo.equilibrium(x, fmo.Load(TIP, force=(0, -1))) for x in (E, RHO))
SIDE = fmo.equilibrium(E, fmo.Load(TIP, force=(1, 0)))
LEFT = BODY.mesh.centroids[:, 0] < 0.5
# The objective, and the constraints with each limit eased by its entry of d.
CONVEX = {
    "two cases": (E.mass, lambda d: [DOWN.compliance <= 130 + d[0], SIDE.compliance <= 60 + d[1]]),
    "stiffest": (DOWN.compliance, lambda d: [E.mass <= 0.3 + d[0]]),
    "scaled": (7 * RHO.mass + 3, lambda d: [-SHEET.compliance / 130 >= -1 - d[0]]),
    "no constant": (
        RHO.mass,
        lambda d: [SHEET.compliance <= 500 * RHO.mass + d[0], RHO.density >= 0.1 - d[1]],
    ),
}
OTHERS = {
    "stress": (RHO.mass, lambda d: [SHEET.compliance <= 130 + d[0], SHEET.von_mises <= 16 + d[1]]),
    # PENSCP closes the gap here, long before its multipliers have settled.
    "mild cut": (E.mass, lambda d: [DOWN.compliance <= 130 + d[0], DOWN.von_mises <= 21.06 + d[1]]),
    "max": (
        RHO.mass,
        lambda d: [SHEET.compliance <= 130 + d[0], 2 * fmo.max(SHEET.von_mises) <= 32 + d[1]],
    ),
    "abs": (RHO.mass, lambda d: [abs(SHEET.displacement(TIP, "y")) <= 140 + d[0]]),
    "in part": (
        RHO.mass,
        lambda d: [
            SHEET.compliance <= 130 + d[0],
            SHEET.von_mises <= np.where(LEFT, 16, np.inf) + d[1],
        ],
    ),
    "least peak": (
        fmo.max(SHEET.von_mises),
        lambda d: [SHEET.compliance <= 130 + d[0], RHO.mass <= 0.3 + d[1]],
    ),
}


def problem(name, eased=(0, 0)):
    objective, constraints = (CONVEX | OTHERS)[name]
    return fmo.Problem(fmo.Minimize(objective), constraints(eased))


@cache
def solved(name, backend="penscp"):
    formulation = "augmented" if backend == "penscp" else "direct"
    return problem(name).solve(backend, formulation, recheck=False)


@cache
def slopes(name):
    def optimum(eased):
        method = "sdp" if name in CONVEX else "ipopt"
        return problem(name, eased).solve(method, "direct", bound=False, recheck=False).objective

    sizes = [2e-3 * np.min(each.scale) for each in problem(name).constraints]
    return [(optimum(-d) - optimum(d)) / (2 * d.sum()) for d in np.diag(sizes)]


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        pytest.param(name, backend, marks=[pytest.mark.slow] * (name not in quick))
        for quick in [("two cases", "stiffest", "scaled", "mild cut")]
        for name in CONVEX | OTHERS
        for backend in ["penscp", "ipopt"] + ["sdp"] * (name in CONVEX)
    ],
)
def test_they_are_the_slopes_of_the_optimum(name, backend):
    result, constraints = solved(name, backend), problem(name).constraints
    found = [result.multipliers[constraint] for constraint in constraints]
    assert [np.shape(x) for x in found] == [constraint.shape for constraint in constraints]
    assert min(map(np.min, found)) >= 0 and min(slopes(name)) > 0
    assert list(map(np.sum, found)) == pytest.approx(slopes(name), rel=0.02)


def test_sharpening_them_leaves_the_run_as_it_was():
    result = solved("mild cut")
    plain = problem("mild cut").solve(Penscp(newton=False), recheck=False)
    assert result.status == "optimal" and np.array_equal(result.blocks, plain.blocks)
    assert result.iterations == plain.iterations and result.linear_solves > plain.linear_solves


def test_each_element_has_its_own_price():
    result, limit = solved("stress"), SHEET.von_mises <= 16
    prices = result.multipliers[limit]
    step = 0.03 * (prices == prices.max())
    tight, loose = (problem("stress", (0, x)).solve("ipopt", "direct") for x in (-step, step))
    assert prices.max() == pytest.approx((tight.mass - loose.mass) / 0.06, rel=0.02)
    assert prices[result.value(SHEET.von_mises) < 15].max() < 1e-3 * prices.max()
    assert result.cases[0].limit_costs == pytest.approx(16 * prices)


def test_a_conic_solver_of_the_users_own_gives_them_too():
    conic = problem("two cases").to_cvxpy()
    conic.problem.solve("CLARABEL")
    found = conic.result(recheck=False).multipliers
    assert list(found.values()) == pytest.approx(slopes("two cases"), rel=0.02)


def test_a_limit_that_is_stated_twice_shares_its_price():
    limit, whole = SHEET.compliance <= 130, solved("scaled").multipliers[0] / 7 / 130
    for twin in (limit, SHEET.compliance <= 130):
        result = fmo.Problem(fmo.Minimize(RHO.mass), [limit, twin]).solve(recheck=False)
        assert list(result.multipliers.values()) == pytest.approx([whole / 2] * 2, rel=0.02)


def test_a_stored_result_of_a_problem_file_knows_its_constraints(tmp_path):
    file = fmo.read_problem(CASES / "lshape8_vts_stress.toml")
    result = file.solve(recheck=False)
    result.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    for again in (fmo.load_result(tmp_path), pickle.loads(pickle.dumps(result))):
        for number, constraint in enumerate(file.problem().constraints):
            check, expected = again.constraints[number], result.multipliers[number]
            assert summary["constraints"][number]["multiplier"] == np.sum(expected) > 0
            for key in (constraint, number, check, check.text):
                assert np.array_equal(again.multipliers[key], expected)
    assert (tmp_path / "multipliers.png").exists()
    assert 'alt="multipliers"' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("key", [SHEET.von_mises <= 17, DOWN.compliance, "stress", 2, None])
def test_a_stranger_is_refused_with_the_list_of_constraints(key):
    assert key not in solved("stress").multipliers
    with pytest.raises(fmo.InputError, match=r"not a constraint of this result.*1 for von_mises"):
        solved("stress").multipliers[key]


def test_a_stopped_run_has_none_and_says_why():
    result = problem("stress").solve(max_iterations=2, recheck=False)
    assert not result.multipliers
    with pytest.raises(fmo.InputError, match="its status is iteration_limit"):
        result.multipliers[0]
    with pytest.raises(fmo.InputError, match="the result has no multipliers"):
        result.plot("multipliers")


def test_the_largest_disc_is_on_the_dearest_element():
    result = solved("stress")
    discs = result.plot("multipliers").axes[0].collections[-1]
    prices = np.sort(result.multipliers[1])[::-1]
    dearest = BODY.mesh.centroids[result.multipliers[1].argmax()]
    assert np.array(discs.get_offsets()[0]) == pytest.approx(dearest)
    assert discs.get_sizes()[1] / discs.get_sizes()[0] == pytest.approx(prices[1] / prices[0])
