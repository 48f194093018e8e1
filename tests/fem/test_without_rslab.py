"""The default back end, in a process where rslab cannot be imported."""

import subprocess
import sys

import pytest

RUN = """
import sys
if sys.argv[1] == "without":
    sys.modules["rslab"] = None
import fmo_model as fmo
from fmo_model.extending import Factorizer

indefinite, calls = Factorizer.indefinite, []
Factorizer.indefinite = lambda *arguments: calls.append(1) or indefinite(*arguments)
E = fmo.FreeMaterial(fmo.Structure(fmo.lshape((8, 8)), [fmo.Support(fmo.where(y=1))]))
down = fmo.equilibrium(E, fmo.Load(fmo.where(x=1), force=(0, -1)))
limits = [down.compliance <= 130, down.von_mises <= 11.5]
result = fmo.Problem(fmo.Minimize(E.mass), limits).solve()
print(result.solved, len(calls), result.mass, result.recheck.cases[0].compliance)
"""


def run(mode):
    done = subprocess.run([sys.executable, "-c", RUN, mode], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    solved, *numbers = done.stdout.split()
    return solved == "True", *map(float, numbers)


def test_a_stress_limited_run_ends_in_newtons_method_at_the_same_design():
    solved, newton_steps, *figures = run("without")
    assert solved and newton_steps > 0
    assert figures == pytest.approx(run("with")[2:], rel=1e-3)
