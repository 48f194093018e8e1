"""The iterates of a run: as progress gives them, as a start, and after a stop."""

import dataclasses
import json

import numpy as np
import pytest
from matplotlib.text import Text

import fmo_model as fmo
from fmo_model.results.files import save_result
from reference import CASES

BODY = fmo.Structure(fmo.lshape((8, 8)), [fmo.Support(fmo.where(y=1))])
RATIO = {"case.down.stress_ratio": 0.75}


def problem(model=fmo.FreeMaterial, stress=16):
    design = model(BODY)
    down = fmo.equilibrium(design, fmo.Load(fmo.where(x=1), force=(0, -1)))
    limits = [down.compliance <= 130, down.von_mises <= stress]
    return fmo.Problem(fmo.Minimize(design.mass), limits)


@pytest.mark.parametrize("backend", ["penscp", "ipopt"])
def test_progress_gives_each_iterate_and_the_history_keeps_none(backend):
    task, rows = problem(), []
    result = task.solve(backend, progress=rows.append, max_iterations=4, recheck=False)
    assert rows == list(result.history) and all(row.blocks is None for row in result.history)
    assert {(row.phase, row.blocks is None) for row in rows} == {("bound", True), ("design", False)}
    for row in rows[-4:]:
        mass = fmo.Analysis(task.variable, row.blocks).value(task.variable.mass)
        assert mass == pytest.approx(row.mass)
    assert "blocks" not in json.dumps(dataclasses.asdict(rows[-1]))


def test_progress_cannot_spoil_the_run():
    settings = {"max_iterations": 4, "bound": False, "recheck": False}
    spoilt = problem().solve(progress=lambda row: row.blocks.fill(np.nan), **settings)
    assert spoilt.history[-1].mass == problem().solve(**settings).history[-1].mass


def test_an_array_starts_a_run_as_a_result_does():
    task, settings = problem(fmo.Thickness), {"max_iterations": 3, "bound": False, "recheck": False}
    first = task.solve(recheck=False)
    starts = first, first.blocks, first.density
    assert len({task.solve(start=x, **settings).history[-1].mass for x in starts}) == 1
    beyond = task.solve(start=np.full(48, 5), **settings | {"max_iterations": 0})
    assert beyond.mass == pytest.approx(1)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (np.ones(48), r"shape \(48,\), and fmo on 48 elements needs \(48, 3, 3\)"),
        (np.full((48, 3, 3), np.nan), r"start\[0\] is not finite"),
        (np.triu(np.ones((48, 3, 3))), r"start\[0\] is not symmetric"),
        (np.ones((48, 3, 3), dtype=complex), "give real numbers"),
        ([1.0] * 48, "start is a list; give a Result, or a NumPy array"),
    ],
)
def test_a_wrong_start_is_named(start, message):
    with pytest.raises(fmo.InputError, match=message):
        problem().solve(start=start, progress=pytest.fail)


def test_a_stopped_run_that_returns_the_solid_design_offers_its_last_iterate(tmp_path):
    task, rows = problem(stress=18.5), []
    result = task.solve(max_iterations=3, progress=rows.append, recheck=False)
    assert result.limits_met and result.mass == pytest.approx(3)
    assert "last_iterate" in result.message
    result.save(tmp_path)
    stored = fmo.load_result(tmp_path).last_iterate, fmo.load_result(tmp_path / "last-iterate.npz")
    for last in (result.last_iterate, *stored):
        assert last.blocks == pytest.approx(rows[-1].blocks) and last.last_iterate is None
        assert last.cases[0].peak_stress / 18.5 - 1 == pytest.approx(rows[-1].worst_excess)
        assert not last.limits_met and "is exceeded by" in last.message
    assert result.summary()["last_iterate"]["mass"] == pytest.approx(rows[-1].mass)
    assert len(list(tmp_path.glob("last-iterate.*"))) == 3

    finished = task.solve(start=result.last_iterate, recheck=False)
    assert finished.solved and finished.last_iterate is None
    save_result(finished, tmp_path, pictures=False)
    assert not list(tmp_path.glob("last-iterate.*"))


def test_the_chart_marks_each_phase_also_after_resuming_within_the_finish(tmp_path):
    file = fmo.read_problem(CASES / "lshape8_fmo.toml", RATIO)
    whole = file.solve(recheck=False)
    before, settings = whole.finish.before, {"checkpoint": tmp_path / "state.npz", "recheck": False}
    assert 0 < before < whole.iterations and whole.history[-1].phase == "design"
    file.solve(max_iterations=before + 2, **settings)
    resumed = file.solve(resume=True, **settings)
    assert resumed.finish == whole.finish
    assert [row.mass for row in resumed.first_history] == [row.mass for row in whole.first_history]

    figure = resumed.plot("convergence")
    labels = {text.get_text().split(",")[0] for text in figure.findobj(Text)}
    assert {"first solve", "bound", "penscp", "newton finish"} <= labels
    axes = figure.axes[0]
    border = np.interp(axes.patches[1].get_x(), [0, 1], axes.get_xlim())
    assert border == pytest.approx(before + 0.5)


@pytest.mark.parametrize("spike", [1.4, 30])
def test_a_spike_does_not_flatten_the_chart(spike):
    result = problem().solve(max_iterations=1, bound=False, recheck=False)
    masses = np.r_[np.linspace(1.03, 1, 80), np.geomspace(spike, 1, 20)]
    row = result.history[0]
    rows = [
        dataclasses.replace(row, iteration=n, mass=x, objective=x) for n, x in enumerate(masses)
    ]
    low, top = dataclasses.replace(result, history=rows).plot("convergence").axes[0].get_ylim()
    assert low < 1 and 1.03 < top < 1.15
