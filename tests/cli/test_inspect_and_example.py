import json
from pathlib import Path

import pytest

import fmo_model
from cli.commands import CASES, fmo
from fmo_model.cli.example import EXAMPLES


def test_a_mesh_as_json():
    facts = json.loads(fmo("inspect", EXAMPLES / "bracket.msh", "--json").stdout)
    assert (facts["dimension"], sorted(facts["groups"])) == (2, ["body", "hole", "wall"])
    assert facts["elements"] == facts["group_sizes"]["body"]["elements"]
    assert facts["nodes"] == facts["group_sizes"]["body"]["nodes"]
    assert facts["measure"] == pytest.approx(6400 + 3.1416 * (20**2 / 2 - 8**2), rel=1e-3)
    assert facts["extent"] == {"x": [0, 120], "y": [0, 100]}
    assert not list(Path().iterdir())


def test_a_problem_shows_its_selections_and_its_solid_design():
    """A bar of length 3 and unit section under a unit pull."""
    facts = json.loads(fmo("inspect", CASES / "bar_vts.toml", "--json").stdout)
    assert [(each["nodes"], each["fix"]) for each in facts["supports"]] == [(3, ["x"]), (1, ["y"])]
    (case,) = facts["cases"]
    assert case["loads"][0]["extent"] == {"x": [3, 3], "y": [0, 1]}
    assert case["resultant"] == pytest.approx([1, 0])
    assert (case["solid_compliance"], case["solid_peak_stress"]) == pytest.approx((3, 1))

    assert "compliance 3, peak stress 1" in fmo("inspect", CASES / "bar_vts.toml").stdout
    assert Path("bar_vts-inspect.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("limit", ["", "compliance_ratio = 2\nstress_ratio = 0.5"])
def test_inspecting_needs_neither_limits_nor_a_solve(monkeypatch, limit):
    monkeypatch.delattr(fmo_model.Problem, "solve")
    text = (CASES / "bar_vts.toml").read_text()
    Path("bar.toml").write_text(text.replace("compliance = 10.0", limit))
    run = fmo("inspect", "bar.toml", "--no-pictures")
    assert run.exit_code == 0
    assert "compliance = 6" in run.stdout if limit else "has no limit yet" in run.stderr


def test_a_damaged_mesh_exits_2():
    Path("cut.msh").write_bytes((EXAMPLES / "bracket.msh").read_bytes()[:3000])
    run = fmo("inspect", "cut.msh", "--json")
    assert (run.exit_code, run.stdout) == (2, "") and "cut.msh" in run.stderr


def test_each_listed_example_is_written_with_all_that_it_needs():
    names = [line.split()[0] for line in fmo("example").stdout.splitlines()]
    assert names[0] == "lshape" and {"bracket", "cantilever", "lshape-3d"} <= set(names)
    for name in names:
        assert fmo("example", name).exit_code == 0
        assert fmo_model.read_problem(f"{name}.toml").tables["case"]
    assert Path("bracket.geo").exists()
    assert "did you mean 'lshape'" in fmo("example", "lshap").stderr


def test_an_edited_example_is_not_overwritten():
    assert fmo("example", "bracket").exit_code == fmo("example", "bracket").exit_code == 0
    Path("bracket.toml").write_text("mine")
    assert fmo("example", "bracket").exit_code == 2
    assert Path("bracket.toml").read_text() == "mine"
    assert fmo("example", "bracket", "--force").exit_code == 0
    assert Path("bracket.toml").read_bytes() == (EXAMPLES / "bracket.toml").read_bytes()
