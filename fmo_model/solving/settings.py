"""The settings that every back end shares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any

import numpy as np

from ..arrays import Floats
from ..checks import require_count, require_number, require_type
from ..errors import InputError, suggest
from ..results.result import Iteration, Result


@dataclass(frozen=True)
class Settings:
    """The keywords of ``Problem.solve``."""

    max_iterations: int = 5000
    time_limit: float | None = None
    gap_tolerance: float = 1e-3
    bound: bool = True
    recheck: bool = True
    max_elements: int | None = None
    start: Result | Floats | None = None
    checkpoint: str | PathLike[str] | None = None
    checkpoint_interval: float = 5.0
    resume: bool = False
    progress: Callable[[Iteration], None] | None = None

    def __post_init__(self) -> None:
        require_count("max_iterations", self.max_iterations, least=0)
        require_type("bound", self.bound, bool)
        require_type("recheck", self.recheck, bool)
        require_number("checkpoint_interval", self.checkpoint_interval)
        if require_number("gap_tolerance", self.gap_tolerance, above=0) >= 1:
            raise InputError(f"gap_tolerance is {self.gap_tolerance:g}; it is a fraction below 1")
        if self.time_limit is not None:
            require_number("time_limit", self.time_limit, above=0)
        if self.max_elements is not None:
            require_count("max_elements", self.max_elements)
        if not isinstance(self.start, Result | np.ndarray | None):
            raise InputError(
                f"start is a {type(self.start).__name__}; give a Result, or a NumPy array of "
                "blocks such as result.blocks or those of a progress row"
            )
        if self.resume and self.checkpoint is None:
            raise InputError("resume needs the checkpoint file to resume from")

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Settings":
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                raise InputError(f"solve has no setting '{name}'; {suggest(name, known)}")
        return cls(**keywords)
