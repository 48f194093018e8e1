"""The approximations, and the properties that the paper proves of Algorithm 1."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmo_model as fmo
from fmo_model.blocks.algebra import compose, eigen
from fmo_model.blocks.bounds import BlockBounds
from fmo_model.extending import kkt_error
from fmo_penscp import Penscp, PenscpClarabel
from fmo_penscp.approximations import Expansion, Hyperbolic, Reciprocal
from reference import best_mass, problem

COUNT = 4
approximations = st.sampled_from([Hyperbolic(), Reciprocal()])
sizes, seeds = st.sampled_from([1, 3, 6]), st.integers(0, 10_000)


@dataclass
class Given:
    blocks: np.ndarray
    values: np.ndarray
    gradients: np.ndarray
    unit: float = 1.0


def symmetric(random, *shape):
    noise = random.normal(size=(*shape, shape[-1]))
    return noise + np.swapaxes(noise, -1, -2)


def admissible(random, size):
    return compose(random.uniform(0.02, 1, (size, COUNT)), eigen(symmetric(random, COUNT, size))[1])


def expand(point):
    size = point.blocks.shape[-1]
    bounds = BlockBounds(size, np.full(COUNT, 0.01), np.ones(COUNT))
    return Expansion(point, bounds, np.full(COUNT, 1 / COUNT))


def random_model(approximation, size, seed):
    random = np.random.default_rng(seed)
    point = Given(
        admissible(random, size), random.normal(size=2), symmetric(random, 2, COUNT, size)
    )
    expansion = expand(point)
    tau = approximation.tau(expansion, np.array([1.0, 4.0]))
    model = approximation.model(expansion, tau)
    return random, point, tau, lambda blocks: model.values(*eigen(blocks))


@given(approximations, sizes, seeds)
def test_matches_value_and_gradient(approximation, size, seed):
    random, point, _, model = random_model(approximation, size, seed)
    assert model(point.blocks) == pytest.approx(point.values, abs=1e-10)
    change = symmetric(random, COUNT, size)
    slope = (model(point.blocks + 1e-7 * change) - model(point.blocks - 1e-7 * change)) / 2e-7
    assert slope == pytest.approx(np.tensordot(point.gradients, change, 3), abs=1e-4)


@given(approximations, sizes, seeds)
def test_is_convex(approximation, size, seed):
    random, _, _, model = random_model(approximation, size, seed)
    first, second, part = admissible(random, size), admissible(random, size), random.uniform()
    chord = part * model(first) + (1 - part) * model(second)
    assert (model(part * first + (1 - part) * second) <= chord + 1e-9).all()


@given(sizes, seeds)
def test_hyperbolic_is_equation_15_as_printed(size, seed):
    random, point, tau, model = random_model(Hyperbolic(), size, seed)
    blocks, total, upper = admissible(random, size), point.values.copy(), 1.1 * np.eye(size)
    for function, i in np.ndindex(2, COUNT):
        values, vectors = np.linalg.eigh(point.gradients[function, i])
        assert tau[function, i] > values.max()  # the rule −∇f + τI ≻ 0
        plus, minus = (vectors * part @ vectors.T for part in (values.clip(0), values.clip(max=0)))
        old, new = point.blocks[i], blocks[i]
        above, below = np.linalg.inv(upper - new), np.linalg.inv(new)
        total[function] += np.vdot(plus, (upper - old) @ above @ (upper - old) - (upper - old))
        total[function] -= np.vdot(minus, old @ below @ old - old)
        total[function] += tau[function, i] * np.vdot((new - old) @ (new - old), above + below)
    assert model(blocks) == pytest.approx(total, rel=1e-10)


def test_kkt_errors_vanish_only_at_a_solution():
    """Minimize mean(y) with mean(1/y) ≤ 2: y = 1/2 and the multiplier is 1/4."""

    def errors(y, multiplier):
        gradients = np.array([np.ones(COUNT), -np.ones(COUNT) / y**2])[..., None, None] / COUNT
        point = Given(np.full((COUNT, 1, 1), y), np.array([y, 1 / y - 2]), gradients, y)
        expansion = expand(point)
        factors = np.array([1, multiplier]) / expansion.unit
        gradient, parts = np.tensordot(factors, gradients, 1), (expansion.bounds, expansion.shares)
        return kkt_error(point.blocks, gradient, *parts, point.values[1:], factors[1:])

    assert errors(0.5, 0.25) == pytest.approx(0, abs=1e-12)
    assert errors(0.5, 0.2) == pytest.approx(0.2 / 3, abs=1e-12)
    assert errors(0.4, 0.16) == pytest.approx(0.5 / 3, abs=1e-12)  # broken
    assert errors(0.8, 0.64) == pytest.approx(0.8 * 0.75 / 3, abs=1e-12)  # slack


@pytest.mark.parametrize("kind", [Penscp, PenscpClarabel])
@pytest.mark.parametrize("name", ["lshape8_fmo", "lshape8_vts_stress"])
def test_plain_iterates_stay_feasible_and_descend(kind, name):
    result = problem(name).solve(kind(acceleration=False), "direct", bound=False, max_iterations=25)
    excess = np.array([row.worst_excess for row in result.history])
    mass = np.array([row.mass for row in result.history])
    first = np.flatnonzero(excess <= 2e-5)[0]  # where the search for a feasible point ends
    assert first < 15
    assert excess[first:].max() <= 2e-5
    assert np.diff(mass[first:]).max() <= 1e-8
    assert mass[-1] < 0.99 * mass[first]


def test_the_search_for_a_feasible_start():
    task = problem("lshape8_vts_stress")
    assert (
        fmo.Analysis(task.variable, task.variable.solid).value(task.cases[0].von_mises).max() > 17
    )
    result = task.solve(Penscp(acceleration=False), "direct", bound=False)
    assert result.status == "stationary"
    assert result.mass == pytest.approx(best_mass("lshape8_vts_stress"), rel=5e-3)


def test_each_stopping_rule_ends_a_run():
    task = problem("lshape8_vts")
    never = {"objective_tolerance": 1e-30, "kkt_tolerance": 1e-30}
    runs = {
        rule: task.solve(Penscp(**never | {rule: 1e-4}), bound=False, max_iterations=150)
        for rule in never
    }
    for result in runs.values():
        assert result.status == "stationary"
        assert result.mass == pytest.approx(best_mass("lshape8_vts"), rel=1e-3)
    longest = max(result.iterations for result in runs.values())
    endless = task.solve(Penscp(**never), bound=False, max_iterations=longest + 1)
    assert endless.status == "iteration_limit"


def test_one_factorization_per_design():
    result = problem("lshape16_fmo_stress").solve(bound=False, max_iterations=40)
    # The start and the verdict take one each, and a rejected step takes one more.
    assert result.iterations + 2 <= result.factorizations <= result.iterations + 8
    assert result.adjoint_solves <= result.factorizations
