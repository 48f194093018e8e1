"""Solutions are right whatever becomes of rslab."""

import warnings

import numpy as np
import pytest
from scipy import sparse

import fmo_model as fmo
from fem.distorted import clamped, distorted_mesh, random_tensors
from fmo_model import limits
from fmo_model.fem import factorization, superlu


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
    factor = factorization._Rslab.factor
    monkeypatch.setattr(
        factorization._Rslab,
        "factor",
        lambda self, values: lambda loads: factor(self, values)(loads) * factors,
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


@pytest.fixture(params=["rslab", "SuperLU"])
def factorizer(request, monkeypatch):
    if request.param == "SuperLU":
        monkeypatch.setattr(factorization, "rslab", None)
    return factorization.Factorizer()


def triangle(dense):
    return sparse.csc_array(np.tril(dense))


def test_indefinite_matrices_of_changing_patterns(factorizer, system):
    random = np.random.default_rng(0)
    for size, negative in [(30, 12), (30, 12), (30, 0), (17, 17), (40, 1)]:
        dense = random.normal(size=(size, size)) * (random.random((size, size)) < 0.1)
        dense += dense.T
        signs = np.where(np.arange(size) < negative, -1, 1)
        dense += np.diag(signs * (1 + np.abs(dense).sum(axis=1)))
        scales = 10.0 ** random.integers(-4, 4, size)
        solve, found = factorizer.indefinite(triangle(dense * scales * scales[:, None]))
        loads = random.normal(size=(2, size))
        assert found == (np.linalg.eigvalsh(dense) < 0).sum() == negative
        expected = np.linalg.solve(dense, loads.T).T
        np.testing.assert_allclose(solve(loads * scales) * scales, expected, atol=1e-12)
    assert_solves(factorizer, system)


def test_a_tiny_pivot_is_made_up_for(factorizer):
    dense = np.array([[1e-9, 1, 0.3], [1, -1e-9, 0.7], [0.3, 0.7, 1e-9]])
    solve, negative = factorizer.indefinite(triangle(dense))
    assert negative == (np.linalg.eigvalsh(dense) < 0).sum()
    np.testing.assert_allclose(solve(np.eye(3)), np.linalg.inv(dense), rtol=1e-12)


def test_a_zero_pivot_is_signalled(factorizer):
    assert factorizer.indefinite(triangle(np.ones((2, 2)))) is None
    assert factorizer.indefinite(triangle(np.array([[1.0, 1], [1, -1]])))[1] == 1


def test_a_factor_that_would_not_fit_is_refused(factorizer, system, monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 1000)
    with pytest.raises(fmo.InputError, match="the factorization needs about"):
        factorizer.factorize(*system[:2])
    with pytest.raises(MemoryError, match="the factorization needs about"):
        factorizer.indefinite(system[0])


@pytest.mark.parametrize("kind", ["quad", "tetra"])
def test_the_size_of_superlus_factor_is_known_beforehand(kind):
    body = clamped(distorted_mesh(kind), 2)
    tensors = random_tensors(
        np.random.default_rng(0), body.mesh.element_count, 3 + 3 * (kind == "tetra")
    )
    lower = body.assembler.assemble(tensors)
    ordering = superlu.Ordering(body.assembler.pattern)
    assert ordering.entries == ordering.factor(lower.data).lu.L.nnz
