"""One call of IPOPT, from a design or from an iterate of the stage before."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmo_model.arrays import Floats
from fmo_model.blocks.algebra import inner
from fmo_model.formulations.base import Outcome
from fmo_model.solving.run import Run
from fmo_model.symbolic.analysis import Analysis
from fmo_model.symbolic.problem import Problem

from .lowering import Lowering
from .mechanics import Mechanics
from .options import make_solver, starting_options
from .program import Program
from .progress import Iterate, Progress

# A solution lies on the boundary, where an interior-point method cannot move. So the next stage
# starts from the last iterate whose barrier parameter was still this large.
_RESTART_BARRIER = 1e-4


@dataclass
class Workspace:
    """What the stages of a run share. ``unit`` is the objective's."""

    mechanics: Mechanics
    unit: float = 0.0
    restart: Iterate | None = None


def attempt(
    problem: Problem, start: Analysis, workspace: Workspace, run: Run, options: Mapping[str, Any]
) -> Outcome:
    """Start from ``workspace.restart`` if there is one, and otherwise near ``start``."""
    mechanics, restart = workspace.mechanics, workspace.restart
    if restart is None:
        undesigned = np.array_equal(start.blocks, start.variable.solid)
        margin, barrier = (0.5, 0.1) if undesigned else (0.02, 0.005)
        x = mechanics.unknowns(start, margin)
    else:
        x, barrier = (
            restart.x[: mechanics.size],
            max(_barrier(restart, mechanics), _RESTART_BARRIER),
        )
    latest = start.at(mechanics.blocks(x))
    workspace.unit = workspace.unit or _objective_unit(problem, latest)
    program = Program(mechanics, Lowering(problem, mechanics, latest, workspace.unit, barrier**0.5))

    guess = {"x0": np.r_[x, program.lifted_start]}
    if restart is not None:
        guess |= _multipliers(restart, program, mechanics, problem, barrier)

    def report(iterate: Iterate) -> None:
        nonlocal latest
        if _barrier(iterate, mechanics) >= _RESTART_BARRIER:
            workspace.restart = iterate
        latest = latest.at(mechanics.blocks(iterate.x))
        run.report(latest)

    progress = Progress(len(guess["x0"]), len(program.limits["lbg"]), report)
    settings = starting_options(barrier, warm=restart is not None) | dict(options)
    wiring = {**program.derivatives, "iteration_callback": progress}
    solver = make_solver(program.functions, settings, wiring)
    solution = solver(**guess, **program.limits)
    if progress.error is not None:
        raise progress.error
    if not solver.stats()["success"]:
        run.check()  # a second Ctrl-C ends IPOPT from outside the callback
        return Outcome(latest, False, f"IPOPT ended with {solver.stats()['return_status']}")
    return Outcome(latest.at(mechanics.blocks(solution["x"].full().ravel())), True)


def _objective_unit(problem: Problem, design: Analysis) -> float:
    """How much the objective can change when each block changes by its own size."""
    gradient = design.gradient(problem.objective.expression)
    unit = np.sqrt(inner(gradient, gradient) * inner(design.blocks, design.blocks)).sum()
    return float(unit) if 0 < unit < np.inf else 1.0


def _barrier(iterate: Iterate, mechanics: Mechanics) -> float:
    """The barrier parameter, which CasADi does not pass on, read off the blocks' bounds."""
    bounded = np.flatnonzero(mechanics.lower == 0)
    x, pull = iterate.x[bounded], iterate.on_bounds[bounded]
    distance = np.where(pull > 0, np.minimum(mechanics.upper[bounded] - x, 1), x)
    return float(np.median(np.abs(pull) * distance)) if len(bounded) else 0.0


def _multipliers(
    restart: Iterate, program: Program, mechanics: Mechanics, problem: Problem, barrier: float
) -> dict[str, Floats]:
    """All of the last stage's multipliers if this one has its shape, or else the shared ones."""
    sizes = len(program.limits["lbx"]), len(program.limits["lbg"])
    if sizes == (len(restart.on_bounds), len(restart.on_constraints)):
        return {"lam_x0": restart.on_bounds, "lam_g0": restart.on_constraints}
    shared = restart.on_constraints[: mechanics.equalities + len(problem.scalar_constraints)]
    return {
        "lam_x0": np.r_[
            restart.on_bounds[: mechanics.size], np.full(sizes[0] - mechanics.size, -barrier)
        ],
        "lam_g0": np.r_[shared, np.full(sizes[1] - len(shared), barrier)],
    }
