"""Output folders. New files are complete on disk before the first old one is replaced."""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from ..errors import InputError, notify
from .locks import Claim, claimed

Files = dict[str, bytes]

_STAGING = ".staging"
_MANIFEST = ".files.json"  # what the last write put here, so that the next can clear it away
_ENDINGS = {".png": b"IEND\xaeB`\x82"}


def require_writable(folder: Path, names: tuple[str, ...] = ()) -> None:
    """Make the folder, and refuse it unless files of these names can be put there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"probe")
    except (OSError, ValueError) as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else _reason(error)
        raise InputError(
            f"the output folder {folder} cannot be written: {reason}; choose another"
        ) from None
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, where a file must go; move it away")


@contextlib.contextmanager
def output_folder(folder: str | os.PathLike[str], names: tuple[str, ...]) -> Iterator[Claim]:
    """Make the folder and keep other runs out of it. If it is new and stays empty, it goes."""
    path = Path(folder)
    is_new = not os.path.lexists(path)
    require_writable(path, names)
    try:
        with claimed(folder) as claim:
            yield claim
    finally:
        if is_new:
            with contextlib.suppress(OSError):
                path.rmdir()


def drawn(what: str, draw: Callable[[Path], object]) -> Files:
    """The files that ``draw`` puts into a folder. Its faults cost these files and no others."""
    with tempfile.TemporaryDirectory() as scratch:
        failed = False
        try:
            draw(Path(scratch))
        except Exception as error:
            failed = True
            notify(f"{what} could not be made ({type(error).__name__}: {error}); going on")
        files = {path.name: path.read_bytes() for path in sorted(Path(scratch).iterdir())}
    return {name: data for name, data in files.items() if not failed or _is_whole(name, data)}


def _is_whole(name: str, data: bytes) -> bool:
    ending = _ENDINGS.get(Path(name).suffix)
    return ending is not None and data.endswith(ending)


def install(files: Mapping[str, bytes], folder: Path) -> None:
    """Replace the last write's files by these, in the order given. Other files are left alone."""
    require_writable(folder, tuple(files))
    staging, stale = folder / _STAGING, _installed(folder) - files.keys()
    contents = {_MANIFEST: json.dumps(list(files)).encode(), **files}
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        for name, data in contents.items():
            with (staging / name).open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        for name in stale:
            (folder / name).unlink(missing_ok=True)
        for name in contents:
            (staging / name).replace(folder / name)
    except OSError as error:
        raise InputError(f"the results cannot be written to {folder}: {_reason(error)}") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def is_used(folder: Path, names: tuple[str, ...]) -> bool:
    """Whether installing files of these names would replace or remove any."""
    return bool(_installed(folder)) or any((folder / name).exists() for name in names)


def _installed(folder: Path) -> set[str]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        listed = set(json.loads((folder / _MANIFEST).read_bytes()))
        return {path.name for path in folder.iterdir() if path.name in listed and path.is_file()}
    return set()


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
