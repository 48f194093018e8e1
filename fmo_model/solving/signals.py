"""Turns Ctrl-C and SIGTERM into a request to stop, which the run looks for as it goes."""

import contextlib
import signal
import threading
from collections.abc import Iterator

from .run import Run


@contextlib.contextmanager
def stop_on_signals(run: Run) -> Iterator[None]:
    """The first signal marks the run as interrupted. A second raises ``KeyboardInterrupt``."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(*_: object) -> None:
        if run.interrupted:
            raise KeyboardInterrupt
        run.interrupted = True

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
