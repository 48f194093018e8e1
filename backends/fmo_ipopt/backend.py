"""The back end ``ipopt``."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fmo_model import Analysis, Backend, InputError, Outcome, Problem, Stage
from fmo_model.extending import ElementMeasure, Expression, Response, Run, Unsupported, require_type

from .attempt import Workspace, attempt
from .handover import CasadiProblem
from .mechanics import WRITTEN_FOR, Blanks, Mechanics
from .options import require_known

# Elements for one load case, by the dimension and by whether the blocks are tensors.
_SIZE_LIMITS = {(2, False): 2_000, (2, True): 2_000, (3, False): 700, (3, True): 400}

# IPOPT's tolerances are absolute. A design this far from its unit is solved again in a better one.
_THIN = 0.01
_HEADROOM = 5  # the new unit over the mean density, so that the densest blocks are of order one


@dataclass(frozen=True)
class Ipopt(Backend):
    """Design and displacements as the unknowns of one nonlinear program, with exact derivatives.

    ``options`` are IPOPT's own, such as ``{"tol": 1e-8}``, and replace ours of the same name.
    """

    options: Mapping[str, str | int | float] = field(default_factory=dict)
    name = "ipopt"

    def __post_init__(self) -> None:
        require_known(require_type("ipopt: options", self.options, Mapping))

    def size_limit(self, problem: Problem) -> int | None:
        variable = problem.variable
        limit = _SIZE_LIMITS[variable.body.mesh.dimension, variable.bounds.size > 1]
        return limit // max(len(problem.cases), 1)

    def refusal(self, problem: Problem) -> str | None:
        if (lacking := problem.discrete.refusal(WRITTEN_FOR)) is not None:
            return lacking
        try:
            for node in _nodes(problem):
                if isinstance(node, Response):
                    node.lowered(Blanks(problem.variable))
        except Unsupported as reason:
            return str(reason)
        return None

    def hand_over(self, problem: Problem) -> CasadiProblem:
        if (reason := self.refusal(problem)) is not None:
            raise InputError(f"this problem cannot be stated in CasADi: {reason}")
        return CasadiProblem(problem, _mechanics(problem))

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        """Solves the stage to convergence, whatever its ``steps``."""
        problem = stage.problem
        workspace = _workspace(problem, start, run)
        # Only a design that the user gave, or a checkpoint, is worth staying near.
        near = not workspace.unit and not start.is_uniform
        while True:
            restarted = workspace.restart is not None
            outcome = attempt(problem, start, workspace, run, self.options, near=near)
            if not outcome.converged and restarted:
                workspace.restart = None
                continue
            fill, mechanics = _fill(outcome.analysis), workspace.mechanics
            if not outcome.converged or _THIN <= fill / mechanics.cone.zoom <= 1 / _THIN:
                return outcome
            zoom = min(_HEADROOM * fill, 1.0)
            mechanics = Mechanics(problem.variable, mechanics.cases, mechanics.measures, zoom)
            workspace = run.cache["ipopt"] = Workspace(mechanics, outline=workspace.outline)
            start, near = outcome.analysis, False


def _nodes(problem: Problem) -> list[Expression]:
    roots = [problem.objective.expression, *(each.excess for each in problem.constraints)]
    return [node for root in roots for node in root.nodes()]


def _mechanics(problem: Problem, zoom: float = 1.0) -> Mechanics:
    measures = dict.fromkeys(node for node in _nodes(problem) if isinstance(node, ElementMeasure))
    return Mechanics(problem.variable, problem.cases, list(measures), zoom)


def _fill(design: Analysis) -> float:
    """The mean density of the free blocks, as a fraction of the upper bound."""
    free = design.variable.bounds.free
    return float(design.density[free].mean() / design.variable.upper) if free.any() else 1.0


def _workspace(problem: Problem, start: Analysis, run: Run) -> Workspace:
    """What the last stage left, as far as it fits this one."""
    nodes = _nodes(problem)
    needed = {*problem.cases, *(node for node in nodes if isinstance(node, ElementMeasure))}
    workspace: Workspace | None = run.cache.get("ipopt")
    known = () if workspace is None else (*workspace.mechanics.cases, *workspace.mechanics.measures)
    if workspace is None or not needed.issubset(known):
        fill = _fill(start)
        zoom = 1.0 if fill >= _HEADROOM * _THIN else fill if start.is_uniform else _HEADROOM * fill
        workspace = run.cache["ipopt"] = Workspace(_mechanics(problem, zoom))
    # With new constraints, which the old iterate breaks, a fresh start is the faster one.
    outline = tuple(node.size for node in nodes)
    if outline != workspace.outline:
        workspace.restart, workspace.outline = None, outline
    return workspace
