"""The collection's problems, its known values, and optima from elsewhere."""

import math
from pathlib import Path

import numpy as np
import pytest

import fmo_model as fmo
from fmo_model.collection.known import known_values
from fmo_model.collection.members import (
    HUGE_CELLS,
    MEMBERS,
    PROBLEMS,
    Member,
    matching,
    measured_cuts,
)
from fmo_model.problem_file.file import parse_problem
from fmo_model.studies.plan import outline
from reference import assert_within_limits

pytestmark = pytest.mark.filterwarnings("ignore:limits on strain")


def read(name, values=None):
    return parse_problem(MEMBERS[name].text, Path(name), values)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_sizes_are_one_problem(problem):
    """A support or a load that missed a grid line would move the solid's compliance or the load."""
    files = [read(f"{problem}-vts-{size}") for size in ("small", "medium", "large")]
    if problem in HUGE_CELLS:
        files.append(parse_problem(Member(problem, "vts", "huge").text_at(1.0), Path(problem)))
        assert files[-1].mesh.element_count == pytest.approx(10_000, rel=0.05)
    assert (problem in HUGE_CELLS) == (files[0].mesh.dimension == 2)
    assert all(not file.mesh.notices for file in files)
    counts = [file.mesh.element_count for file in files]
    assert counts[1] > 2 * counts[0] and counts[2] > 2 * counts[1]
    assert [file.mesh.measure for file in files] == pytest.approx(
        [files[0].mesh.measure] * len(files), 1e-4
    )
    moments = []
    for stated in map(outline, files):
        body = stated.variable.body
        points, held = body.space.points, body.fixed.any(axis=1)
        loads = [points.T @ case.force.reshape(points.shape) for case in stated.cases]
        moments.append(np.r_[np.ravel(loads), points[held].min(axis=0), points[held].max(axis=0)])
    assert np.allclose(moments, moments[0], atol=1e-4)


def test_each_member_has_a_source_a_best_known_mass_and_a_bound():
    assert len(PROBLEMS) >= 12 and known_values().keys() == MEMBERS.keys()
    for name, member in MEMBERS.items():
        known = known_values()[name]
        assert "# The shape follows" in member.text and "$" not in member.text
        assert 0.5 * known.best < known.bound < 1.002 * known.best


@pytest.mark.parametrize("name", ["portal-vts-small", "crack-fmo-small", "thinbeam-vts-small"])
def test_ipopt_confirms_a_known_value(name):
    result, known = read(name).solve("ipopt", "direct", recheck=False), known_values()[name]
    assert_within_limits(result)
    assert known.bound <= result.mass == pytest.approx(known.best, rel=1e-3)


def test_a_deep_member_is_its_mild_one_under_a_lower_limit():
    deep = [each for each in MEMBERS.values() if each.deep]
    assert len(deep) >= 12
    for member in deep:
        mild, known = MEMBERS[member.name.removesuffix("-deep")], known_values()
        assert member.limit < mild.limit and member.text_at(mild.limit) == mild.text
        assert 0.05 <= float(measured_cuts()[member.name]["binding"]) <= 0.30
        assert known[member.name].best > known[mild.name].best


@pytest.mark.parametrize("name", ["portal-vts-small-deep", "crack-vts-small-deep"])
def test_ipopt_confirms_a_deep_cut(name):
    result, known = read(name).solve("ipopt", "direct", recheck=False), known_values()[name]
    assert_within_limits(result)
    assert known.bound <= result.mass == pytest.approx(known.best, rel=2e-3)
    assert 0.05 <= np.mean(result.cases[0].von_mises > 0.99 * MEMBERS[name].limit) <= 0.30


