from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps

import fmo_model as fmo
from fmo_model.studies.report import write_study_report
from fmo_model.studies.report_charts import convergence, trade_off
from fmo_model.studies.report_gallery import galleries, shown_runs
from fmo_model.studies.study import Study, StudyRun
from pictures.specimens import made_up, solved, study_run

pytestmark = pytest.mark.filterwarnings("error")


def run(mass, status="stationary", **values):
    result = replace(solved(), mass=mass, objective=mass, lower_bound=None, status=status)
    return study_run(str(values), result, values)


def test_runs_side_by_side_share_their_scales():
    results = [
        made_up(fmo.box((n, 2)), stress=stress, limit=limit, density=density)
        for n, stress, limit, density in ((2, 1, 1.5, 0.5), (3, 10, 12, 2.0))
    ]
    study = Study("sweep", tuple(study_run("run", result) for result in results))
    (_, density), (_, stress) = galleries(study)
    for panel, result in enumerate(results):
        found = density.axes[panel].collections[-1].get_facecolor()
        assert found == pytest.approx(colormaps["magma_r"](result.density / 2), abs=0.01)
        found = stress.axes[panel].collections[-1].get_facecolor()
        assert found == pytest.approx(colormaps["viridis"](result.cases[0].von_mises / 12))
    assert stress.axes[-1].get_xlim() == (0, 12)


def test_the_trade_off_curve_joins_solved_runs_only():
    runs = (
        run(0.2, s=40),
        run(0.3, s=30),
        run(0.1, "limits_exceeded", s=20),
        run(3.0, "infeasible", s=10),
        StudyRun("none", "penscp", "augmented", "refused", "no", values={"s": 5}),
    )
    axes = trade_off(Study("sweep", runs, ("s",))).axes[0]
    curve, hollow, crosses = axes.lines
    np.testing.assert_equal(curve.get_xydata()[2:], [[20, np.nan], [30, 0.3], [40, 0.2]])
    assert hollow.get_xydata().tolist() == [[20, 0.1]]
    assert list(crosses.get_xdata()) == [5, 10]
    assert axes.get_xlim()[0] < 5 and axes.get_ylim()[1] < 1


def test_a_sweep_of_two_keys_has_a_curve_for_each_value_of_the_shorter():
    runs = [run(n / k, cells=[n, n], model=f"m{k}") for n in (8, 16, 32) for k in (1, 2)]
    figure = trade_off(Study("sweep", tuple(runs), ("cells", "model")))
    axes = figure.axes[0]
    assert [list(line.get_ydata()) for line in axes.lines] == [[8, 16, 32], [4, 8, 16]]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["8x8", "16x16", "32x32"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["model=m1", "model=m2"]


def test_convergence_has_each_run_and_the_best_bound():
    silent = replace(solved(), history=(), lower_bound=0.244)
    runs = study_run("a", solved()), study_run("b", silent, backend="sdp")
    first, second, bound = convergence(Study("compare", runs)).axes[0].lines
    steps = [row.mass for row in solved().history if row.phase == "design"]
    assert list(first.get_ydata()) == steps
    assert list(second.get_ydata()) == [silent.mass]
    assert bound.get_ydata()[0] == max(0.244, solved().lower_bound)


def test_a_sweep_of_many_runs_shows_a_sample_and_lists_them_all(tmp_path):
    runs = [run(3.0, "infeasible", s=0)] + [run(1 / s, s=s) for s in range(1, 1000)]
    study = Study("sweep", tuple(runs), ("s",))
    labels = [label for label, _ in shown_runs(study)]
    assert (len(labels), labels[0], labels[-1]) == (16, runs[1].label, runs[-1].label)
    write_study_report(study, tmp_path)
    report = (tmp_path / "report.html").read_bytes()
    assert len(report) < 3e6 and report.count(b">report</a>") == 1000


@pytest.mark.parametrize("kind", ["compare", "sweep"])
def test_a_study_with_no_result_still_has_a_report(tmp_path, kind):
    failed = StudyRun("a", "ipopt", "direct", "failed", "out of memory", values={"s": 1})
    (tmp_path / "tradeoff.png").write_bytes(b"old")
    write_study_report(Study(kind, (failed,), ("s",) if kind == "sweep" else ()), tmp_path)
    assert "out of memory" in (tmp_path / "report.html").read_text("utf-8")
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_sweep_with_only_infeasible_runs(tmp_path):
    write_study_report(Study("sweep", (run(3.0, "infeasible", s=1),), ("s",)), tmp_path)
    assert (tmp_path / "tradeoff.png").exists()
