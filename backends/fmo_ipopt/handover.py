"""A problem in the hands of the user's own CasADi solver."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from fmo_model import Analysis, InputError, Problem, Result
from fmo_model.extending import Floats, judge_design

from .attempt import CENTRED, objective_unit
from .lowering import Lowering
from .mechanics import Mechanics
from .program import Program

_INSIDE = 1e-7  # solvers relax bounds by about 1e-8, and a pivot must stay above zero all the same


class CasadiProblem:
    """Use it as ``casadi.nlpsol("name", solver, it.nlp)(x0=it.start, **it.bounds)``.

    The unknowns and the functions are scaled to order one for each element.
    """

    def __init__(self, problem: Problem, mechanics: Mechanics) -> None:
        self._problem, self._mechanics = problem, mechanics
        solid = Analysis(problem.variable, problem.variable.solid)
        margin, barrier = CENTRED
        x = mechanics.unknowns(solid, margin)
        centre = solid.at(mechanics.blocks(x))
        stage = Lowering(problem, mechanics, centre, objective_unit(problem, centre), barrier**0.5)
        self._program = program = Program(mechanics, stage)
        self.start: Floats = np.r_[x, program.lifted_start]
        self.bounds: dict[str, Floats] = program.limits
        self.bounds["lbx"][np.flatnonzero(mechanics.lower == 0)] = _INSIDE
        unknowns = ca.MX.sym("x", len(self.start))
        f, g = program.functions(unknowns, ca.MX(0, 1))
        self.nlp: dict[str, ca.MX] = {"x": unknowns, "f": f, "g": g}

    def result(self, solution: Mapping[str, Any], **settings: Any) -> Result:
        """Judge what the solver returned. The keywords are those of ``Problem.solve``."""
        given = solution if isinstance(solution, Mapping) else {}
        parts = {key: ca.DM(value).full().ravel() for key, value in given.items()}
        if len(parts.get("x", ())) != len(self.start):
            raise InputError(
                f"give the dict that the solver returned, with {len(self.start)} values in x"
            )
        # A solution does not say how its solver ended, and the judge does not need to be told.
        hints = parts.get("lam_g", ())
        usable = len(hints) == len(self.bounds["lbg"])
        multipliers = self._program.multipliers(np.asarray(hints)) if usable else None
        blocks = self._mechanics.blocks(parts["x"])
        return judge_design(self._problem, blocks, "casadi", True, multipliers, **settings)
