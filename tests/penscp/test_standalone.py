"""The core on semidefinite problems that have nothing to do with elasticity."""

import cvxpy as cp
import numpy as np
import pytest

import fmo_model as fmo
from fmo_penscp import minimize


def random_symmetric(random, size):
    noise = random.normal(size=(size, size))
    return (noise + noise.T) / 2


@pytest.mark.parametrize("subproblem", ["dual", "clarabel"])
def test_nearest_matrices_under_a_trace_budget(subproblem):
    """Blocks of different sizes, matrix bounds and an infeasible start, against CVXPY."""
    random = np.random.default_rng(3)
    targets = [random_symmetric(random, size) + np.eye(size) for size in (2, 3, 4)]
    uppers = [np.diag(np.linspace(1, 2, len(target))) for target in targets]

    def distance(matrices):
        differences = [y - target for y, target in zip(matrices, targets, strict=True)]
        return sum(np.sum(each**2) for each in differences), [2 * each for each in differences]

    def budget(matrices):
        return sum(map(np.trace, matrices)) / 3 - 1, [np.eye(len(y)) / 3 for y in matrices]

    found = minimize(distance, [budget], uppers, -0.5, uppers, subproblem=subproblem)

    unknowns = [cp.Variable(target.shape, symmetric=True) for target in targets]
    limits = [sum(map(cp.trace, unknowns)) / 3 <= 1]
    for y, upper in zip(unknowns, uppers, strict=True):
        limits += [y >> -0.5 * np.eye(len(upper)), y << upper]
    cost = sum(cp.sum_squares(y - target) for y, target in zip(unknowns, targets, strict=True))
    least = cp.Problem(cp.Minimize(cost), limits).solve("CLARABEL")

    assert found.status == "stationary"
    assert found.objective == pytest.approx(least, rel=1e-4)
    assert found.multipliers[0] == pytest.approx(limits[0].dual_value, rel=2e-2)
    for matrix, y in zip(found.matrices, unknowns, strict=True):
        assert matrix == pytest.approx(y.value, abs=2e-2)


def test_maximum_likelihood_precision_is_the_inverse_covariance():
    samples = np.random.default_rng(0).normal(size=(30, 3))
    covariance = samples.T @ samples / 30

    def cost(matrices):
        (y,) = matrices
        return np.vdot(covariance, y) - np.linalg.slogdet(y)[1], [covariance - np.linalg.inv(y)]

    found = minimize(cost, [], [np.eye(3)], 0.01, 10)
    assert found.matrices[0] == pytest.approx(np.linalg.inv(covariance), abs=1e-2)


def test_a_constraint_out_of_reach_is_reported():
    found = minimize(lambda y: (y[0].item(), [1]), [lambda y: (2 - y[0].item(), [-1])], [0.5], 0, 1)
    assert found.status == "limits_exceeded"
    assert found.matrices[0].item() == pytest.approx(1, abs=1e-3)


def test_reversed_bounds_are_refused():
    with pytest.raises(fmo.InputError, match="positive definite"):
        minimize(lambda y: (0, [0]), [], [0.5], 1, 0)


@pytest.mark.parametrize("subproblem", ["dual", "clarabel"])
def test_separable_constraints_hold_at_every_iterate(subproblem):
    random = np.random.default_rng(5)
    targets, seen = [random_symmetric(random, size) + np.eye(size) for size in (2, 3)], []

    def distance(matrices):
        seen.append(matrices)
        differences = [y - target for y, target in zip(matrices, targets, strict=True)]
        return sum(np.sum(each**2) for each in differences), [2 * each for each in differences]

    def corner(matrices):
        return 0.8 - matrices[0][0, 0], [-np.diag([1.0, 0]), np.zeros((3, 3))]

    def size(matrices):
        return sum(cp.sum_squares(y) for y in matrices) - 1.5

    start = [np.eye(2), np.eye(3)]
    found = minimize(distance, [corner], start, 0, 2, separable=[size], subproblem=subproblem)

    unknowns = [cp.Variable(target.shape, PSD=True) for target in targets]
    limits = [unknowns[0][0, 0] >= 0.8, size(unknowns) <= 0]
    cost = sum(cp.sum_squares(y - target) for y, target in zip(unknowns, targets, strict=True))
    least = cp.Problem(cp.Minimize(cost), limits).solve("CLARABEL")
    assert limits[1].dual_value > 0.1 and found.status == "stationary"
    assert found.objective == pytest.approx(least, rel=1e-4)
    assert found.multipliers[0] == pytest.approx(limits[0].dual_value, rel=2e-2, abs=1e-3)
    assert max(size(matrices).value for matrices in seen[2:]) <= 1e-6  # after the start


