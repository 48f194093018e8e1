"""One call of IPOPT, from a design or from an iterate of the stage before."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmo_model import Analysis, Outcome, Problem
from fmo_model.extending import Run, inner

from .calling import call_ipopt
from .lowering import Lowering
from .mechanics import Mechanics
from .options import starting_options
from .program import Program
from .progress import Iterate

# A solution lies on the boundary, where an interior-point method cannot move. So the next stage
# starts from the last iterate whose barrier parameter was still this large.
_RESTART_BARRIER = 1e-4

# How far a start is moved to the centre of the bounds, and the barrier parameter that suits it.
CENTRED, _NEAR = (1.0, 0.1), (0.02, 0.005)


@dataclass
class Workspace:
    """What the stages of a run share. ``unit`` is the objective's.

    ``restart`` is an iterate of a stage whose expressions had the sizes in ``outline``.
    """

    mechanics: Mechanics
    unit: float = 0.0
    restart: Iterate | None = None
    outline: tuple[int, ...] = ()


def attempt(
    problem: Problem,
    start: Analysis,
    workspace: Workspace,
    run: Run,
    options: Mapping[str, Any],
    *,
    near: bool,
) -> Outcome:
    """Start from ``workspace.restart`` if there is one, or else ``near`` the start or centred."""
    mechanics, restart = workspace.mechanics, workspace.restart
    if restart is None:
        margin, barrier = _NEAR if near else CENTRED
        x = mechanics.unknowns(start, margin)
    else:
        x, barrier = restart.x[: mechanics.size], _barrier(restart, mechanics)
    latest = start.at(mechanics.blocks(x))
    workspace.unit = workspace.unit or objective_unit(problem, latest)
    program = Program(mechanics, Lowering(problem, mechanics, latest, workspace.unit, barrier**0.5))

    guess = {"x0": np.r_[x, program.lifted_start]}
    sizes = len(guess["x0"]), len(program.limits["lbg"])
    warm = restart is not None and sizes == (len(restart.x), len(restart.on_constraints))
    if restart is not None and warm:
        guess |= {"lam_x0": restart.on_bounds, "lam_g0": restart.on_constraints}

    def report(iterate: Iterate) -> None:
        nonlocal latest
        if _barrier(iterate, mechanics) >= _RESTART_BARRIER:
            workspace.restart = iterate
        latest = latest.at(mechanics.blocks(iterate.x))
        run.report(latest)

    answer = call_ipopt(program, starting_options(barrier, warm) | dict(options), guess, report)
    if not answer.success:
        run.check()  # a second Ctrl-C ends IPOPT from outside the callback
        return Outcome(latest, False, f"IPOPT ended with {answer.status}")
    design = latest.at(mechanics.blocks(answer.solution["x"]))
    return Outcome(design, True, multipliers=program.multipliers(answer.solution["lam_g"]))


def objective_unit(problem: Problem, design: Analysis) -> float:
    """How much the objective can change when each block changes by its own size."""
    gradient = design.gradient(problem.objective.expression)
    changes = np.sqrt(inner(gradient, gradient) * inner(design.blocks, design.blocks))
    unit = changes[design.variable.bounds.free].sum()
    return float(unit) if 0 < unit < np.inf else 1.0


def _barrier(iterate: Iterate, mechanics: Mechanics) -> float:
    """The barrier parameter, which CasADi does not pass on, read off the blocks' bounds."""
    bounded = np.flatnonzero(mechanics.lower == 0)
    x, pull = iterate.x[bounded], iterate.on_bounds[bounded]
    distance = np.where(
        (pull > 0) & np.isfinite(mechanics.upper[bounded]), mechanics.upper[bounded] - x, x
    )
    return float(np.median(np.abs(pull) * distance)) if len(bounded) else 0.0
