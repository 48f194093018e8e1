"""Statuses, early stops, size limits and outside back ends."""

import signal
from dataclasses import dataclass

import numpy as np
import pytest

import fmo_model as fmo
from fmo_model.fem.factorization import Factorizer
from reference import assert_within_limits, best_mass, problem

OUTSIDE = '''
import fmo_model as fmo

class Uniform(fmo.Backend):
    """Scales the design until its compliance meets the limit."""

    name = "uniform"

    def solve(self, stage, start, run):
        (limit,) = stage.problem.constraints
        scaled = start.at(start.blocks * (1 + start.value(limit.excess)))
        run.report(scaled)
        return fmo.Outcome(scaled, converged=True)
'''


def test_a_back_end_from_another_distribution_is_found(tmp_path, monkeypatch):
    (tmp_path / "outside.py").write_text(OUTSIDE)
    record = tmp_path / "outside-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: outside\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[fmo_model.backends]\nuniform = outside:Uniform\n")
    with pytest.raises(fmo.InputError, match="backend is 'uniform'"):
        problem("bar_vts").solve("uniform")
    monkeypatch.syspath_prepend(tmp_path)

    bar = problem("bar_vts").solve("uniform")
    assert (bar.backend, bar.status, bar.mass) == ("uniform", "optimal", pytest.approx(0.3))
    # It gets a bound too, which shows how poor a uniform L-shape is.
    lshape = problem("lshape8_vts").solve("uniform")
    assert lshape.status == "stalled"
    assert lshape.lower_bound == pytest.approx(best_mass("lshape8_vts"), rel=1e-3)
    assert lshape.gap == pytest.approx(1 - best_mass("lshape8_vts") / lshape.mass, abs=1e-3)


@dataclass
class Claims(fmo.Backend):
    factor: float
    failure: str | None = None

    def solve(self, stage, start, run):
        return fmo.Outcome(start.at(start.blocks * self.factor), True, self.failure)


def test_a_back_end_is_not_believed():
    light = problem("lshape8_fmo").solve(Claims(0.01))
    assert light.status == "limits_exceeded"
    assert "compliance(down) ≤ 130 is exceeded" in light.message
    assert problem("lshape8_fmo").solve(Claims(50)).density.max() == pytest.approx(3)


def test_a_failure_keeps_its_message_and_its_last_iterate():
    result = problem("lshape8_fmo").solve(Claims(0.9, "lost its way"))
    assert (result.status, result.mass) == ("failed", pytest.approx(2.7))
    assert "lost its way" in result.message


def test_a_function_that_is_not_finite_at_the_start_is_named():
    task = problem("lshape8_vts")
    with pytest.raises(fmo.InputError, match=r"log\(−mass\) is not finite"):
        fmo.Problem(fmo.Minimize(fmo.log(-task.variable.mass)), task.constraints).solve()


def test_an_early_stop_returns_the_best_design_so_far():
    result = problem("lshape8_fmo").solve(max_iterations=8)
    assert (result.status, result.iterations) == ("iteration_limit", 8)
    assert_within_limits(result)
    feasible = [row.mass for row in result.history if row.worst_excess <= 1e-4]
    assert result.mass == pytest.approx(min(feasible))
    assert problem("lshape8_fmo").solve(time_limit=1e-9).status == "time_limit"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_and_the_handler_is_restored(number):
    before = signal.getsignal(number)
    result = problem("lshape8_fmo").solve(
        progress=lambda row: row.iteration == 3 and signal.raise_signal(number)
    )
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert signal.getsignal(number) is before


def test_a_stop_during_the_bound_returns_the_relaxed_design_if_it_is_better():
    task = problem("lshape16_fmo_stress")
    result = task.solve(progress=lambda row: row.iteration == 20 and signal.raise_signal(2))
    assert (result.status, result.iterations) == ("interrupted", 0)
    solid = fmo.Analysis(task.variable, task.variable.solid).value(task.cases[0].von_mises).max()
    assert result.cases[0].peak_stress < solid
    assert result.mass < 0.3


