"""Results of format 3 state their problem as text. The recheck reads what it can from that."""

from pathlib import Path

import numpy as np
import pytest

import fmo_model as fmo


@pytest.mark.filterwarnings("ignore::fmo_model.Notice")
@pytest.mark.parametrize("name", ["weighted", "peak", "logarithm"])
def test_plain_parts_are_checked_as_today_and_the_rest_is_named(name):
    stored = fmo.load_result(Path(__file__).parent / "format3" / f"{name}.npz")
    assert stored.recheck.constraints is None and stored.objective_constant == 0
    rho = fmo.Thickness(fmo.Structure(stored.mesh, [fmo.Support(fmo.where(x=0))]))
    tip = fmo.where(x=2)
    down = fmo.equilibrium(rho, fmo.Load(tip, force=(0, -1)), name="down")
    out = fmo.equilibrium(rho, fmo.Load(tip, force=(1, 0)), name="out")
    limits = [rho.volume_fraction <= 0.5, down.compliance <= 200, down.compliance <= 300]
    limits += [down.von_mises <= np.linspace(20, 30, 8), out.strain <= 50]
    goal = {
        "weighted": down.compliance + 2.5 * out.compliance,
        "peak": fmo.max(down.von_mises, out.von_mises),
        "logarithm": fmo.log(down.compliance),
    }[name]
    problem = fmo.Problem(fmo.Minimize(goal), limits)
    today, found = problem.solve(start=stored, max_iterations=0, bound=False), fmo.recheck(stored)

    *plain, moved, norm = found.constraints
    assert [x.excess for x in plain] == pytest.approx([x.excess for x in today.recheck.constraints])
    assert moved.excess is None and norm.excess is None
    assert f"{moved.text}; {norm.text}." in found.message
    if name == "logarithm":
        assert found.objective is None and "checked for the objective" in found.message
    else:
        assert found.objective == pytest.approx(today.recheck.objective)
