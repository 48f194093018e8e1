"""On slender beams, where round-off spoils the assembled matrix, beam theory is the judge."""

import numpy as np
import pytest

import fmo_model as fmo
from cli.commands import fmo as command
from fmo_model.fem import factorization, linear
from fmo_model.fem.linear import Way

BEAM = """
[mesh]
shape = "box"
cells = {cells}
size = [{length}, {height}]
order = 2
[material]
model = "vts"
young = {young}
[[support]]
where = {{ x = 0.0 }}
[[case]]
load = [{{ where = {{ x = {length} }}, force = [0.0, -1.0] }}]
{limit}
"""


def beam_file(folder, cells, length, height, young=1.0, limit="compliance_ratio = 2.0"):
    (path := folder / "beam.toml").write_text(BEAM.format(**locals()))
    return path


def cantilever(height, cells=60):
    """Its compliance too: each element bends by the mean of its moment, as in the midpoint rule."""
    body = fmo.Structure(fmo.box((cells, 2), (2, height)), [fmo.Support(fmo.where(x=0))], order=2)
    rho = fmo.Thickness(body, poisson=0)
    down = fmo.equilibrium(rho, fmo.Load(fmo.where(x=2), force=(0, -1)))
    return rho, down, 4 * (2 / height) ** 3 * (1 - 1 / (4 * cells**2))


@pytest.mark.parametrize("way", [*Way, "SuperLU"])
@pytest.mark.parametrize("height", [1e-3, 1e-4])
def test_values_and_gradients_are_a_beams(monkeypatch, way, height):
    if way == "SuperLU":
        monkeypatch.setattr(factorization, "rslab", None)
    else:
        monkeypatch.setattr(linear, "_choose", lambda system: (way, 10.0))
    rho, down, compliance = cantilever(height)
    solid = fmo.Analysis(rho, rho.solid)
    assert solid.value(down.compliance) == pytest.approx(compliance, rel=2e-6)
    assert fmo.Analysis(rho, rho.solid, rough=True).value(down.compliance) == pytest.approx(
        compliance, rel=1e-3
    )
    # The tip's deflection goes through an adjoint solve. Its slopes go as the moment squared.
    slopes = solid.gradient(down.displacement(fmo.where(x=2), "y").mean()).ravel()
    moments = 2 - rho.body.mesh.centroids[:, 0]
    expected = compliance * moments**2 / np.sum(moments**2)
    np.testing.assert_allclose(slopes, expected, atol=1e-4 * expected.max())


def test_a_compliance_ratio_is_of_the_true_solid_compliance(tmp_path):
    result = fmo.read_problem(beam_file(tmp_path, [12, 6], 1.5, 0.0015, 2e11)).solve()
    assert result.cases[0].compliance_limit / 2 == pytest.approx(0.0200, rel=5e-3)
    assert result.status == "optimal" and result.recheck.holds


def test_a_beam_20000_times_as_long_as_high_is_optimized(tmp_path):
    path = beam_file(tmp_path, [60, 2], 2.0, 1e-4, limit="compliance = 6.4e13")
    result = fmo.read_problem(path).solve()
    # Twice the solid's compliance. ρ goes as the moment, which saves a quarter of a uniform ½.
    assert result.status == "optimal" and result.mass == pytest.approx(3 / 8, rel=2e-3)
    assert result.cases[0].compliance == pytest.approx(6.4e13, rel=1e-3)
    assert result.recheck.cases[0].compliance == pytest.approx(6.4e13, rel=2e-3)


def test_a_sound_solution_is_the_factors_own():
    rho, down, _ = cantilever(0.5)
    body, free = rho.body, rho.body.free_dofs
    solve = body.factorizer.numeric(body.assembler.assemble(rho.material.elasticity(rho.solid)))
    found = fmo.Analysis(rho, rho.solid).state(down).displacement
    np.testing.assert_array_equal(found[free], solve(down.force[None, free])[0])


@pytest.mark.parametrize("limit", ["compliance_ratio = 2.0", "compliance = 1e17"])
def test_what_cannot_be_mended_is_refused(tmp_path, limit):
    rho, down, _ = cantilever(1e-5)
    with pytest.raises(fmo.InputError, match=r"ill-conditioned.*less slender"):
        fmo.Analysis(rho, rho.solid).value(down.compliance)
    path = beam_file(tmp_path, [60, 2], 2.0, 1e-5, limit=limit)
    for arguments in (["inspect", path], ["solve", path, "--out", tmp_path / "run"]):
        refused = command(*arguments)
        assert refused.exit_code == 2 and "ill-conditioned" in refused.stderr
