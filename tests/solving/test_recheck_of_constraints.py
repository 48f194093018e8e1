"""The recheck works out every constraint and the objective, or names what it cannot."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import fmo_model as fmo
from cli.commands import fmo as command
from cli.commands import solve, summary
from fem.distorted import clamped, distorted_mesh
from fmo_model.extending import CaseResponse, Response
from fmo_model.results.archive import write_result

pytestmark = pytest.mark.filterwarnings("ignore::fmo_model.Notice")

CORNER = """
[mesh]
shape = "box"
cells = [8, 4]
size = [2.0, 1.0]
order = 2
[material]
model = "fmo"
[[support]]
where = { x = 0.0 }
[[case]]
name = "a"
load = [{ where = { x = 2.0 }, force = [0.0, -1.0] }]
compliance_ratio = 3.0
displacement = [{ where = { x = 2.0, y = 1.0 }, axis = "y", limit = 30.0 }]
"""
TIP = fmo.where(x=1)


def analysed(goal, constraints, start=None):
    problem = fmo.Problem(fmo.Minimize(goal), constraints)
    return problem.solve(max_iterations=0, bound=False, start=start)


def loaded(mesh, order):
    rho = fmo.Thickness(clamped(mesh, order))
    return rho, fmo.equilibrium(rho, fmo.Load(TIP, force=(0, -1, 0)[: mesh.dimension]), name="down")


def test_a_displacement_that_only_the_coarse_mesh_keeps_small_fails(tmp_path):
    (tmp_path / "corner.toml").write_text(CORNER)
    printed = solve(tmp_path / "corner.toml", out=tmp_path / "run").stdout
    found = summary(tmp_path / "run")["recheck"]
    stiffness, moved = found["constraints"]
    assert not found["holds"] and 0 < stiffness["excess"] < 0.05 < moved["excess"]
    assert f"{moved['text']} is exceeded by" in printed and "fails its recheck" in printed
    assert json.loads(command("check", tmp_path / "run", "--json").stdout) == found

    result, fine = fmo.load_result(tmp_path / "run"), fmo.box((16, 8), (2, 1))
    parents = np.ravel_multi_index((fine.centroids * 4).astype(int).T, (8, 4))
    design = fmo.FreeMaterial(clamped(fine, 2), averaging=0)
    case = fmo.equilibrium(design, fmo.Load(fmo.where(x=2), force=(0, -1)))
    corner = abs(case.displacement(fmo.where(x=2, y=1), "y"))[0]
    expected = fmo.Analysis(design, result.elasticity[parents]).value(corner)
    assert 30 * (1 + moved["excess"]) == pytest.approx(expected, rel=2e-3)


def statement(rho, down):
    """An objective, and functions that are each limited."""
    moved, stress = down.displacement(TIP, "y"), down.von_mises
    return down.compliance * rho.mass - moved.mean(), [
        fmo.max(abs(moved), 3 * stress[1]),
        fmo.pnorm(stress / rho.density, 6) + down.strain[[0, 2]].sum(),
        fmo.logsumexp(down.strain) - moved[0],
        stress**2 * fmo.exp(rho.density),
        rho.density[:3] + rho.mass,
    ]


@pytest.mark.parametrize("kind", ["triangle", "quad", "mixed3d"])
def test_any_expression_has_its_value_at_second_order(kind, tmp_path):
    mesh = distorted_mesh(kind)
    rho, down = loaded(mesh, 1)
    blocks = np.random.default_rng(0).uniform(0.2, 1, rho.solid.shape)
    goal, functions = statement(rho, down)
    start = replace(analysed(rho.mass, [down.compliance <= 1e4]), blocks=blocks)
    result = analysed(goal, [x <= 1e4 for x in functions], start)

    rho, down = loaded(mesh, 2)
    richer, (goal, functions) = fmo.Analysis(rho, blocks), statement(rho, down)
    expected = [np.max(richer.value(x)) for x in functions]
    write_result(tmp_path / "result.npz", result, {})
    copies = fmo.load_result(tmp_path), pickle.loads(pickle.dumps(result))
    for found in (result.recheck, copies[0].recheck, *map(fmo.recheck, copies)):
        assert [1e4 * (1 + x.excess) for x in found.constraints] == pytest.approx(expected, 2e-3)
        assert found.objective == pytest.approx(richer.value(goal), rel=1e-3)


@pytest.mark.parametrize("kind", ["triangle", "quad", "tetra", "mixed3d"])
def test_displacements_are_read_at_their_own_nodes(kind):
    """Under a uniform pull they are the same on every mesh, and differ from node to node."""
    rho = fmo.Thickness(clamped(distorted_mesh(kind), 2), poisson=0)
    pull = fmo.equilibrium(rho, fmo.Load(TIP, pressure=-1))
    moved = pull.displacement(fmo.where(x=(0.01, 1)), "x", mid_sides=True)
    places = rho.body.space.points[:, 0]
    result = analysed(rho.mass, [fmo.pnorm(moved - places[places >= 0.01]) <= 1])
    assert result.recheck.constraints[0].excess == pytest.approx(-1, abs=5e-3)


class Motion(CaseResponse):
    def evaluate(self, analysis):
        return np.linalg.norm(analysis.state(self.case).displacement[: self.corners])

    def adjoint(self, analysis, seed, slopes):
        u = analysis.state(self.case).displacement
        slopes.add_displacement(self.case, seed * u / np.linalg.norm(u))

    @property
    def corners(self):
        return self.variable.body.mesh.points.size


class Energy(Motion):
    def evaluate(self, analysis):
        state = analysis.state(self.case)
        return np.vdot(state.strain, state.stress)


class Spread(Response):
    def evaluate(self, analysis):
        return np.mean(analysis.density**2)

    def adjoint(self, analysis, seed, slopes):
        slopes.add_density(seed * 2 * analysis.density / len(analysis.density))


def test_a_users_response_is_checked_where_its_code_is_and_named_elsewhere(tmp_path):
    rho, down = loaded(fmo.box((8, 8)), 1)
    limits = [Motion(rho, down) <= 90, Spread(rho) <= 2, Energy(rho, down) <= 20]
    result = analysed(Motion(rho, down), limits)
    rho, down = loaded(result.mesh, 2)
    motion = fmo.Analysis(rho, result.blocks).value(Motion(rho, down))
    assert result.recheck.objective == pytest.approx(motion, rel=1e-4)
    assert result.objective < 0.995 * motion
    excesses = [x.excess for x in result.recheck.constraints]
    assert excesses == [pytest.approx(motion / 90 - 1, abs=1e-4), -0.5, None]
    assert "could not be rechecked" in result.message
    assert "could not be checked for Energy(down) ≤ 20." in result.notices[-1]

    result.save(tmp_path)
    assert summary(tmp_path)["recheck"]["constraints"][2] == {
        "text": "Energy(down) ≤ 20",
        "excess": None,
    }
    assert "not checked" in (tmp_path / "report.html").read_text()
    later = fmo.recheck(fmo.load_result(tmp_path))
    assert [x.excess for x in later.constraints] == [None, -0.5, None] and later.objective is None
    printed = command("check", tmp_path).stdout
    assert "the objective; Motion(down) ≤ 90; Energy(down) ≤ 20" in printed
    assert "Motion(down) ≤ 90: not checked" in printed


def test_the_objective_counts_whatever_its_constant():
    rho, down = loaded(fmo.box((8, 8)), 1)
    result = analysed(down.compliance**6 + 1e9, [rho.mass <= 2])
    assert fmo.recheck(replace(result, objective_constant=0.0)).holds
    found = fmo.recheck(replace(result, objective_constant=1e9))
    assert not found.holds and "its objective is" in found.message
    assert found.cases[0].compliance < 1.05 * result.cases[0].compliance


def test_the_gap_is_of_the_objective_less_its_constant():
    rho, down = loaded(fmo.box((2, 2)), 1)
    result = analysed(down.compliance, [rho.mass <= 2])
    shifted = replace(result, objective=0.1, objective_bound=-1.2, objective_constant=-129.9)
    assert shifted.gap == pytest.approx(0.01)
    assert replace(shifted, objective_constant=0.1).gap is None


def test_many_broken_limits_make_a_short_message(tmp_path):
    rho, down = loaded(fmo.box((2, 20)), 1)
    moved = -down.displacement(TIP, "y")
    values = fmo.Analysis(rho, rho.solid).value(moved)
    result = analysed(rho.mass, [x <= value for x, value in zip(moved, values, strict=True)])
    assert all(x.excess > 0.05 for x in result.recheck.constraints)
    assert "and 17 more limits are exceeded" in result.recheck.message
    write_result(tmp_path / "result.npz", result, {})
    assert "and 9 more" in command("check", tmp_path).stdout


@pytest.mark.parametrize("base", [Response, CaseResponse])
@pytest.mark.parametrize("afresh", [False, True])
def test_a_response_that_analyses_another_design_is_named_and_not_passed(base, afresh):
    rho, down = loaded(fmo.box((4, 2), (1, 0.5)), 1)

    class Eroded(base):
        def evaluate(self, analysis):
            blocks = 0.8 * analysis.blocks
            other = fmo.Analysis(rho, blocks) if afresh else analysis.at(blocks)
            return np.float64(other.state(down).compliance)

        def adjoint(self, analysis, seed, slopes):
            analysis.state(down)
            slopes.of(down).compliance += seed[:, 0] / 0.8

    eroded = Eroded(rho) if base is Response else Eroded(rho, down)
    result = analysed(rho.mass, [eroded <= 100, down.compliance <= 100])
    for found in (result.recheck, fmo.recheck(result)):
        assert found.unchecked == [result.constraints[0].text]
