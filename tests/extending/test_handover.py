"""Problems in the hands of other solvers: CVXPY's, CasADi's, and CSDP through a file."""

import re
import shutil
import subprocess

import casadi as ca
import cvxpy as cp
import pytest

import fmo_model as fmo
from cli.commands import fmo as command
from fmo_sdp import Sdp
from ipopt.structures import cantilever, compliance_limits, when_solid
from reference import CASES, EXPECTED, best_mass, problem

CONVEX = ["bar_fmo", "bar_vts", "lshape8_fmo", "lshape8_fmo_trace", "lshape8_vts"]
needs_csdp = pytest.mark.skipif(shutil.which("csdp") is None, reason="CSDP is not installed")


def csdp(path):
    output = subprocess.run(["csdp", path], capture_output=True, text=True).stdout
    assert "Success" in output, output
    return -float(re.search(r"Primal objective value: (\S+)", output)[1])


@needs_csdp
@pytest.mark.parametrize("name", [*CONVEX, "lshape8_vts_stress", "lshape8_vts_thickness"])
@pytest.mark.slow
def test_csdp_solves_an_exported_file(name, tmp_path):
    flags = ["--relax"] * (name not in CONVEX)
    assert (
        command("export", CASES / f"{name}.toml", "--to", tmp_path / "a.dat-s", *flags).exit_code
        == 0
    )
    expected = float(EXPECTED[name]["relaxation_mass"])
    assert csdp(tmp_path / "a.dat-s") == pytest.approx(expected, rel=1e-5)


@needs_csdp
@pytest.mark.parametrize("averaging", [0, 0.3])
def test_the_file_has_the_value_of_any_convex_objective(averaging, tmp_path):
    body = cantilever("vts", passive=True)[0].body
    design = fmo.Thickness(body, young=2e5, averaging=averaging)
    bend, pull = (
        fmo.equilibrium(design, fmo.Load(fmo.where(x=2), force=f)) for f in [(0, 9), (9, 0)]
    )
    objective = fmo.Minimize(bend.compliance + design.mass / 10 + 0.01)
    limits = [design.mass <= 0.4, pull.compliance <= 3 * when_solid(design, pull.compliance)]
    stated = fmo.Problem(objective, limits)
    (tmp_path / "a.dat-s").write_text("\n".join(stated.to_cvxpy().sdpa_lines()) + "\n")
    assert csdp(tmp_path / "a.dat-s") == pytest.approx(stated.solve("sdp").objective, rel=1e-5)


@pytest.mark.parametrize("name", ["lshape8_fmo", "lshape8_vts"])
def test_scs_through_cvxpy(name):
    handed = problem(name).to_cvxpy()
    with pytest.raises(fmo.InputError, match="no solution to judge yet"):
        handed.result()
    assert handed.problem.solve(solver=cp.SCS) == pytest.approx(best_mass(name), rel=1e-3)
    result = handed.result()
    assert result.mass == pytest.approx(best_mass(name), rel=1e-3)
    assert result.backend == "cvxpy-scs" and result.recheck is not None
    assert result.lower_bound == pytest.approx(best_mass(name), rel=2e-3)


def test_the_back_end_takes_any_installed_solver():
    file = fmo.read_problem(CASES / "lshape8_vts.toml", {"solve.sdp.solver": "SCS"})
    assert file.solve("sdp").mass == pytest.approx(best_mass("lshape8_vts"), rel=1e-3)
    assert "failed" in problem("lshape8_fmo").solve(Sdp(solver="scipy")).status
    with pytest.raises(fmo.InputError, match=r"solver is 'sedumi'.*clarabel"):
        Sdp(solver="sedumi")


def test_the_convex_routes_refuse_stress_limits_and_offer_the_relaxation(tmp_path):
    name = "lshape8_vts_stress"
    with pytest.raises(fmo.InputError, match=r"not convex.*relax=True"):
        problem(name).to_cvxpy()
    run = command("export", CASES / f"{name}.toml", "--to", tmp_path / "a.dat-s")
    assert run.exit_code == 2 and "--relax" in run.stderr and not list(tmp_path.iterdir())
    relaxed = problem(name).to_cvxpy(relax=True)
    relaxed.problem.solve(solver=cp.CLARABEL)
    assert relaxed.result().status == "limits_exceeded"


def test_an_infeasible_conic_program_has_no_design():
    handed = problem("lshape8_vts", {"case.down.compliance": 1}).to_cvxpy()
    handed.problem.solve(solver=cp.CLARABEL)
    with pytest.raises(fmo.InputError, match="status infeasible"):
        handed.result()


QUIET = {"print_time": False, "show_eval_warnings": False}


def through(stated, solver, options):
    handed = stated.to_casadi()
    solution = ca.nlpsol("mine", solver, handed.nlp, QUIET | options)(
        x0=handed.start, **handed.bounds
    )
    return handed.result(solution)


@pytest.mark.parametrize("name", ["lshape8_vts_stress", "lshape8_fmo_stress"])
def test_ipopt_at_its_own_defaults_through_casadi(name):
    result = through(
        problem(name), "ipopt", {"ipopt.print_level": 0, "ipopt.sb": "yes", "ipopt.max_iter": 150}
    )
    assert result.status == "stationary"
    assert result.mass == pytest.approx(best_mass(name), rel=1e-3)


def test_sequential_quadratic_programming_through_casadi():
    design, across, _ = cantilever("vts", dimension=3)
    stated = fmo.Problem(fmo.Minimize(design.mass), compliance_limits(design, [across], 1.8))
    quiet = dict.fromkeys(("print_header", "print_iteration", "print_status"), False)
    options = quiet | {"qpsol": "qpoases", "qpsol_options": {"printLevel": "none"}}
    result = through(
        stated, "sqpmethod", options | {"hessian_approximation": "limited-memory", "max_iter": 300}
    )
    assert result.status == "optimal"


def test_a_solution_that_has_not_converged_is_not_called_stationary():
    handed = problem(
        "lshape8_vts_stress", {"case.down.compliance": 400, "case.down.stress": 40}
    ).to_casadi()
    assert handed.result({"x": handed.start}).status == "stalled"
    with pytest.raises(fmo.InputError, match="the dict that the solver returned"):
        handed.result({"x": [1, 2]})


def test_a_thin_design_that_a_lax_solver_leaves_too_heavy_is_not_stationary():
    thin = problem("lshape8_vts", {"case.down.compliance": 2e4, "material.lower": 1e-6})
    handed, results = thin.to_casadi(), []
    for tolerance in (1e-2, 1e-8):
        options = {"print_level": 0, "sb": "yes", "tol": tolerance, "compl_inf_tol": tolerance}
        solver = ca.nlpsol("solver", "ipopt", handed.nlp, {"ipopt": options, "print_time": False})
        solution = solver(x0=handed.start, **handed.bounds)
        results.append(handed.result(solution, bound=False, recheck=False))
    assert results[0].mass > 1.03 * results[1].mass
    assert [result.status for result in results] == ["stalled", "stationary"]
