"""Every way to solve gives the displacements that LAPACK gives, and the same optimum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmo_model as fmo
from fem.distorted import random_tensors
from fmo_model.fem import factorization, linear, multigrid
from fmo_model.fem.factorization import BACKWARD_ERROR, Factorizer, backward_error
from fmo_model.fem.linear import Way
from fmo_model.fem.work import Work

ITERATIVE = [Way.SINGLE, Way.DOUBLE, Way.MULTIGRID]


def force(monkeypatch, way):
    monkeypatch.setattr(linear, "_choose", lambda system: (way, 10.0))
    monkeypatch.setattr(multigrid, "_COARSEST", 10)


def structure(dimension):
    """A roller holds single components of some nodes."""
    mesh = fmo.box((8, 4, 3)[:dimension], (2e3, 1e3, 5e2)[:dimension])
    return fmo.Structure(mesh, [fmo.Support(fmo.where(x=0)), fmo.Support(fmo.where(y=0), ["y"])])


def dense(body, tensors):
    lower = body.assembler.assemble(tensors).toarray()
    return lower + np.tril(lower, -1).T


@pytest.mark.parametrize("way", ITERATIVE)
@settings(max_examples=6)
@given(st.sampled_from([2, 3]), st.sampled_from([1e-30, 1, 2e41]), st.integers(0, 999))
def test_a_sequence_of_designs(way, dimension, modulus, seed):
    random, body = np.random.default_rng(seed), structure(dimension)
    count, free = body.mesh.element_count, body.free_dofs
    forces = random.normal(size=(14, body.fixed.size)) * 10.0 ** random.integers(-20, 20, (14, 1))
    forces[1], forces[2] = -2 * forces[0], 0
    tensors = modulus * random_tensors(random, count, 3 * dimension - 3)
    with pytest.MonkeyPatch.context() as monkeypatch:
        force(monkeypatch, way)
        solver = Work().solver(body)
        for rough, spread in [(False, 0), (True, 0.01), (True, 0.1), (False, 0.1), (False, 2)]:
            tensors = tensors * np.exp(spread * random.normal(size=(count, 1, 1)))
            solve, first = solver.prepare(tensors, forces[:3], rough)
            found, matrix = np.vstack([first, solve(forces[3:])]), dense(body, tensors)
            expected = np.linalg.solve(matrix, forces[:, free].T).T
            errors, sizes = (
                np.sum(x @ matrix * x, axis=1) for x in (found[:, free] - expected, expected)
            )
            assert (errors <= (5e-2 if rough else 1e-6) ** 2 * sizes).all()
            assert not found[:, body.fixed.ravel()].any()
            if not rough:
                lower = body.assembler.assemble(tensors)
                assert backward_error(lower, first[:, free], forces[:3, free]) <= BACKWARD_ERROR
    assert solver.way == way


@pytest.mark.parametrize("rough", [False, True])
def test_a_matrix_beyond_single_precision_gets_a_double_factor(monkeypatch, rough):
    force(monkeypatch, Way.SINGLE)
    body = fmo.Structure(fmo.box((1200, 2), (600, 1)), [fmo.Support(fmo.where(x=0))])
    rho = fmo.Thickness(body)
    root = np.where(body.mesh.centroids[:, 0] < 3, 1e-3, 1)
    tensors = rho.material.elasticity(root[:, None, None])
    forces = fmo.equilibrium(rho, fmo.Load(fmo.where(x=600), force=(0, -1))).force[None]
    solver = Work().solver(body)
    found, expected = solver.prepare(tensors, forces, rough)[1], body.factorize(tensors, forces)[1]
    assert solver.way == Way.DOUBLE
    assert np.vdot(found, forces) == pytest.approx(np.vdot(expected, forces), rel=1e-2)


@pytest.mark.parametrize("factor", [0.0, np.nan])
def test_a_useless_preconditioner_is_given_up(monkeypatch, factor):
    force(monkeypatch, Way.SINGLE)
    monkeypatch.setattr(linear.LinearSolver, "_preconditioner", lambda *_: lambda x: factor * x)
    body, random = structure(2), np.random.default_rng(0)
    tensors, forces = random_tensors(random, 32, 3), random.normal(size=(1, body.fixed.size))
    found = Work().solver(body).prepare(tensors, forces, rough=True)[1]
    np.testing.assert_allclose(found, body.factorize(tensors, forces)[1], rtol=1e-9)


@pytest.fixture(params=["rslab", "SuperLU"])
def either_library(request, monkeypatch):
    if request.param == "SuperLU":
        monkeypatch.setattr(factorization, "rslab", None)


def test_the_choice_follows_the_size_and_the_memory(monkeypatch, either_library):
    def way(cells):
        body = fmo.Structure(fmo.box(cells, (1, 1, 1)), [fmo.Support(fmo.where(x=0))])
        return Work().solver(body).way

    assert (way((4, 4, 4)), way((11, 11, 11))) == (Way.FRESH, Way.SINGLE)
    monkeypatch.setattr(linear, "available_memory", lambda: 1e6)
    monkeypatch.setattr(linear, "_MULTIGRID_BYTES", 1)
    assert way((11, 11, 11)) == Way.MULTIGRID


def bracket():
    rho = fmo.Thickness(fmo.Structure(fmo.lshape((16, 16)), [fmo.Support(fmo.where(y=1))]))
    down = fmo.equilibrium(rho, fmo.Load(fmo.where(x=1), force=(0, -1)))
    return fmo.Problem(fmo.Minimize(rho.mass), [down.compliance <= 130, down.von_mises <= 21])


@pytest.fixture(scope="module")
def direct():
    return bracket().solve()


@pytest.mark.parametrize("way", [Way.SINGLE, Way.MULTIGRID])
def test_a_run_ends_as_with_fresh_factors_and_its_verdict_is_exact(
    monkeypatch, direct, either_library, way
):
    problem = bracket()
    with monkeypatch.context() as patch:
        force(patch, way)
        result = problem.solve()
    assert result.status == direct.status and result.factorizations < direct.factorizations / 2
    assert result.mass == pytest.approx(direct.mass, rel=2e-4)
    assert result.lower_bound == pytest.approx(direct.lower_bound, rel=1e-3)
    ours, theirs = (x.recheck.cases[0].compliance for x in (result, direct))
    assert ours == pytest.approx(theirs, rel=1e-3)
    fresh, (case,) = fmo.Analysis(problem.variable, result.blocks), problem.cases
    np.testing.assert_allclose(result.cases[0].von_mises, fresh.value(case.von_mises), atol=1e-5)
    assert result.cases[0].compliance == pytest.approx(fresh.value(case.compliance), rel=1e-10)


def test_a_resumed_run_reaches_the_same_answer(monkeypatch, tmp_path, direct):
    force(monkeypatch, Way.SINGLE)
    settings = {"checkpoint": tmp_path / "run.npz", "recheck": False}
    assert bracket().solve(max_iterations=15, **settings).status == "iteration_limit"
    resumed = bracket().solve(resume=True, **settings)
    assert resumed.status == direct.status
    assert resumed.mass == pytest.approx(direct.mass, rel=2e-4)


@pytest.mark.parametrize(
    ("settings", "status"),
    [({}, "optimal"), ({"max_iterations": 12, "bound": False}, "iteration_limit")],
)
def test_a_rough_analysis_never_chooses_the_answer(monkeypatch, settings, status):
    """Displacements that are 1 % short make a design look feasible that is not."""
    force(monkeypatch, Way.SINGLE)
    prepare = linear.LinearSolver.prepare

    def short(self, elasticity, forces, rough):
        solve, displacements = prepare(self, elasticity, forces, rough)
        return solve, displacements * (0.99 if rough else 1)

    monkeypatch.setattr(linear.LinearSolver, "prepare", short)
    stated = bracket()
    result = fmo.Problem(stated.objective, stated.constraints[:1]).solve(recheck=False, **settings)
    assert result.status == status and result.cases[0].compliance <= 130 * (1 + 1e-4)


def test_a_single_factor_is_as_exact_as_its_precision(either_library):
    body, random = structure(3), np.random.default_rng(0)
    lower = body.assembler.assemble(1e60 * random_tensors(random, 96, 6))
    loads = 1e-50 * random.normal(size=(2, lower.shape[0]))
    assert 1e-10 < backward_error(lower, Factorizer().numeric(lower, True)(loads), loads) < 1e-5


def without_room(monkeypatch):
    def refuse(*_):
        raise fmo.InputError("no room")

    numeric = Factorizer.numeric
    monkeypatch.setattr(
        Factorizer,
        "numeric",
        lambda self, lower, single=False: (refuse if lower.shape[0] > 200 else numeric)(
            self, lower
        ),
    )


def test_a_factor_that_does_not_fit_gives_way_to_multigrid(monkeypatch, direct):
    force(monkeypatch, Way.SINGLE)
    without_room(monkeypatch)
    assert bracket().solve(recheck=False).mass == pytest.approx(direct.mass, rel=2e-4)


def test_multigrid_that_does_not_converge_gives_way_to_a_factor(monkeypatch, direct):
    force(monkeypatch, Way.MULTIGRID)
    monkeypatch.setitem(linear._MOST_STEPS, Way.MULTIGRID, 1)
    assert bracket().solve(recheck=False).mass == pytest.approx(direct.mass, rel=2e-4)


def test_if_no_way_is_left_the_error_says_why(monkeypatch):
    force(monkeypatch, Way.MULTIGRID)
    without_room(monkeypatch)
    monkeypatch.setitem(linear._MOST_STEPS, Way.MULTIGRID, 1)
    with pytest.raises(fmo.InputError, match="no design can be analysed: the iterative solvers"):
        bracket().solve()
