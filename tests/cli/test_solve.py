import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import fmo_model
from cli.commands import CASES, fmo, solve, spawn, summary
from problem_file.texts import BEAM, write

REPORT_MODULES = """
import atexit, sys
heavy = {"numpy", "scipy", "numba", "matplotlib"}
atexit.register(lambda: print("loaded:", *heavy & set(sys.modules)))
"""


def test_help_loads_nothing_heavy():
    run = spawn("--help", prelude=REPORT_MODULES)
    assert run.returncode == 0
    assert all(name in run.stdout for name in ("solve", "compare", "sweep", "inspect", "example"))
    assert run.stdout.endswith("loaded:\n")
    assert fmo("--version").stdout == f"fmo-model {metadata.version('fmo-model')}\n"


def test_progress_goes_to_stderr_and_results_to_stdout(tmp_path):
    run = fmo("solve", write(tmp_path), "--no-pictures")
    assert run.exit_code == 0
    assert "worst limit" in run.stderr and "\x1b" not in run.stderr and "\r" not in run.stderr
    assert f"{summary('beam-results')['mass']:.6g}" in run.stdout and "optimal" in run.stdout
    assert not list(Path("beam-results").glob("checkpoint*"))
    assert solve("beam.toml", "--quiet").stderr == ""


def test_flags_override_the_file(tmp_path):
    write(tmp_path, BEAM + '[solve]\nformulation = "direct"\nmax_iterations = 50')
    flags = "--formulation pnorm --option p=6 --set case.down.stress=7 --max-iterations 2"
    run = solve("beam.toml", *flags.split(), "--no-bound", "--gap-tolerance", 0.01)
    found = summary()
    assert (run.exit_code, found["status"], found["iterations"]) == (1, "iteration_limit", 2)
    assert (found["lower_bound"], found["cases"][0]["stress_limit"]) == (None, 7)
    assert found["settings"]["gap_tolerance"] == 0.01
    assert "p=6" in found["settings"]["formulation_options"]


def test_start_takes_up_an_earlier_result(tmp_path):
    solve(write(tmp_path), out="first")
    solve("beam.toml", "--start", "first", "--max-iterations", 0)
    assert summary()["mass"] == pytest.approx(summary("first")["mass"])


def test_an_infeasible_problem_exits_1_and_names_the_limit():
    run = solve(CASES / "lshape8_fmo_infeasible.toml")
    assert (run.exit_code, summary()["status"]) == (1, "infeasible")
    assert "case 'down' the stress limit is 6" in run.stdout


def test_a_broken_limit_never_exits_0():
    run = solve(
        CASES / "lshape8_fmo_stress.toml", "--formulation", "penalty", "--option", "stages=1"
    )
    assert (run.exit_code, summary()["status"]) == (1, "limits_exceeded")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--backend ipop", "did you mean 'ipopt'"),
        ("--time-limit nan", "time_limit is nan"),
        ("--max-iterations many", "--max-iterations"),
        ("--max-elements 5", "takes up to 5 elements"),
        ("--option grwth=3", "did you mean 'growth'"),
        ("--set mesh.cells=4,4", "has 2 values"),
        ("--set support.where.x=9", "no node has x = 9"),
        ("--set case.compliance=none", "has no limit"),
        ("--start nowhere", "holds no result"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(tmp_path, flags, message):
    run = solve(write(tmp_path), *flags.split())
    assert run.exit_code == 2 and message in run.stderr
    assert not run.stdout and not Path("out").exists()


def test_a_refused_run_leaves_earlier_results_and_their_checkpoint(tmp_path):
    solve(write(tmp_path), "--max-iterations", 2)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert Path("out/checkpoint.npz") in before
    assert solve("beam.toml", "--max-elements", 5).exit_code == 2
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.parametrize("out", ["beam.toml", "beam.toml/below", "taken"])
def test_an_unwritable_folder_is_found_before_the_solve(tmp_path, out):
    Path("taken/summary.json").mkdir(parents=True)
    run = solve(write(tmp_path), out=out)
    assert run.exit_code == 2
    assert run.stderr.startswith("error: ") and out in run.stderr


def test_a_notice_is_one_plain_line(tmp_path):
    run = solve(write(tmp_path), "--set", "case.strain=99", "--max-iterations", 1, "--quiet")
    (line,) = run.stderr.splitlines()
    assert line.startswith("note: limits on strain")


@pytest.mark.skipif(sys.platform != "linux", reason="RLIMIT_AS is enforced on Linux")
def test_under_a_2_gb_cap_a_billion_cells_are_refused_and_a_small_problem_solves(tmp_path):
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)"
    huge = write(tmp_path, BEAM, ("[6, 3]", "[1000, 1000, 1000]"), name="huge.toml")
    run = spawn("solve", huge, prelude=cap + REPORT_MODULES)
    assert run.returncode == 2
    assert "1,000,000,000 cells" in run.stderr and "Traceback" not in run.stderr
    assert "numba" not in run.stdout
    assert spawn("solve", write(tmp_path), "--no-pictures", prelude=cap).returncode == 0


def test_the_bracket_solves_under_a_stress_limit_that_binds():
    fmo("example", "bracket")
    assert solve("bracket.toml").exit_code == 0
    assert solve("bracket.toml", "--set", "case.hang.stress=none", out="free").exit_code == 0
    assert summary()["cases"][0]["peak_stress"] == pytest.approx(235, rel=1e-3)
    assert summary("free")["cases"][0]["peak_stress"] > 1.2 * 235
    assert summary()["mass"] > summary("free")["mass"]


def own_weight(mesh, support, dimension, limits=""):
    return f"""
        [mesh]
        file = '{mesh}'
        [material]
        model = "vts"
        [[support]]
        {support}
        [[case]]
        compliance_ratio = 2
        {limits}
        load = [{{ body = {[0, -1, 0][:dimension]} }}]
    """


@pytest.mark.slow
def test_the_beams_solve_under_a_stress_limit(tmp_path, shared_meshes):
    text = own_weight(shared_meshes / "skfem_beams.msh", 'group = "fixed"', 3, "stress_ratio = 0.9")
    assert solve(write(tmp_path, text)).exit_code == 0
    (case,) = summary()["cases"]
    assert case["peak_stress"] == pytest.approx(case["stress_limit"], rel=1e-3)


@pytest.mark.filterwarnings("ignore::fmo_model.errors.Notice")
@pytest.mark.parametrize(
    "name",
    [
        "skfem_mixedtriquad.msh",
        "skfem_backward-facing_step.vtu",
        "sfepy_beam_w14.vtk",
        "topopt_MBB.inp",
        "pynastran_solid_bending.bdf",
        "juliafem_hexmeshOverlappingGroups.med",
        "optimism_patch_2_blocks.exo",
    ],
)
def test_a_file_of_each_format_is_solved_from(tmp_path, shared_meshes, name):
    mesh = fmo_model.read_mesh(shared_meshes / name)
    axis = np.ptp(mesh.points, axis=0).argmax()
    low, length = mesh.points[:, axis].min(), np.ptp(mesh.points[:, axis])
    support = f"where = {{ {'xyz'[axis]} = [{low}, {low + 0.1 * length}] }}"
    run = solve(write(tmp_path, own_weight(shared_meshes / name, support, mesh.dimension)))
    found = summary()
    assert (run.exit_code, found["status"], found["elements"]) == (0, "optimal", mesh.element_count)
    assert found["mass"] <= 0.5 * 1.001  # half of the solid design meets the limit
