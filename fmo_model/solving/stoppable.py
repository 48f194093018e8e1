"""Lets the time limit and signals end a run inside a solver that would not return for minutes."""

import contextlib
import math
import pickle
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from .process import Process
from .run import Run
from .termination import due_stop

T = TypeVar("T")

_GRACE = 1.0  # seconds in which a solver may still end by itself, and hand back its iterate


@dataclass
class _Watch:
    """A run, and the process that its calls share once one of them has needed it."""

    run: Run
    process: Process | None = None

    def kill(self) -> None:
        process, self.process = self.process, None
        if process is not None:
            process.kill()


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextlib.contextmanager
def watching(run: Run) -> Iterator[None]:
    """Within the block, the functions below obey this run. No process outlives it."""
    token = _watch.set(watch := _Watch(run))
    try:
        yield
    finally:
        _watch.reset(token)
        watch.kill()


def stop_is_due() -> bool:
    """Whether the run in progress has been interrupted, or is out of time."""
    watch = _watch.get()
    return watch is not None and due_stop(watch.run) is not None


def check_stop() -> None:
    """Raise ``Stop`` if that is so. For a long set-up that has no ``run`` at hand."""
    if (watch := _watch.get()) is not None and stop_is_due():
        watch.run.check()


def call_stoppably(
    function: Callable[..., T], callback: Callable[..., Any], *arguments: Any, large: bool
) -> T:
    """``function(callback, *arguments)``, which raises ``Stop`` soon after the run must end.

    If the work is ``large``, the function runs in another process, which is then killed. The
    callback always runs in this one. What passes between the two is pickled.
    """
    check_stop()
    watch, request, deadline = _watch.get(), None, math.inf
    if large and watch is not None:
        # Options that cannot be pickled, or a system that allows no process, leave the call here.
        with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError, OSError):
            request = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
            watch.process = watch.process or Process()
    if watch is None or watch.process is None or request is None:
        return function(callback, *arguments)

    def poll() -> None:
        nonlocal deadline
        if stop_is_due():
            deadline = min(deadline, time.perf_counter() + _GRACE)
        if time.perf_counter() >= deadline:
            check_stop()

    try:
        return watch.process.call(request, callback, poll)
    except BaseException as error:
        watch.kill()
        if isinstance(error, MemoryError):  # a process that is just starting dies of a signal
            check_stop()
        raise