@pytest.mark.parametrize(
    ("limit", "words"),
    [(lambda y: -cp.sum_squares(y[0]), "convex"), (lambda y: cp.trace(y[0]) + 1, "no matrices")],
)
def test_separable_constraints_that_cannot_be_kept_are_refused(limit, words):
    with pytest.raises(fmo.InputError, match=words):
        minimize(lambda y: (np.trace(y[0]), [np.eye(2)]), [], [np.eye(2)], 0, 2, separable=[limit])


TARGET = np.array([[2.0, 1.0], [1.0, -1.0]])


def distance_to_target(constant=0.0, factor=1.0):
    def distance(matrices):
        difference = matrices[0] - TARGET
        return factor * np.sum(difference**2) + constant, [2 * factor * difference]

    return distance


@pytest.mark.parametrize("acceleration", [True, False])
@pytest.mark.parametrize(
    ("constant", "factor", "upper", "start"),
    [
        (0, 1, 1e9, 1),
        (1e6, 1, 3, 1),
        (0, 1e-9, np.inf, 1),
        (-1e9, 1e3, np.inf, 0),
        (0, 1, 1e9, 1e9),
        (0, 1, 1e9, 1e-9),
    ],
)
def test_no_constant_factor_or_far_bound_hides_the_minimum(
    constant, factor, upper, start, acceleration
):
    """The nearest positive semidefinite matrix drops the negative eigenvalue."""
    objective, options = distance_to_target(constant, factor), {"acceleration": acceleration}
    found = minimize(objective, [], [start * np.eye(2)], 0, upper, **options)
    least = np.linalg.eigvalsh(TARGET)[0] ** 2
    assert found.status == "stationary"
    assert (found.objective - constant) / factor == pytest.approx(least, rel=1e-5)


def test_far_bounds_and_infinite_ones_give_the_same_path():
    runs = [minimize(distance_to_target(), [], [np.eye(2)], -x, x) for x in (1e3, 1e12, np.inf)]
    assert {(found.status, found.iterations) for found in runs} == {
        ("stationary", runs[0].iterations)
    }
    assert runs[-1].matrices[0] == pytest.approx(TARGET, abs=1e-4)


def test_a_start_without_a_slope_and_beyond_a_constraint():
    def trace_at_least_one(matrices):
        return 1 - np.trace(matrices[0]), [-np.eye(2)]

    def size(matrices):
        return np.sum(matrices[0] ** 2), [2 * matrices[0]]

    found = minimize(size, [trace_at_least_one], [np.zeros((2, 2))], -np.inf, np.inf)
    assert found.status == "stationary" and found.multipliers == pytest.approx([1], rel=1e-3)
    assert found.matrices[0] == pytest.approx(np.eye(2) / 2, abs=1e-4)


def test_a_wrong_gradient_is_not_called_stationary():
    found = minimize(lambda y: (y[0].item() ** 2, [-1.0]), [], [1.0], -np.inf, np.inf)
    assert found.status in ("stalled", "iteration_limit")


@pytest.mark.parametrize(
    ("lower", "upper", "words"),
    [(-np.inf, np.inf, "falls without end"), (np.inf, np.inf, "lower needs"), (0, np.nan, "upper")],
)
def test_bounds_that_leave_no_minimum_are_named(lower, upper, words):
    with pytest.raises(fmo.InputError, match=words):
        minimize(lambda y: (y[0].item(), [1]), [], [1.0], lower, upper)


@pytest.mark.parametrize("start", [(1, 5), (1, 20), (1, 100), (0, 0), (150, 1)])
def test_a_variable_that_touches_zero_keeps_its_trust_region(start):
    def distance(matrices):
        x, y = (each.item() for each in matrices)
        return (x - 2) ** 2 + (y - 3) ** 2, [2 * (x - 2), 2 * (y - 3)]

    found = minimize(distance, [], start, 0, 200)
    assert found.status == "stationary" and found.objective == pytest.approx(0, abs=1e-6)
