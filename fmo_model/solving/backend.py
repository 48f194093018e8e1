"""What a back end is, and how one is found."""

from __future__ import annotations

from abc import ABC, abstractmethod
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

from ..checks import require_choice, require_type
from ..errors import InputError
from ..formulations.base import Outcome, Stage
from ..symbolic.analysis import Analysis
from ..symbolic.problem import Problem

if TYPE_CHECKING:
    from .run import Run

ENTRY_POINTS = "fmo_model.backends"


class Backend(ABC):
    """Solves the stages that a formulation hands it. The object holds settings, never state."""

    name = "custom"
    takes_formulations = True  # False: it gets the problem as stated, once
    starts_from_relaxation = False  # True: under stress limits it starts at the relaxed design
    stops_at_gap = False  # True: it is stopped as soon as the best design is proved optimal

    @property
    def finisher(self) -> str | Backend | None:
        """The back end that takes over if this one is slow to converge."""
        return None

    def step_cost(self, problem: Problem) -> float:
        """As a finisher: the cost of a step over that in a small problem, and at least 1."""
        return 1.0

    def size_limit(self, problem: Problem) -> int | None:
        """The most elements that it takes in a stage like this, unless ``max_elements`` is set."""
        return None

    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot solve the problem and which back end can; None if it accepts."""
        return None

    def hand_over(self, problem: Problem) -> Any:
        """The problem as this back end states it, for a solver of the user's own."""
        raise InputError(f"{self.name} does not state the problem for other solvers")

    @abstractmethod
    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        """Solve ``stage.problem`` from ``start``, and call ``run.report`` after each iteration.

        ``start.at(blocks)`` analyses another design. State that should outlive the stage goes in
        ``run.memory`` if a checkpoint can hold it, and otherwise in ``run.cache``.
        """

    def finish(self, last: Outcome, run: Run) -> Outcome:
        """Improve on the last stage, for ``run.problem`` itself. Called if ``run.may_finish``."""
        return last


def backend_names() -> list[str]:
    return sorted(entry_points(group=ENTRY_POINTS).names)


def find_backend(backend: str | Backend) -> Backend:
    if isinstance(backend, str):
        points = {point.name.lower(): point for point in entry_points(group=ENTRY_POINTS)}
        backend = points[require_choice("backend", backend, sorted(points))].load()()
    return require_type("backend", backend, Backend)
