"""The discrete model declares its properties, and each reader names one that it misses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import fmo_model as fmo
from fem.distorted import clamped, distorted_mesh
from fmo_ipopt import Ipopt
from fmo_model.bounds.prover import Prover
from fmo_model.extending import Property, Unsupported
from fmo_model.fem.design_map import DesignMap
from fmo_model.fem.material import Material
from fmo_model.fem.model import LoadVector
from fmo_newton.form import Form
from fmo_sdp import Sdp


class Penalized(Material):
    is_linear = False


class Projected(DesignMap):
    is_linear = False


class OwnWeight(LoadVector):
    is_fixed = False


def penalize(rho, case):
    rho.material = Penalized(**{x: getattr(rho.material, x) for x in Material.__match_args__})


def project(rho, case):
    rho.map = Projected(rho.map.own)


def weigh(rho, case):
    case.load_vector = OwnWeight(case.force)


def gather(rho, case):
    """A mean in which all take a tenth from the first block, so that its mass counts many times."""
    first = np.zeros((rho.bounds.count,) * 2)
    first[:, 0] = 0.1
    rho.map = DesignMap(np.full(len(first), 0.9), (sparse.csr_array(first),))


LACKING = {
    penalize: {"linear map", "convex"},
    project: {"linear map", "mass kept", "convex"},
    weigh: {"fixed load", "convex"},
    gather: {"mass kept"},
}
changes = pytest.mark.parametrize("change", LACKING, ids=lambda change: change.__name__)


def cantilever(change=lambda rho, case: None):
    rho = fmo.Thickness(fmo.Structure(fmo.box((4, 2), (2, 1)), [fmo.Support(fmo.where(x=0))]))
    case = fmo.equilibrium(rho, fmo.Load(fmo.where(x=2), force=(0, -1)))
    change(rho, case)
    return fmo.Problem(fmo.Minimize(rho.mass), [case.compliance <= 60])


def analysis_refusal(problem):
    try:
        fmo.Analysis(problem.variable, problem.variable.solid).value(problem.cases[0].compliance)
    except fmo.InputError as error:
        return str(error)


def newton_refusal(problem):
    try:
        Form.of(problem, 1.0)
    except Unsupported as error:
        return str(error)


READERS = {
    "analysis": (analysis_refusal, {"linear map", "fixed load"}),
    "newton": (newton_refusal, {"linear map", "fixed load"}),
    "sdp": (Sdp().refusal, {"linear map", "fixed load", "convex"}),
    "ipopt": (Ipopt().refusal, {"linear map", "fixed load", "mass kept"}),
}


def named(text):
    return {each for each in Property if f"'{each}'" in (text or "")}


@pytest.mark.parametrize("kind", ["quad", "triangle", "tetra"])
@pytest.mark.parametrize("mean", [{}, {"averaging": 1.0}, {"radius": 0.7}], ids=str)
def test_every_model_that_can_be_stated_has_all_properties(kind, mean):
    body = clamped(distorted_mesh(kind))
    passive = [fmo.Passive(fmo.where(x=(0, 0.4)))]
    model = fmo.FreeMaterial(fmo.Structure(body.mesh, body.supports, passive), **mean).discrete
    assert model.bounds.free.any() and not model.bounds.free.all()
    assert model.refusal(Property) is None


@changes
def test_the_properties_follow_from_the_parts(change):
    problem = cantilever(change)
    assert {each for each in Property if not problem.discrete.has(each)} == LACKING[change]
    assert problem.is_convex == ("convex" not in LACKING[change])


def test_a_map_that_keeps_the_mass_and_leaves_the_bounds_is_no_mean():
    model = cantilever().discrete
    sharpening = DesignMap(np.full(8, 2.0), (sparse.csr_array(np.full((8, 8), -1 / 8)),))
    assert not replace(model, map=sharpening).has(Property.MASS_KEPT)


@changes
@pytest.mark.parametrize("reader", READERS)
def test_a_reader_names_what_it_needs_and_misses(reader, change):
    refusal, needs = READERS[reader]
    reason = refusal(cantilever(change))
    assert named(reason) == needs & LACKING[change]
    assert (reason is None) == needs.isdisjoint(LACKING[change])


@changes
def test_the_bound_proves_nothing_and_says_why_once(change):
    usual = cantilever().variable
    prover, design = Prover(cantilever(change), 1e-3), fmo.Analysis(usual, usual.solid)
    with pytest.warns(fmo.Notice, match="no lower bound") as heard:
        prover.observe(design)
        assert not list(prover.relax(design))
    (notice,) = heard
    assert named(str(notice.message)) == LACKING[change] - {"convex"}
    assert prover.objective_bound is None and prover.refutation is None


@pytest.mark.parametrize("backend", ["penscp", "sdp"])
def test_a_run_goes_on_without_its_bound(backend):
    with pytest.warns(fmo.Notice, match="no lower bound: .*'mass kept'"):
        result = cantilever(gather).solve(backend, recheck=False)
    assert result.limits_met and result.status != "optimal" and result.objective_bound is None
    assert any("no lower bound" in notice for notice in result.notices)


def test_the_unknowns_are_the_free_components():
    supports = [fmo.Support(fmo.where(x=0), ["x"]), fmo.Support(fmo.where(y=0), ["y"])]
    body = fmo.Structure(fmo.box((3, 2)), supports)
    unknowns, free = fmo.Thickness(body).discrete.unknowns, body.space.points.ravel() != 0
    t, u = np.eye(len(free))[:, free], np.random.default_rng(0).normal(size=(2, len(free)))
    np.testing.assert_array_equal(unknowns.matrix.toarray(), t)
    np.testing.assert_array_equal(unknowns.reduce(u), u @ t)
    np.testing.assert_array_equal(unknowns.project(u[0]), u[0] * free)
    np.testing.assert_array_equal(unknowns.numbers, np.where(free, t.argmax(axis=1), -1))
    np.testing.assert_array_equal(body.free_dofs, np.flatnonzero(free))
