"""Caps on the size of the input, well above real use, and the check of available memory."""

import contextlib
import sys
from pathlib import Path

import psutil

from .errors import InputError

MAX_ELEMENTS = 5_000_000
MAX_NODE_NUMBER = 100_000_000  # also the most nodes in a file
MAX_FILE_BYTES = 2_000_000_000  # of one file, and of a deck with all that it includes
MAX_SET_RANGE = 100_000_000  # numbers in one GENERATE or THRU range
MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 10_000


def require_element_count(count: int, owner: str) -> None:
    """Refuse more elements than the cap."""
    if count > MAX_ELEMENTS:
        raise InputError(
            f"{owner} has {count:,} cells, and the limit is {MAX_ELEMENTS:,}; use a coarser mesh"
        )


def address_space_limit() -> int | None:
    """The bytes that ``ulimit -v`` allows this process, if it is set."""
    if sys.platform == "win32":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def available_memory() -> int:
    """Bytes this process can still take, under the machine's, its own and its container's cap."""
    room = [psutil.virtual_memory().available]
    used = psutil.Process().memory_info()
    if (cap := address_space_limit()) is not None:
        room.append(cap - used.vms)
    with contextlib.suppress(OSError, ValueError):
        room.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - used.rss)
    return max(min(room), 0)


def require_memory(needed: float, purpose: str, remedy: str = "use a coarser mesh") -> None:
    """Refuse work that is estimated to need more bytes than there are."""
    room = available_memory()
    if needed > room:
        raise InputError(
            f"{purpose} needs about {needed / 1e9:.3g} GB of memory, "
            f"and {room / 1e9:.3g} GB are available; {remedy}"
        )
