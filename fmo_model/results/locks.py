"""One writer at a time, by the operating system's lock, which ends when its process does.

The lock is on an empty hidden file. That is removed at the end, and means nothing if it is left.
"""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_descriptors: set[int] = set()  # of the locks that this process holds


@dataclass(frozen=True)
class Claim:
    """A path whose lock is held. Claiming it again, in a function that it is handed to, is free."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)


@contextlib.contextmanager
def claimed(path: str | os.PathLike[str]) -> Iterator[Claim]:
    """Hold a folder, or a file that need not exist yet. It is refused if another run holds it.

    Where no lock can be had, as on some network file systems, the block runs without one.
    """
    if isinstance(path, Claim):
        yield path
        return
    path = Path(path)
    is_folder = os.path.isdir(path)  # noqa: PTH112 (a bad name is for the writer to report)
    lock = path.absolute() / ".lock.fmo" if is_folder else _beside(path.absolute())
    try:
        descriptor = _acquire(lock)
    except BlockingIOError:
        raise InputError(
            f"{path} is in use by another run; wait until that has ended, or choose another "
            + ("folder" if is_folder else "file")
        ) from None
    try:
        yield Claim(path)
    finally:
        if descriptor in _descriptors:
            _release(descriptor, lock)


def _beside(file: Path) -> Path:
    return file.parent / f".{file.name}.lock.fmo"


def _acquire(lock: Path) -> int | None:
    """The locked descriptor. Raises ``BlockingIOError`` if another has the lock."""
    while True:
        try:
            descriptor = _open(lock)
        except (OSError, ValueError):
            return None
        try:
            _lock(descriptor)
        except OSError as error:
            os.close(descriptor)
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise BlockingIOError from None
            with contextlib.suppress(OSError):
                lock.unlink()
            return None
        if _is_linked(descriptor, lock):
            _descriptors.add(descriptor)
            return descriptor
        os.close(descriptor)  # its last holder removed the file after we had opened it


def _open(lock: Path) -> int:
    try:
        return os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)  # NFS locks only what can be written
    except PermissionError:
        return os.open(lock, os.O_RDONLY)  # another user's


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_linked(descriptor: int, lock: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), lock.stat())
    except OSError:
        return False


def _release(descriptor: int, lock: Path) -> None:
    """The file goes while it is locked. Windows removes no open file, so there it goes after."""
    _descriptors.remove(descriptor)
    if sys.platform == "win32":
        os.close(descriptor)
    with contextlib.suppress(OSError):
        lock.unlink()
    if sys.platform != "win32":
        os.close(descriptor)


def _disown() -> None:
    """A forked child shares its parent's locks, and would keep them if the parent were killed."""
    while _descriptors:
        os.close(_descriptors.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown)
