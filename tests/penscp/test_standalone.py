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
