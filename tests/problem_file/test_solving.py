import signal
from pathlib import Path

import pytest

import fmo_model as fmo
from fmo_model.problem_file.method import choose_method
from problem_file.texts import BEAM, PULL, read

CASES = Path(__file__).parents[1] / "cases"
RATIO = ("80.0", "80.0\nstress_ratio = 0.9")


def method(tmp_path, table, *arguments):
    return choose_method(read(tmp_path, f"{BEAM}[solve]\n{table}").tables["solve"], *arguments)


@pytest.mark.parametrize(
    "table",
    [
        'formulation = "penalty"\n[solve.penalty]\ngrowth = 5\nstages = 2',
        'formulation = "Penalty"\ngrowth = 5\nstages = 2',
        'formulation = { name = "penalty", growth = 5, stages = 2 }',
        'formulation = "penalty"\npenalty.growth = 5\nstages = 2\ngrowth = 7',
    ],
)
def test_spellings_of_a_formulations_options(tmp_path, table):
    chosen = method(tmp_path, table)
    assert chosen.formulation == fmo.Penalty(growth=5, stages=2)
    assert chosen.backend == method(tmp_path, "").backend


def test_options_of_a_back_end_and_of_a_formulation_chosen_later(tmp_path):
    table = "acceleration = false\n[solve.penscp]\ntheta = 4\n[solve.active-set]\nthreshold = 0.3"
    chosen = method(tmp_path, table, None, "Active_Set")
    assert (chosen.backend.acceleration, chosen.backend.theta) == (False, 4)
    assert chosen.formulation == fmo.ActiveSet(threshold=0.3)


def test_an_option_that_is_set_later_wins_over_the_files_table(tmp_path):
    file = read(tmp_path, BEAM + "[solve.pnorm]\np = 4").with_values({"solve.p": 6})
    assert choose_method(file.tables["solve"], None, "pnorm").formulation.p == 6


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("max_iteration = 3", "did you mean 'max_iterations'"),
        (
            "[solve.penalty]\ngrowht = 3",
            "solve.penalty: unknown key 'growht'; did you mean 'growth'",
        ),
        ("[solve.penality]\ngrowth = 3", "did you mean 'penalty'"),
        ('backend = "ipop"', "did you mean 'ipopt'"),
        ("time_limit = -1", "time_limit is -1"),
    ],
)
def test_a_slip_in_the_solve_table_is_refused(tmp_path, table, message):
    with pytest.raises(fmo.InputError, match=message):
        method(tmp_path, table)


def test_an_option_without_effect_is_mentioned(tmp_path):
    with pytest.warns(fmo.Notice, match="threshold is not an option of penscp with direct"):
        method(tmp_path, 'formulation = "direct"\nthreshold = 0.1')


def test_arguments_override_the_table(tmp_path):
    file = read(tmp_path, BEAM + '[solve]\nmax_iterations = 2\nformulation = "direct"')
    result = file.solve()
    assert (result.status, result.iterations, result.formulation) == (
        "iteration_limit",
        2,
        "direct",
    )
    result = file.solve(formulation="pnorm", max_iterations=3)
    assert (result.iterations, result.formulation) == (3, "pnorm")


def test_compliance_ratio_on_a_bar():
    """The solid bar has a compliance of F²L/(EA) = 3, so four times that takes a quarter of it."""
    result = fmo.read_problem(CASES / "bar_vts.toml", {"case.compliance_ratio": 4}).solve()
    assert result.cases[0].compliance_limit == pytest.approx(12)
    assert result.mass == pytest.approx(0.25, rel=1e-3)


def test_least_compliance_at_a_given_mass_on_a_bar():
    values = {"objective.mass": 0.5, "case.pull.compliance": None, "case.pull.weight": 2}
    result = fmo.read_problem(CASES / "bar_vts.toml", values).solve()
    assert result.solved
    assert (result.mass, result.objective) == pytest.approx((0.5, 2 * 3 / 0.5), rel=1e-3)


def test_stress_ratio_refers_to_the_optimum_without_stress_limits(tmp_path):
    free = read(tmp_path, BEAM + PULL).solve()
    file, rows = read(tmp_path, BEAM + PULL, RATIO, ("20.0", "20.0\nstress = 50")), []
    result = file.solve(max_iterations=3, progress=rows.append)
    limit = 0.9 * free.cases[0].peak_stress
    assert [case.stress_limit for case in result.cases] == pytest.approx([limit, 50], rel=1e-12)

    stated = file.problem().solve(max_iterations=3)
    assert result.mass == pytest.approx(stated.mass, rel=1e-12)
    assert result.factorizations == free.factorizations + stated.factorizations
    assert [row.phase for row in rows].count("first") == len(free.history)
    times = [row.seconds for row in rows] + [result.seconds]
    assert times == sorted(times)


def test_stress_ratio_in_a_case_with_no_other_limit(tmp_path):
    file = read(tmp_path, BEAM + PULL, ("compliance = 20.0", "stress_ratio = 0.8"))
    pull, free = file.problem().cases[1], read(tmp_path).solve()
    peak = free.value(pull.von_mises).max()
    assert file.solve(max_iterations=0, bound=False).cases[1].stress_limit == pytest.approx(
        0.8 * peak
    )


def test_a_first_solve_that_is_infeasible_names_the_limit(tmp_path):
    file = read(tmp_path, BEAM, ("80.0", "8.0\nstress_ratio = 0.9"))
    result = file.solve()
    assert result.status == "infeasible"
    assert "the compliance limit is 8" in result.message
    with pytest.raises(fmo.InputError, match="the compliance limit is 8"):
        file.problem()


def test_the_first_solve_heeds_the_time_limit_and_ctrl_c(tmp_path):
    file = read(tmp_path, BEAM, RATIO)
    late = file.solve(time_limit=1e-6)
    stopped = file.solve(progress=lambda row: signal.raise_signal(signal.SIGINT))
    assert (late.status, stopped.status) == ("time_limit", "interrupted")
    assert "first solve" in late.message and "first solve" in stopped.message
    assert not late.limits_met and not stopped.limits_met


def test_a_refusal_comes_before_the_first_solve(tmp_path):
    rows = []
    with pytest.raises(fmo.InputError, match="takes up to 5 elements"):
        read(tmp_path, BEAM, RATIO).solve(max_elements=5, progress=rows.append)
    assert not rows
