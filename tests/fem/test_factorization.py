"""Solutions are right whatever becomes of rslab."""

import warnings

import numpy as np
import pytest

import fmo_model as fmo
from fem.distorted import clamped, distorted_mesh, random_tensors
from fmo_model.fem import factorization


@pytest.fixture
def system():
    """A lower triangle, three loads and their solutions by LAPACK."""
    random = np.random.default_rng(0)
    lower = clamped(distorted_mesh("quad")).assembler.assemble(random_tensors(random, 9, 3))
    loads = random.normal(size=(3, lower.shape[0])) * [[1], [1e8], [1e-8]]
    dense = lower.toarray() + np.tril(lower.toarray(), -1).T
    return lower, loads, np.linalg.solve(dense, loads.T).T


def assert_solves(factorizer, system):
    lower, loads, expected = system
    solve, solutions = factorizer.factorize(lower, loads)
    np.testing.assert_allclose(solutions, expected, rtol=1e-9)
    np.testing.assert_allclose(solve(loads[1:2]), expected[1:2], rtol=1e-9)
    np.testing.assert_allclose(solve(loads[::-1]), expected[::-1], rtol=1e-9)


@pytest.mark.filterwarnings("error")
def test_one_symbolic_analysis_serves_every_design(system, monkeypatch):
    analyze, calls = factorization.rslab.analyze, []
    monkeypatch.setattr(
        factorization.rslab, "analyze", lambda *a, **k: calls.append(a) or analyze(*a, **k)
    )
    (lower, loads, expected), factorizer = system, factorization.Factorizer()
    earlier, _ = factorizer.factorize(lower, loads)
    assert_solves(factorizer, (2e11 * lower, loads, expected / 2e11))
    np.testing.assert_allclose(earlier(loads), expected, rtol=1e-9)
    assert len(calls) == 1


@pytest.mark.filterwarnings("error")
def test_without_rslab(system, monkeypatch):
    monkeypatch.setattr(factorization, "rslab", None)
    assert_solves(factorization.Factorizer(), system)


def test_when_rslab_raises(system, monkeypatch):
    def fail(*arguments, **keywords):
        raise RuntimeError("zero pivot")

    monkeypatch.setattr(factorization.rslab, "analyze", fail)
    factorizer = factorization.Factorizer()
    with pytest.warns(fmo.Notice, match=r"rslab failed \(zero pivot\); going on with SuperLU"):
        assert_solves(factorizer, system)
    with warnings.catch_warnings(action="error"):
        assert_solves(factorizer, system)


def spoil(monkeypatch, factors):
    numeric = factorization.Factorizer.numeric
    monkeypatch.setattr(
        factorization.Factorizer,
        "numeric",
        lambda self, lower: lambda loads: numeric(self, lower)(loads) * factors,
    )


@pytest.mark.parametrize("factors", [1 + 1e-6, np.nan, 0, [[1], [1], [1.001]]])
def test_when_rslab_returns_a_wrong_answer(system, monkeypatch, factors):
    spoil(monkeypatch, factors)
    with pytest.warns(fmo.Notice, match="rslab left a backward error"):
        assert_solves(factorization.Factorizer(), system)


@pytest.mark.filterwarnings("ignore::fmo_model.Notice")
@pytest.mark.parametrize("factor", [0, np.nan])
def test_a_matrix_that_cannot_be_factorized_is_an_error(system, factor):
    with pytest.raises(FloatingPointError, match="the stiffness matrix"):
        factorization.Factorizer().factorize(factor * system[0], system[1])
