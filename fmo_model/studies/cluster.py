"""Runs tasks on a Dask cluster, whose scheduler gives the tasks of a lost worker to the others."""

import os
import warnings
from collections.abc import Generator, Sequence

from ..errors import InputError, notify
from .task import Answer, Task, failure, perform

_CONNECT_SECONDS = 10


def run_on_cluster(tasks: Sequence[Task], address: str) -> Generator[tuple[int, Answer]]:
    """Yield each task's number and answer as it ends. Closing the generator drops the rest."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at '{address}' ({error}); give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786"
        ) from None
    with client:
        if not client.nthreads():
            notify(f"the scheduler at {address} has no worker yet; waiting for one")
        with warnings.catch_warnings():
            # Scattered data would be lost with its worker, so each task carries its own mesh.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = {
                client.submit(_perform_on_worker, task, pure=False): number
                for number, task in enumerate(tasks)
            }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                answer = future.result()
            except Exception as error:
                answer = failure(error)
            yield futures.pop(future), answer
            future.release()


def _perform_on_worker(task: Task) -> Answer:
    from distributed import get_worker

    os.environ.setdefault("FMO_THREADS", str(get_worker().state.nthreads))
    return perform(task)
