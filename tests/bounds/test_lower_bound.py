"""The lower bound is never above the optimum, and is near the relaxation's value."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmo_model as fmo
from bounds.random_problems import make, random_case, random_design
from fmo_model.bounds import duality
from fmo_model.bounds.duality import CaseLimits, Witness, mass_bound
from fmo_model.bounds.implied import element_limits, measuring_material
from fmo_model.symbolic.responses import STRESS_TOLERANCE, TOLERANCE

pytestmark = pytest.mark.filterwarnings("ignore:limits on strain")

CASES = Path(__file__).parents[1] / "cases"
with (CASES / "expected.csv").open() as table:
    RELAXED = {
        row["case"]: float(row["relaxation_mass"])
        for row in csv.DictReader(table)
        if int(row["elements"]) < 1000 and row["relaxation_mass"] != "inf"
    }


def highest_bound(result):
    """The result's own is capped at its mass, which could hide a wrong one."""
    return max([result.lower_bound, *(row.lower_bound or 0 for row in result.history)])


@pytest.mark.parametrize("name", RELAXED)
def test_shared_cases(name):
    result = fmo.read_problem(CASES / f"{name}.toml").problem().solve(recheck=False)
    assert highest_bound(result) <= RELAXED[name] * (1 + 1e-5)
    assert result.lower_bound >= RELAXED[name] * 0.997


def design_at_its_limits(random):
    """A random design, and for two cases the limits that it only just meets."""
    variable = random_design(random)
    bounds = variable.bounds
    factors = random.normal(size=variable.solid.shape) * 10 ** random.uniform(-2, 0.5)
    design = fmo.Analysis(variable, bounds.project(variable.upper * factors @ factors.mT))
    cases = [random_case(random, variable, name) for name in ("first", "second")]
    kinds = [["von_mises"], ["von_mises"], ["strain"], ["von_mises", "strain"]][random.integers(4)]
    stated = [
        measure <= np.where(random.random(bounds.count) < 0.2, np.inf, design.value(measure))
        for measure in (getattr(case, kind) for case in cases for kind in kinds)
    ]
    problem = fmo.Problem(fmo.Minimize(variable.mass), stated)
    material, limits = measuring_material(problem), []
    for case in cases:
        capacity = np.minimum(*element_limits(problem, case, material).values())
        capacity *= np.sqrt(variable.body.mesh.volumes)
        limits.append(CaseLimits(case, design.value(case.compliance), capacity, material))
    return design, limits


@given(st.integers(0, 10**6))
def test_no_fields_prove_anything_against_a_feasible_design(seed):
    random = np.random.default_rng(seed)
    design, limits = design_at_its_limits(random)
    variable = design.variable
    states = design.deformations([each.case for each in limits])

    def noisy(field, noise):
        return field + noise * np.abs(field).max() * random.normal(size=field.shape)

    # From garbage to the design's own fields, where the inequality holds with equality.
    for noise in (1e3, 1, 1e-2, 0):
        scale = random.choice([-1, 1e-30, 1, 1e30])
        witnesses = []
        for each, state in zip(limits, states, strict=True):
            flow = state.stress @ each.material.stress_root
            flow *= 10 ** random.uniform(-3, 0) * np.abs(state.strain).max() / np.abs(flow).max()
            fields = (scale * noisy(field, noise) for field in (state.displacement, flow))
            witnesses += [Witness.of(each, *fields), Witness.of(each, state.displacement)]
        for witness in witnesses:
            slope, level = witness.cut(design.materials)
            assert np.sum(slope * design.materials) >= level - 1e-7 * witness.limits.compliance
            assert max(witness.floors()) <= 1 + 1e-7
        weights = random.uniform(-0.2, 1, 4) / [x.limits.compliance for x in witnesses]
        bound = mass_bound(variable, witnesses, weights, random.choice([1, 50]) * variable.solid)
        assert bound.value <= design.value(variable.mass) * (1 + 1e-7)
        # The same design, where it is over its limits by just their tolerances.
        tight = [x.eased(1 / (1 + TOLERANCE), 1 / (1 + STRESS_TOLERANCE)) for x in witnesses]
        bound = mass_bound(variable, tight, weights, design.blocks)
        if bound.value < np.inf:
            assert bound.value - bound.slack <= design.value(variable.mass) * (1 + 1e-7)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("value", [0, np.nan, np.inf])
@pytest.mark.parametrize("seed", range(4))
def test_fields_that_are_zero_or_not_finite_prove_nothing(seed, value):
    design, (limits, _) = design_at_its_limits(np.random.default_rng(seed))
    variable = design.variable
    witness = Witness.of(limits, np.full_like(limits.case.force, value))
    assert not witness.floors()[0] > 1
    assert mass_bound(variable, [witness], np.ones(1), design.blocks).value <= design.value(
        variable.mass
    )


@given(st.integers(0, 10**6))
def test_the_closed_form_finds_the_best_multiplier(seed):
    design, (limits, _) = design_at_its_limits(np.random.default_rng(seed))
    variable, (state,) = design.variable, design.deformations([limits.case])
    witness = Witness.of(replace(limits, compliance=1.01 * limits.compliance), state.displacement)
    slope, level = witness.cut(design.materials)
    slope = variable.map.pull_back(slope)
    slopes, volumes = np.linalg.eigvalsh(slope).T, variable.body.volume_fractions
    bends = 1 / (slopes / volumes)[slopes > 1e-9 * slopes.max()]
    best = max(
        t * level + variable.bounds.minimum_linear(volumes - t * slopes).sum() for t in [0, *bends]
    )
    assert mass_bound(variable, [witness], np.ones(1), design.blocks).value == pytest.approx(
        best, 1e-5
    )


