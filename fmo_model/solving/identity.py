"""The identity of a problem and of a method: digests by which a stored run is recognized.

Each part has its own digest, so that a refusal can say what changed.
"""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError
from ..fem.space import Space
from ..symbolic.digests import coarse, digest, structure
from ..symbolic.problem import Problem

Identity = dict[str, str]

EARLIER = "format 1"  # a key that the migrations put into an identity of that format


def problem_identity(problem: Problem) -> Identity:
    variable, body = problem.variable, problem.variable.body
    sides = [side for each in problem.constraints for side in (each.left, each.right)]
    material = {key: x for key, x in variable.description.items() if key != "mass_density"}
    return {
        "mesh": space_digest(body.space),
        "supports": digest([body.fixed]),
        "material": digest([material, variable.bounds.lower, variable.bounds.upper]),
        "loads": digest([coarse(case.force) for case in problem.cases]),
        "objective": digest(structure(problem.objective.expression, problem.cases.index)),
        "constraints": digest([structure(side, problem.cases.index) for side in sides]),
    }


def result_identity(problem: Problem) -> Identity:
    """With what shows in a finished result and moves no step of the run."""
    labels = [list(problem.case_names.values()), problem.variable.mass_density]
    return problem_identity(problem) | {"names or mass_density": digest(labels)}


def space_digest(space: Space) -> str:
    corner = space.points.min(axis=0)
    return digest([corner, coarse(space.points - corner), [*space.cells.items()], space.thickness])


def method_identity(backend: Any, formulation: Any) -> Identity:
    """The names, and the options that were changed. So a new option leaves old runs alone."""
    return {
        role: digest([part.name, type(part).__name__, changed_options(part)])
        for role, part in (("backend", backend), ("formulation", formulation))
    }


def changed_options(part: Any) -> dict[str, Any]:
    """The options of a back end or a formulation, less those at their defaults."""
    if not dataclasses.is_dataclass(part):
        arguments = inspect.signature(type(part)).parameters  # other attributes are its own state
        return {name: value for name, value in vars(part).items() if name in arguments}
    options = {}
    for field in dataclasses.fields(part):
        factory, value = field.default_factory, getattr(part, field.name)
        default = field.default if factory is dataclasses.MISSING else factory()
        if field.init and digest([value]) != digest([default]):
            options[field.name] = value
    return options


def require_unchanged(
    name: str, stored: Mapping[str, str], current: Identity, earlier: Callable[[], Identity]
) -> None:
    """Refuse to resume another run. ``earlier`` gives the current identity in format 1."""
    current = earlier() if EARLIER in stored else current
    if changed := [part for part in current if stored.get(part) != current[part]]:
        reason = (
            f"its {' and '.join(changed)} changed" if stored else "`fmo solve` did not write it"
        )
        raise InputError(
            f"{name} is from another problem: {reason}; undo the change, or solve without resuming"
        )
