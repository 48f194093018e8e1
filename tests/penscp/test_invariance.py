"""The optimum does not depend on the frame, the numbering or the units."""

import numpy as np
import pytest

import fmo_model as fmo
from fmo_model.mesh.mesh import Group


def solve(model, stress, angle=0.0, shuffle=False, length=1.0, modulus=1.0, force=1.0):
    """The mass, in the original units, of one L-shape stated in other terms."""
    mesh = fmo.lshape((8, 8))
    top, tip = (where.nodes(mesh) for where in (fmo.where(y=1), fmo.where(x=1)))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    random = np.random.default_rng(1)
    order = random.permutation(mesh.node_count) if shuffle else np.arange(mesh.node_count)
    numbers = np.argsort(order)
    cells = numbers[mesh.cells["quad"]]
    if shuffle:
        cells = np.roll(random.permutation(cells), 1, axis=1)
    groups = {
        name: Group(numbers[nodes], np.zeros(0, dtype=int))
        for name, nodes in {"top": top, "tip": tip}.items()
    }
    mesh = fmo.Mesh(length * mesh.points[order] @ turn.T, {"quad": cells}, groups)

    body = fmo.Structure(mesh, [fmo.Support(fmo.group("top"))])
    if model == "fmo":
        design, unit = fmo.FreeMaterial(body, 1e-3 * modulus, modulus), modulus
    else:
        design, unit = fmo.Thickness(body, 1e-3, 1, young=modulus), 1
    down = fmo.equilibrium(design, fmo.Load(fmo.group("tip"), force=turn @ [0, -force]))
    limits = [down.compliance <= 130 * force**2 / modulus]
    if stress:
        limits.append(down.von_mises <= stress * force / length)
    result = fmo.Problem(fmo.Minimize(design.mass), limits).solve()
    assert result.solved
    return result.mass / unit, result.lower_bound / unit


@pytest.mark.parametrize("model", ["fmo", "vts"])
@pytest.mark.parametrize("stress", [None, 17])
def test_optimum_is_unchanged(model, stress):
    plain = solve(model, stress)
    for change in (
        {"angle": 0.7},
        {"shuffle": True},
        {"length": 1e3, "modulus": 2e11, "force": 5e4},
        {"length": 1e-6, "modulus": 1e-3, "force": 1e-9},
    ):
        assert solve(model, stress, **change) == pytest.approx(plain, rel=2e-4), change
