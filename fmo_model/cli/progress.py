"""A solve's progress on standard error: a live line on a terminal, and lines to keep anywhere."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator

from ..kernels import on_compilation
from ..results.result import Iteration
from .console import say

_PAUSE = 2.0  # seconds between the lines that stay
_HEADING = (
    f"{'phase':<7}{'iteration':>9}{'mass':>12}{'lower bound':>13}{'worst limit':>13}{'time':>10}"
)


def _line(row: Iteration) -> str:
    bound = f"{row.lower_bound:.6g}" if row.lower_bound else "-"
    worst = "-" if row.worst_excess is None else f"{100 * row.worst_excess:+.3f} %"
    line = f"{row.phase:<7}{row.iteration:>9}{row.mass:>12.6g}{bound:>13}{worst:>13}"
    objective = "" if row.objective == row.mass else f"   objective {row.objective:.6g}"
    return f"{line}{row.seconds:>8.1f} s{objective}"


class _Log:
    """Keeps the first and last row of each phase, and one every few seconds."""

    def __init__(self) -> None:
        self._phase: str | None = None
        self._unsaid: Iteration | None = None
        self._due = -math.inf

    def add(self, row: Iteration) -> None:
        if self._phase is None:
            say(_HEADING)
        if row.phase != self._phase:
            self.flush()
            self._phase, self._due = row.phase, -math.inf
        self._unsaid = row
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        if self._unsaid is not None:
            say(_line(self._unsaid))
        self._unsaid, self._due = None, time.monotonic() + _PAUSE


@contextlib.contextmanager
def _live_line() -> Iterator[Callable[[str], None]]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with Live(console=Console(stderr=True), transient=True, redirect_stdout=False) as live:
        yield lambda text: live.update(Text(text, style="bold"))


@contextlib.contextmanager
def showing_progress() -> Iterator[Callable[[Iteration], None]]:
    """Gives the ``progress`` function for a solve."""
    log = _Log()
    compiling = "compiling the kernels; this happens once, and later runs start at once"
    with _live_line() as show, on_compilation(lambda: say(compiling)):

        def progress(row: Iteration) -> None:
            log.add(row)
            show(_line(row))

        try:
            yield progress
        finally:
            log.flush()