@pytest.mark.parametrize("seed", range(1, 19))
def test_no_design_of_ipopt_contradicts_a_bound_or_a_proof(seed):
    problem = make(seed)
    ours = problem.solve()
    theirs = problem.solve("ipopt", "direct", bound=False, max_iterations=150)
    relaxed = problem.solve("sdp-relaxation", bound=False)
    if ours.status == "infeasible":
        assert not theirs.limits_met
        assert relaxed.status == "failed"
    if theirs.limits_met:
        assert highest_bound(ours) <= theirs.mass * (1 + 1e-5)
    if ours.status == "optimal":
        assert ours.mass <= relaxed.mass * 1.00101


def cantilever(length=1.0, modulus=1.0, force=1.0):
    body = fmo.Structure(fmo.box((6, 3), (2 * length, length)), [fmo.Support(fmo.where(x=0))])
    design = fmo.FreeMaterial(body, 1e-3 * modulus, modulus)
    return design, fmo.equilibrium(design, fmo.Load(fmo.where(x=2 * length), force=(0, -force)))


def test_units_and_the_way_of_writing_do_not_change_the_bound():
    E, case = cantilever()
    plain = fmo.Problem(fmo.Minimize(E.mass), [case.compliance <= 70, case.von_mises <= 8]).solve()
    E, case = cantilever(length=500, modulus=2e11, force=1e4)
    limits = [-case.compliance * 2e11 >= -70e8, (case.von_mises - 160) / 7 <= 0]
    scaled = fmo.Problem(fmo.Minimize(1e-3 * E.mass), limits).solve()
    assert scaled.lower_bound / 2e11 == pytest.approx(plain.lower_bound, rel=1e-3)


def test_other_constraints_are_dropped_and_other_objectives_have_no_bound():
    E, case = cantilever()
    limit = case.compliance <= 70
    optimum = fmo.Problem(fmo.Minimize(E.mass), [limit]).solve("sdp", bound=False).mass
    result = fmo.Problem(fmo.Minimize(E.mass), [limit, E.density >= 0.3]).solve()
    assert result.status == "stationary"
    assert 0.997 * optimum <= result.lower_bound <= optimum < 0.99 * result.mass

    result = fmo.Problem(fmo.Minimize(-E.mass), [limit]).solve(max_iterations=5)
    assert result.lower_bound is None
    assert result.status != "optimal"


def bar(material, **options):
    """Its stress is 0.1 everywhere, so a strain of ε needs a stiffness of 0.1/ε."""
    held = [fmo.Support(fmo.where(x=0), ["x"]), fmo.Support(fmo.where(x=0, y=0), ["y"])]
    design = material(fmo.Structure(fmo.box((4, 2), (2, 1)), held), **options)
    return design, fmo.equilibrium(design, fmo.Load(fmo.where(x=2), force=(0.1, 0)))


@pytest.mark.parametrize("measure", ["density", "thickness"])
@pytest.mark.parametrize("young", [1, 2e11])
def test_a_strain_limit_alone_proves_a_sheet_optimal(measure, young):
    rho, case = bar(fmo.Thickness, young=young, poisson=0.3, stress_measure=measure)
    result = fmo.Problem(fmo.Minimize(rho.mass), [case.strain <= 0.5 / young]).solve()
    assert result.status == "optimal"
    assert 0.998 <= highest_bound(result) / (0.2 * np.hypot(1, 0.3)) <= 1 + 1e-9


@pytest.mark.parametrize(
    ("material", "least"), [(fmo.FreeMaterial, 0.1), (fmo.Thickness, 0.1 * np.hypot(1, 0.3))]
)
def test_a_strain_limit_out_of_reach_is_refuted(material, least):
    design, case = bar(material)
    result = fmo.Problem(fmo.Minimize(design.mass), [case.strain <= 0.05]).solve()
    assert result.status == "infeasible" and "the strain limit is 0.05" in result.message
    assert 0.99 * least < float(re.search(r"below ([\d.]+):", result.message)[1]) <= least
    both = fmo.Problem(fmo.Minimize(design.mass), [case.strain <= 0.05, case.von_mises <= 9])
    assert "limits on stress and strain cannot be met" in both.solve().message


@pytest.mark.parametrize(
    "name", ["lshape8_fmo", "lshape8_vts", "lshape8_fmo_trace", "lshape8_vts_stress"]
)
def test_a_tighter_tolerance_gives_no_worse_bound(name):
    problem = fmo.read_problem(CASES / f"{name}.toml").problem()
    results = [problem.solve(gap_tolerance=x, recheck=False) for x in (1e-2, 1e-3, 1e-4, 1e-5)]
    bounds = [highest_bound(result) for result in results]
    assert bounds == sorted(bounds)


@pytest.mark.parametrize("of_mass", [False, True])
@pytest.mark.parametrize("share", [1e-6, 0.03, 0.5, 0.99, 2])
def test_halving_finds_the_rate_that_sorting_does(monkeypatch, of_mass, share):
    variable = fmo.FreeMaterial(fmo.Structure(fmo.box((9, 7)), [fmo.Support(fmo.where(x=0))]))
    slopes = np.random.default_rng(0).integers(0, 40, (3, 63)) ** 2.0  # with many ties
    amount = share * (3 if of_mass else slopes.sum())
    by_sorting = duality._marginal_rate(variable, slopes, amount, of_mass)
    monkeypatch.setattr(duality, "_SORTED", 1)
    assert duality._marginal_rate(variable, slopes, amount, of_mass) == by_sorting
