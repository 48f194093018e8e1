"""A process that makes calls for this one, and can be killed in the middle of any.

It is a fresh interpreter, which takes about a second to import its solver. A fork would be faster,
but is unsafe beside the threads of the numerical libraries, and Windows has none. The process is
not ``multiprocessing``'s either, which imports the main script and is barred in a Dask worker.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import IO, Any

_POLL = 0.05  # seconds

# Signals often go to a whole group of processes. What they mean is for the parent to decide.
_DEAF = "import os, sys, signal as s; [s.signal(n, s.SIG_IGN) for n in (s.SIGINT, s.SIGTERM)]; "
_WORKER = _DEAF + f"sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
# A solver that holds the interpreter's lock cannot notice that its parent was killed. This can.
_WATCHDOG = _DEAF + "sys.stdin.read(); os.kill(int(sys.argv[1]), 9)"


class Process:
    """Messages are pickled, and go through the worker's standard input and output."""

    def __init__(self) -> None:
        pipe, python = subprocess.PIPE, [sys.executable, "-P"]
        with contextlib.ExitStack() as stack:
            self._post = stack.enter_context(ThreadPoolExecutor(1))
            self._worker = subprocess.Popen(
                [*python, "-c", _WORKER, *map(str, sys.path)], stdin=pipe, stdout=pipe
            )
            stack.callback(_kill, self._worker)
            watch = [*python, "-S", "-c", _WATCHDOG, str(self._worker.pid)]
            stack.callback(_kill, subprocess.Popen(watch, stdin=pipe))
            self.kill = stack.pop_all().close

    def call(self, request: bytes, callback: Callable[..., Any], poll: Callable[[], None]) -> Any:
        """``request`` is a pickled (function, arguments). What ``poll`` raises ends the wait."""
        while True:
            reply = self._post.submit(self._exchange, request)
            poll()
            while not wait([reply], _POLL).done:
                poll()
            kind, content = reply.result()
            if kind == "return":
                return content
            if kind == "raise":
                raise content
            request = pickle.dumps(callback(*content), pickle.HIGHEST_PROTOCOL)

    def _exchange(self, message: bytes) -> tuple[str, Any]:
        assert self._worker.stdin is not None and self._worker.stdout is not None
        try:
            _send(self._worker.stdin, message)
            return pickle.load(self._worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise MemoryError("the solver's process died, perhaps for lack of memory") from None


def serve() -> None:
    """The worker's side. What a solver prints goes to standard error."""
    incoming, outgoing = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def exchange(kind: str, content: Any) -> Any:
        message = pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL)
        try:
            sys.stdout.flush()
            _send(outgoing, message)
            return pickle.load(incoming)
        except (OSError, EOFError):
            os._exit(0)

    function, arguments = pickle.load(incoming)
    while True:
        try:
            reply = "return", function(lambda *asked: exchange("ask", asked), *arguments)
        except Exception as error:
            reply = "raise", _sendable(error)
        function, arguments = exchange(*reply)


def _sendable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(message)
    pipe.flush()


def _kill(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:  # closes the pipes
        pass
    process.wait()
