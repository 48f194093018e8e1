"""The derivatives of Newton's method against finite differences of its own Lagrangian."""

import numpy as np
import pytest

import fmo_model as fmo
from fmo_newton.barrier import Barrier
from fmo_newton.curvature import Mechanics
from fmo_newton.form import Form
from fmo_newton.system import System

MATERIALS = {
    "free": lambda body: fmo.FreeMaterial(body),
    "averaged": lambda body: fmo.FreeMaterial(body, averaging=0.4),
    "plate": lambda body: fmo.Thickness(body, stress_measure="thickness"),
}


@pytest.mark.parametrize("material", MATERIALS)
@pytest.mark.parametrize("cells", [(3, 2), (2, 1, 1)], ids=str)
def test_a_step_solves_the_linearized_conditions(cells, material):
    random, dimension = np.random.default_rng(0), len(cells)
    design = MATERIALS[material](fmo.Structure(fmo.box(cells), [fmo.Support(fmo.where(x=0))]))
    first, second = (
        fmo.equilibrium(design, fmo.Load(fmo.where(x=1), force=random.normal(size=dimension)))
        for _ in range(2)
    )
    limits = [first.von_mises <= 5, second.strain <= 9, first.compliance <= 30, design.mass <= 2]
    form = Form.of(fmo.Problem(fmo.Minimize(design.mass + second.compliance / 20), limits), 1.0)
    barrier = Barrier(form, fmo.Analysis(design, design.solid / 2), 0.7)
    state, mechanics = barrier.first_state(1.0, 0.15, 0.0), Mechanics(form, 0.7)
    system = System(mechanics, state.compliances, barrier.at(state.y, 1.0).design)
    y = state.y + 0.03 * random.normal(size=state.y.shape)
    z, softness = random.uniform(0.01, 0.1, (2, len(state.multipliers)))

    def gradient(y, z):
        return system.reduced(mechanics.expand(barrier.at(y, 1.0).design, z)[0])

    def slope(function):
        return (function(1e-6) - function(-1e-6)) / 2e-6

    def lagrangian(point):
        return point.objective + z @ point.constraints

    along = random.normal(size=y.shape)
    expected = slope(lambda t: lagrangian(barrier.at(y + t * along, 1.0)))
    assert np.vdot(gradient(y, z), along) == pytest.approx(expected, rel=1e-6)

    own = np.broadcast_to(30 * np.eye(y.shape[1]), (len(y), y.shape[1], y.shape[1]))
    system.assemble(mechanics.expand(barrier.at(y, 1.0).design, z)[1], own, softness)
    assert system.factorize(0 * own)
    targets = random.normal(size=len(z))
    step = system.solve(along, 0.0, targets)
    moved = slope(lambda t: barrier.at(y + t * step.y, 1.0).constraints)
    np.testing.assert_allclose(moved - softness * step.multipliers, targets, atol=1e-5)
    bent = slope(lambda t: gradient(y + t * step.y, z + t * step.multipliers))
    np.testing.assert_allclose(bent + 30 * step.y, along, atol=1e-4)
