"""Designs made with the default settings hold on the split mesh, as scikit-fem judges them.

examples/benchmarks/holding.py runs the slower problems, and prints the figures.
"""

import functools
from pathlib import Path

import numpy as np
import pytest

import fmo_model as fmo

from .judge import Loading, judge

INPUTS = Path(__file__).parent / "inputs"
COMPLIANCE_MARGIN, STRESS_MARGIN = {2: 1.03, 3: 1.06}, {2: 1.03, 3: 1.10}
# The least compliance on the split mesh that prototypes reached, with any order and averaging.
BEST = {
    "triangles": {"vts": 82.3, "fmo": 78.8},
    "quads": {"vts": 82.4, "fmo": 79.3},
    "tetrahedra": {"vts": 166.7, "fmo": 184.5},
    "hexahedra": {"vts": 168.2, "fmo": 180.5},
}
PLATE = {  # a fully stressed plate, with a least gauge of a tenth
    "material.stress_measure": "thickness",
    "material.lower": 0.1,
    "case.hang.compliance_ratio": None,
    "case.hang.stress": 150.0,
}


def solve(name, model, values=None):
    order = {"mesh.order": 2} if name in ("quads", "hexahedra") else {}
    values = {"material.model": model} | order | (values or {})
    return fmo.read_problem(INPUTS / f"{name}.toml", values).solve()


def loading(name, dimension):
    """The supports and the load of a problem file, stated again without the mesh's groups."""
    if name in BEST:
        return Loading(lambda x: x[0] < 1e-6, lambda x: x[0] > 2 - 1e-6, (0, -1, 0)[:dimension])
    return Loading(
        held=lambda x: x[1] > 100 - 1e-6,
        loaded=lambda x: np.hypot(x[0] - 100, x[1] - 20) < 9.05,
        force=(0, -4000, 0)[:dimension],
    )


def judged(name, model, values=None):
    result = solve(name, model, values)
    assert result.solved and result.limits_met
    return result, judge(result, loading(name, result.mesh.dimension))


def assert_recheck_agrees(result, verdict):
    """A tetrahedron can be split along any of three diagonals, and scikit-fem picks otherwise."""
    compliance, stress = (5e-3, 3e-2) if "tetra" in result.mesh.cells else (1e-5, 1e-3)
    (ours,) = result.recheck.cases
    assert ours.compliance == pytest.approx(verdict.compliance, rel=compliance)
    assert np.abs(ours.von_mises - verdict.von_mises).max() <= stress * verdict.von_mises.max()


def assert_compliance_holds(result, verdict):
    ratio = verdict.compliance / result.cases[0].compliance
    assert 1 <= ratio <= COMPLIANCE_MARGIN[result.mesh.dimension]


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("triangles", "vts"),
        ("triangles", "fmo"),
        ("quads", "vts"),
        ("quads", "fmo"),
        pytest.param("tetrahedra", "fmo", marks=pytest.mark.slow),
    ],
)
def test_a_cantilever_holds_and_is_not_smeared(name, model):
    result, verdict = judged(name, model)
    assert_compliance_holds(result, verdict)
    assert verdict.compliance <= 1.01 * BEST[name][model]
    assert_recheck_agrees(result, verdict)
    assert result.recheck.holds


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("bracket-2d", "vts"),
        ("bracket-2d", "fmo"),
        ("bracket-quads", "fmo"),
        pytest.param("bracket-3d", "vts", marks=pytest.mark.slow),
        pytest.param("bracket-3d", "fmo", marks=pytest.mark.slow),
    ],
)
def test_a_filleted_bracket_keeps_its_stress_limit(name, model):
    result, verdict = judged(name, model)
    assert result.mesh.curved and all(limit.active for limit in result.constraints)
    assert_compliance_holds(result, verdict)
    margin = STRESS_MARGIN[result.mesh.dimension]
    assert verdict.von_mises.max() <= margin * result.cases[0].stress_limit
    assert_recheck_agrees(result, verdict)
    assert result.recheck.holds


@functools.cache
def plate():
    return judged("bracket-2d", "vts", PLATE)


def test_the_recheck_of_a_plate_uses_the_thickness_measure():
    result, verdict = plate()
    assert_recheck_agrees(result, verdict)
    assert result.recheck.holds == (verdict.von_mises.max() <= 1.05 * result.cases[0].peak_stress)


def test_a_fully_stressed_plate_keeps_its_stress_limit():
    result, verdict = plate()
    assert verdict.von_mises.max() <= STRESS_MARGIN[2] * result.cases[0].stress_limit


@pytest.mark.filterwarnings("ignore::fmo_model.Notice")
def test_the_judge_and_the_recheck_see_through_a_checkerboard():
    result, verdict = judged("triangles", "vts", {"mesh.order": 1})
    assert verdict.compliance > 2 * result.cases[0].compliance
    assert not result.recheck.holds
    (split,) = fmo.recheck(result, split=1).cases
    assert split.compliance == pytest.approx(verdict.compliance, rel=1e-4)
