"""A run ends when it must, even inside a solver that would go on for minutes."""

import contextlib
import operator
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

import fmo_model as fmo
from fmo_model.extending import call_stoppably, check_stop
from fmo_sdp import Sdp
from ipopt.structures import CASES, shared_case

SOON = 20  # seconds, for what takes one or two on an idle machine, and a minute if it fails
LONG_CONIC_SOLVE = """
mesh = { shape = "lshape", cells = [8, 8, 4], size = [1.0, 1.0, 1.0], order = 2 }
material = { model = "fmo" }
support = [{ where = { y = 1.0 } }]
[[case]]
name = "down"
load = [{ where = { x = 1.0 }, force = [0.0, -1.0, 0.0] }]
compliance_ratio = 2.0
"""
QUICK = {"bound": False, "recheck": False}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture
def long_solve(tmp_path):
    (path := tmp_path / "long.toml").write_text(LONG_CONIC_SOLVE)
    return path


def solver_processes(parent=None):
    """The worker and its watchdog. Other tests leave the helpers of their studies around."""
    found = []
    for child in psutil.Process(parent).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] * ("SIG_IGN" in " ".join(child.cmdline()))
    return found


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def is_working(parent=None):
    return any(each.cpu_times().user > 2 for each in solver_processes(parent))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
@pytest.mark.parametrize(
    ("backend", "sheet"),
    [("sdp", None), (Sdp(solver="scs"), None), ("ipopt", None), ("mma", 36), ("penscp", 60)],
    ids=["sdp", "scs", "ipopt", "mma", "penscp"],
)
@pytest.mark.slow
def test_a_signal_ends_a_long_step_and_leaves_nothing_running(long_solve, backend, sheet):
    file, sent = fmo.read_problem(long_solve), []
    if sheet:
        changes = {"mesh.cells": [sheet, sheet], "case.down.stress": 8}
        file = fmo.read_problem(CASES / "lshape8_vts_stress.toml", changes)

    def send():
        wait_for(is_working)
        sent.append(time.monotonic())
        signal.raise_signal(signal.SIGTERM)

    threads = threading.active_count()
    (sender := threading.Thread(target=send, daemon=True)).start()
    result = file.solve(backend, "direct", **QUICK)
    sender.join()
    assert result.status == "interrupted" and time.monotonic() - sent[0] < SOON
    assert not solver_processes() and threading.active_count() <= threads


@pytest.mark.slow
def test_the_time_limit_holds_in_a_studys_worker(long_solve, tmp_path):
    out = tmp_path / "out"
    (run,) = fmo.compare(long_solve, ["sdp"], out=out, pictures=False, time_limit=2, **QUICK).runs
    result = fmo.load_result(out / run.folder)
    assert result.status == "time_limit" and result.seconds < 2 + SOON


@posix
@pytest.mark.parametrize("number", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_no_process_outlives_the_command(long_solve, tmp_path, number):
    """Ctrl-C goes to the whole group of processes, and a kill to the command alone."""
    words = ["-m", "fmo_model", "solve", long_solve, "--backend", "sdp", "--no-pictures", "--quiet"]
    with subprocess.Popen(
        [sys.executable, *words, "--out", tmp_path / "out"],
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as run:
        wait_for(lambda: is_working(run.pid))
        processes, sent = solver_processes(run.pid), time.monotonic()
        (os.killpg if number == "SIGINT" else os.kill)(run.pid, getattr(signal, number))
        errors = run.communicate()[1]
    wait_for(lambda: all(map(has_ended, processes)))
    assert time.monotonic() - sent < SOON and b"Traceback" not in errors
    if number == "SIGINT":
        assert run.returncode == 130 and fmo.load_result(tmp_path / "out").status == "interrupted"


@pytest.mark.parametrize(
    ("backend", "formulation", "threshold"),
    [
        ("sdp-relaxation", "direct", "fmo_model.solving.conic._LARGE"),
        (Sdp(relax=True, solver="scs"), "direct", "fmo_model.solving.conic._LARGE_FOR_OTHERS"),
        ("penscp-clarabel", "augmented", "fmo_model.solving.conic._LARGE"),
        ("penscp", "direct", "fmo_penscp.subproblems._LARGE"),
        ("ipopt", "direct", "fmo_ipopt.calling._LARGE"),
        ("mma", "augmented", "fmo_mma.calling._LARGE"),
    ],
    ids=["sdp", "scs", "penscp-clarabel", "penscp", "ipopt", "mma"],
)
@pytest.mark.slow
def test_a_small_solve_needs_no_process_and_is_the_same_in_one(
    monkeypatch, backend, formulation, threshold
):
    def solve():
        def note(row):
            used.update(each.pid for each in solver_processes())

        used, problem = set(), shared_case("lshape8_vts_stress")
        return problem.solve(backend, formulation, max_iterations=8, progress=note, **QUICK), used

    if "scs" in repr(backend):  # so that it is done in time on a busy machine too
        monkeypatch.setattr("fmo_model.solving.conic._SCS_SECONDS", 600.0)
    here, none = solve()
    monkeypatch.setattr(threshold, 0)
    apart, processes = solve()
    assert not none and processes and not solver_processes()
    assert (apart.status, apart.iterations) == (here.status, here.iterations)
    np.testing.assert_allclose(apart.blocks, here.blocks, rtol=1e-6)


def test_a_run_that_is_stopped_within_a_subproblem_resumes_on_its_path(monkeypatch, tmp_path):
    def poll():
        if len(rows) == 5:
            signal.raise_signal(signal.SIGINT)
        check_stop()

    problem, rows = shared_case("lshape8_fmo_stress"), []
    settings = {"max_iterations": 12, "checkpoint": tmp_path / "state.npz", **QUICK}
    expected = problem.solve(**settings)
    with monkeypatch.context() as patch:
        patch.setattr("fmo_penscp.subproblems.check_stop", poll)
        stopped = problem.solve(progress=rows.append, **settings)
    assert (stopped.status, stopped.iterations) == ("interrupted", 5)
    resumed = problem.solve(resume=True, **settings)
    assert resumed.history[-1].mass == pytest.approx(expected.history[-1].mass, rel=1e-9)


class Calls(fmo.Backend):
    """Has its solver's process call ``function(callback, *arguments)``."""

    def __init__(self, *call):
        self.call = call

    def solve(self, stage, start, run):
        call_stoppably(*self.call, large=True)


def test_a_solver_that_dies_fails_the_run_and_keeps_its_design():
    def kill():
        max(solver_processes(), key=lambda each: each.memory_info().rss).kill()

    result = shared_case("bar_vts").solve(Calls(operator.call, kill), **QUICK)
    assert result.status == "failed" and "process died" in result.message and result.mass > 0
    assert not solver_processes()


def test_a_solvers_refusal_reaches_the_user_from_its_process():
    with pytest.raises(fmo.InputError, match="SCS does not take the options"):
        shared_case("bar_vts").solve(Sdp(solver="scs", options={"patience": 3}), **QUICK)
    assert not solver_processes()
