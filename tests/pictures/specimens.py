"""Results to draw: a few solved ones, and made-up ones on any mesh."""

from dataclasses import replace
from functools import cache

import numpy as np

import fmo_model as fmo
from fmo_model.results.result import CaseResult
from fmo_model.studies.study import StudyRun

ODD_NAMES = (
    '</script><img src=x onerror="console.error(1)">',
    r"$\frac{1}{$ & {{ 7*7 }} %s",
    "../Ünter\n荷重 1e-05",
)


def problem(names=("down",), stress=17.0, cells=(8, 8), material=fmo.FreeMaterial):
    body = fmo.Structure(fmo.lshape(cells), [fmo.Support(fmo.where(y=1))])
    design, limits = material(body), []
    for name in names:
        load = fmo.Load(fmo.where(x=1), force=(0, -1, 0)[: len(cells)])
        case = fmo.equilibrium(design, load, name=name)
        limits += [case.compliance <= 130] + ([case.von_mises <= stress] if stress else [])
    return fmo.Problem(fmo.Minimize(design.mass), limits)


@cache
def solved(*arguments, **keywords):
    return problem(*arguments, **keywords).solve(max_iterations=20)


def made_up(mesh, names=("a",), stress=1.0, limit=0.9, density=None):
    """Random fields, which compress worse than any real design's."""
    random = np.random.default_rng(0)
    count, k = mesh.element_count, 3 * mesh.dimension - 3
    factors = random.normal(size=(count, k, 1))
    blocks = factors * factors.transpose(0, 2, 1) + 1e-3 * np.eye(k)
    if density is not None:
        blocks *= (density / np.einsum("eii->e", blocks))[:, None, None]
    left, right = (mesh.points[:, 0] == end(mesh.points[:, 0]) for end in (np.min, np.max))
    cases = tuple(
        CaseResult(
            name=name,
            compliance=1.0,
            compliance_limit=None,
            force=np.outer(right, random.normal(size=mesh.dimension)),
            displacement=(mesh.points - mesh.points.min(axis=0))[:, ::-1] * 1e-3,
            stress=stress * random.normal(size=(count, k)),
            von_mises=stress * random.random(count),
            stress_limits=np.full(count, limit),
            strain=random.random(count),
            strain_limits=np.full(count, np.inf),
        )
        for name in names
    )
    fixed = np.outer(left, np.ones(mesh.dimension, dtype=bool))
    return replace(solved(), mesh=mesh, fixed=fixed, blocks=blocks, elasticity=blocks, cases=cases)


def study_run(label, result, values=None, backend="penscp", formulation="augmented"):
    outcome = result.status, result.message, result
    return StudyRun(label, backend, formulation, *outcome, values or {}, folder=label)


def split(mesh, kinds):
    """A grid with its cells split, by turns, into the kinds named."""
    pieces = {
        "quad": [(0, 1, 2, 3)],
        "triangle": [(0, 1, 2), (0, 2, 3)],
        "hexahedron": [range(8)],
        "wedge": [(0, 1, 2, 4, 5, 6), (0, 2, 3, 4, 6, 7)],
        "pyramid": [(0, 1, 2, 3, 6), (0, 4, 5, 1, 6), (0, 3, 7, 4, 6)],
        "tetra": [(0, a, b, 6) for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))],
    }
    (nodes,) = mesh.cells.values()
    cells = {
        kind: np.vstack([nodes[turn :: len(kinds)][:, list(piece)] for piece in pieces[kind]])
        for turn, kind in enumerate(kinds)
    }
    return fmo.Mesh(mesh.points, cells)
