"""The back end ``ipopt``."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fmo_model.checks import require_type
from fmo_model.formulations.base import Outcome, Stage
from fmo_model.solving.backend import Backend
from fmo_model.solving.run import Run
from fmo_model.symbolic.analysis import Analysis
from fmo_model.symbolic.problem import Problem
from fmo_model.symbolic.responses import ElementMeasure

from .attempt import Workspace, attempt
from .mechanics import Mechanics
from .options import require_known

# Elements for one load case, by the dimension and by whether the blocks are tensors.
_SIZE_LIMITS = {(2, False): 3_000, (2, True): 2_000, (3, False): 500, (3, True): 200}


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

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        """Solves the stage to convergence, whatever its ``steps``."""
        workspace = _workspace(stage.problem, run)
        restarted = workspace.restart is not None
        outcome = attempt(stage.problem, start, workspace, run, self.options)
        if outcome.failure is not None and restarted:
            workspace.restart = None
            outcome = attempt(stage.problem, start, workspace, run, self.options)
        return outcome


def _workspace(problem: Problem, run: Run) -> Workspace:
    """The last stage's workspace, if its mechanics offer every response that this stage needs."""
    nodes = problem.objective.expression.nodes()
    nodes += [response for each in problem.constraints for response in each.responses]
    measures = dict.fromkeys(node for node in nodes if isinstance(node, ElementMeasure))
    workspace: Workspace | None = run.cache.get("ipopt")
    known = () if workspace is None else (*workspace.mechanics.cases, *workspace.mechanics.measures)
    if workspace is None or not {*problem.cases, *measures}.issubset(known):
        mechanics = Mechanics(problem.variable, problem.cases, list(measures))
        workspace = run.cache["ipopt"] = Workspace(mechanics)
    return workspace