@pytest.mark.parametrize("model", ["fmo", "vts"])
def test_the_annulus_approaches_its_closed_form(model):
    """The ring carries the shear T/(2πr²) whatever its design, so each radius is sized alone."""
    errors = []
    for size in ("small", "medium", "large"):
        (case,) = read(name := f"annulus-{model}-{size}").tables["case"]
        shear = math.log(4) / (math.pi * (1 - 1 / 16))  # its mean, between the radii 1/4 and 1
        if model == "vts":
            exact = math.sqrt(3) * shear / case["stress"]
        else:
            # The strain is the same everywhere, so the compliance limit is one on strain too.
            compliance = case["compliance_ratio"] * (4**2 - 1) / (2 * math.pi)
            strain = min(case["strain"], compliance / (math.sqrt(2) * math.log(4)))
            exact = math.sqrt(2) * shear / strain + 2e-3
        errors.append(known_values()[name].best / exact - 1)
    coarse, medium, fine = errors
    # Within an element the stress turns and the material cannot, which costs FMO an error in h.
    rate = 3.5 if model == "vts" else 2
    assert coarse > rate * medium > rate**2 * fine > 0
    assert abs(8 * fine - 6 * medium + coarse) / 3 < 0.005  # at h = 0, by Richardson's rule


def test_the_stiffest_annulus_has_its_closed_form():
    """A ring of elements whose radii differ by the factor exp(h) needs sinh(h)/h times as much."""
    values = {"case.stress": None, "case.compliance": 12.0}
    result = read("annulus-vts-small", values).solve(recheck=False)
    modulus, area, h = 1 / 2.6, math.pi * (1 - 1 / 16), math.log(4) / 5
    exact = math.log(4) ** 2 / (modulus * 12 * area) * (math.sinh(h) / h) ** 2
    assert result.status == "optimal" and result.mass == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("backend", ["penscp", "mma", "ipopt", "sdp"])
@pytest.mark.parametrize(
    ("cells", "size", "axis", "lower", "upper", "published"),
    [((4, 4), (8, 4), 0, 1e-7, 1.0, 47.999993), ((20, 10), (20, 10), 1, 1e-4, 1.2, 546.89677)],
)
def test_the_optima_of_penlabs_regression_suite(
    backend, cells, size, axis, lower, upper, published
):
    """The values are PENLAB's. Its loads are inferred."""
    body = fmo.Structure(fmo.box(cells, size), [fmo.Support(fmo.where(x=0))])
    rho = fmo.Thickness(body, lower=lower, upper=upper, young=2, poisson=0)
    loads = [
        fmo.Load(
            fmo.where(x=size[0], y=size[1] * (0.5 + step / cells[1])), force=force * np.eye(2)[axis]
        )
        for step, force in ((-1, 1), (0, 2), (1, 1))
    ]
    case = fmo.equilibrium(rho, loads)
    result = fmo.Problem(fmo.Minimize(case.compliance), [rho.mass <= 1 / 3]).solve(
        backend, recheck=False
    )
    assert result.solved and result.objective == pytest.approx(published, rel=1e-3)
    assert result.objective_bound <= published * (1 + 1e-6)


def test_parts_of_the_collection_by_name():
    assert [len(matching(x)) for x in ("lbracket", "VTS_small", "small-vts", "*3d-*")] == [
        6,
        12,
        12,
        12,
    ]
    for name in MEMBERS:
        assert [each.name for each in matching(name)] == [name]
    assert matching("deep") == [x for x in MEMBERS.values() if x.deep and x.size != "huge"]
    with pytest.raises(fmo.InputError, match="did you mean 'portal'"):
        matching("portl")


@pytest.mark.parametrize(
    ("shape", "cells", "area"),
    [
        ("lbracket", [5, 10], 0.64),
        ("portal", [12, 3], 1 - 35 / 144),
        ("hole", [3, 8], 1 - 0.04 * math.pi),
        ("annulus", [2, 24], math.pi * 15 / 64),
    ],
)
@pytest.mark.parametrize("depth", [[], [2]])
def test_a_shape_has_its_area(shape, cells, area, depth):
    values = {
        "mesh.shape": shape,
        "mesh.cells": cells + depth,
        "mesh.size": [2, 3, 1][: 2 + len(depth)],
    }
    mesh = read("mbb-vts-small", values).mesh
    assert mesh.measure == pytest.approx(6 * area, rel=1e-4) and not mesh.notices


def test_a_grid_must_meet_the_corner_of_the_plate_with_a_hole():
    with pytest.raises(fmo.InputError, match="misses the shape's corner"):
        read("hole-vts-small", {"mesh.cells": [3, 3]})
    assert not read("annulus-vts-small", {"mesh.cells": [3, 9]}).mesh.notices
