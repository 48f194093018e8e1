"""A run's hold on its checkpoint: no other run writes it, and a refusal gives back the old one."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..errors import InputError
from ..results.locks import Claim, claimed
from ..storage import replacing
from .settings import Settings


def checkpoint_files(checkpoint: Path) -> tuple[Path, Path]:
    """The checkpoint, which the two solves use in turn, and the file of the peaks beside it."""
    return checkpoint, checkpoint.with_name(f"{checkpoint.stem}-peaks.npz")


@contextlib.contextmanager
def holding_checkpoint(settings: Settings) -> Iterator[Claim | None]:
    """Lock the checkpoint, if there is to be one.

    A refusal can come late: after a first solve, or at a later stage. So a fresh run keeps a copy
    of an earlier run's files. They return if it is refused, or crashes with no checkpoint to leave.
    Where there were none, a refused run leaves its own checkpoint, or else nothing.
    """
    if settings.checkpoint is None:
        yield None
        return
    with claimed(settings.checkpoint) as claim, contextlib.ExitStack() as stack:
        files = () if settings.resume else checkpoint_files(claim.path)
        copies = {}
        for file in files:
            with contextlib.suppress(OSError), file.open("rb") as earlier:
                copy = stack.enter_context(tempfile.TemporaryFile(dir=file.parent))
                shutil.copyfileobj(earlier, copy)
                copies[file] = copy, os.fstat(earlier.fileno())
        try:
            yield claim
        except Exception as error:
            refused, has_own = isinstance(error, InputError), claim.path.exists()
            if (refused or not has_own) if copies else (refused and not has_own):
                for file in files:
                    with contextlib.suppress(OSError):
                        _restore(file, copies.get(file))
            raise


def _restore(file: Path, earlier: tuple[IO[bytes], os.stat_result] | None) -> None:
    if earlier is None:
        file.unlink(missing_ok=True)
        return
    copy, stat = earlier
    if file.exists() and file.stat().st_mtime_ns == stat.st_mtime_ns:
        return
    copy.seek(0)
    with replacing(file) as scratch, scratch.open("wb") as restored:
        shutil.copyfileobj(copy, restored)
    os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))
