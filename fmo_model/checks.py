"""Checks of single arguments, shared by the Python interface and the problem file."""

import math
import numbers
import reprlib
from collections.abc import Collection, Iterator, Sequence
from typing import Any, cast

from .errors import InputError, suggest


def require_number(name: str, value: Any, above: float = -math.inf) -> float:
    """``value`` as a finite float greater than ``above``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} is {reprlib.repr(value)}; it must be a number")
    if not abs(cast(float, value)) < 1e300:
        raise InputError(f"{name} is {reprlib.repr(value)}; it must be finite")
    if float(value) <= above:
        raise InputError(f"{name} is {float(value):g}; it must be greater than {above:g}")
    return float(value)


def require_count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; it must be a whole number of at least {least}")
    return int(value)


def require_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """The choice that ``value`` names, in any letter case."""
    choice = str(value).strip().lower()
    if choice not in choices:
        raise InputError(f"{name} is {value!r}; {suggest(choice, choices)}")
    return choice


def require_type(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{name} is {reprlib.repr(value)}; it must be of type {kind.__name__}")
    return value


def require_items(name: str, values: Any, kind: type) -> tuple[Any, ...]:
    """A sequence of ``kind``, or one alone, as a tuple."""
    if isinstance(values, kind | str) or not isinstance(values, Collection | Iterator):
        values = [values]
    return tuple(require_type(f"{name}[{n}]", item, kind) for n, item in enumerate(values))