def test_gradients_that_outgrow_memory_end_the_run_with_its_design(monkeypatch):
    monkeypatch.setattr("fmo_penscp.backend.available_memory", lambda: 1000)
    result = problem("lshape16_fmo_stress").solve(formulation="direct")
    assert result.status == "failed"
    assert "193 constraints do not fit in memory" in result.message


class Crash(Exception):
    pass


@pytest.mark.parametrize(
    ("name", "formulation"),
    [
        ("lshape8_fmo", "augmented"),
        *(("lshape8_vts_stress", each) for each in ("augmented", "active-set", "pnorm", "penalty")),
        ("lshape8_vts_thickness", "epsilon"),
        ("lshape8_vts_stress", "regional"),
    ],
)
def test_a_resumed_run_takes_the_same_steps(name, formulation, tmp_path):
    whole = problem(name).solve(formulation=formulation)
    for rows in np.linspace(2, len(whole.history), 3).astype(int):
        seen = []

        def crash(row, seen=seen, rows=rows):
            seen.append(row)
            if len(seen) == rows:
                raise Crash

        settings = {"formulation": formulation, "checkpoint": tmp_path / f"{rows}.npz"}
        with pytest.raises(Crash):
            problem(name).solve(**settings, checkpoint_interval=0, progress=crash)
        resumed = problem(name).solve(**settings, resume=True)
        assert [row.mass for row in resumed.history] == [row.mass for row in whole.history]
        assert resumed.status == whole.status


def test_resuming_refuses_a_changed_problem_or_method(tmp_path):
    checkpoint = tmp_path / "checkpoint.npz"
    problem("lshape8_fmo").solve(checkpoint=checkpoint, max_iterations=3)
    changed = problem("lshape8_fmo", {"case.down.compliance": 131})
    with pytest.raises(fmo.InputError, match="constraints changed"):
        changed.solve(checkpoint=checkpoint, resume=True)
    with pytest.raises(fmo.InputError, match="backend"):
        problem("lshape8_fmo").solve("penscp-clarabel", checkpoint=checkpoint, resume=True)
    assert problem("lshape8_fmo").solve(checkpoint=checkpoint, resume=True).status == "optimal"


def test_a_result_starts_a_new_solve():
    first = problem("lshape8_fmo").solve()
    eased = problem("lshape8_fmo", {"case.down.compliance": 131})
    warm, cold = eased.solve(start=first), eased.solve()
    assert warm.status == "optimal"
    assert warm.iterations < cold.iterations
    with pytest.raises(fmo.InputError, match="same mesh and material"):
        problem("lshape8_vts").solve(start=first)


@pytest.mark.parametrize(
    ("backend", "formulation"), [("penscp", "direct"), ("penscp-clarabel", "augmented")]
)
def test_too_large_a_problem_is_refused_before_any_work(backend, formulation):
    task = problem("lshape32_fmo_stress", {"mesh.cells": [64, 64]})
    with pytest.raises(fmo.InputError, match="has 3072; use the back end penscp"):
        task.solve(backend, formulation, progress=pytest.fail)
    assert "factorizer" not in vars(task.variable.body)
    allowed = task.solve(backend, formulation, max_elements=4000, max_iterations=0)
    assert allowed.status == "iteration_limit"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_iteration": 3}, "did you mean 'max_iterations'"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"gap_tolerance": 5}, "fraction below 1"),
        ({"resume": True}, "needs the checkpoint"),
        ({"formulation": "penality"}, "did you mean 'penalty'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(fmo.InputError, match=message):
        problem("bar_vts").solve(**settings)


def test_vanishing_constraints_are_mentioned():
    with pytest.warns(fmo.Notice, match="vanishing constraints"):
        problem("lshape8_vts_thickness").solve(max_iterations=0)


@pytest.mark.parametrize("formulation", ["augmented", "direct"])
def test_every_right_hand_side_is_counted(formulation, monkeypatch):
    solved, numeric = [], Factorizer.numeric

    def counting(*arguments, **keywords):
        solve = numeric(*arguments, **keywords)
        return lambda loads: solved.append(len(loads)) or solve(loads)

    task = problem("lshape8_vts_stress")
    monkeypatch.setattr(Factorizer, "numeric", counting)
    result = task.solve(formulation=formulation, recheck=False)
    assert result.linear_solves == sum(solved) > result.adjoint_solves + result.iterations
