"""Keeps the runs of a benchmark under earlier rules apart from today's."""

import contextlib
import itertools
import json
from collections.abc import Iterable
from pathlib import Path

from ..collection.members import MEMBERS
from ..errors import InputError, notify
from ..results.files import ARCHIVE

_MARK, _ASIDE = ".rules", "earlier-rules"
_RULES = "solid start, no finish, no bound\n"
_TABLES = [f"{x}.{kind}" for x in ("methods", "problems", "runs") for kind in ("csv", "tex")]
_FILES = [*_TABLES, "runs.json", "profile.png", "report.html"]


def set_aside_earlier(folder: Path, problems: Iterable[str], planned: Iterable[str]) -> None:
    """Move them to a subfolder, since they bear the names of today's runs. Then mark the folder."""
    try:
        if (folder / _MARK).exists():
            return
        if names := _earlier(folder, {*problems, *MEMBERS}, set(planned)):
            numbered = (folder / f"{_ASIDE}-{n}" for n in itertools.count(2))
            aside = next(x for x in itertools.chain([folder / _ASIDE], numbered) if not x.exists())
            aside.mkdir()
            for name in names:
                (folder / name).rename(aside / name)
            notify(
                f"{folder} held a benchmark from before every method started from the solid "
                f"design; its runs cannot be ranked beside these, and are now in {aside}"
            )
        (folder / _MARK).write_text(_RULES, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"the output folder {folder} cannot be prepared: {error.strerror}; choose another"
        ) from None


def _earlier(folder: Path, problems: set[str], runs: set[str]) -> list[str]:
    """The runs first, so that the tables still list them if the move is cut short."""
    files = []
    if (folder / "methods.csv").is_file():  # a comparison or a sweep has none
        files = [name for name in _FILES if (folder / name).is_file()]
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
            listed = json.loads((folder / "runs.json").read_bytes())
            runs = runs | {each["folder"] for each in listed}
            problems = problems | {each["problem"] for each in listed}
    starts = tuple(f"{name}_" for name in problems)
    stored = sorted(path.parent.name for path in folder.glob(f"*/{ARCHIVE}"))
    # A run's folder is named problem_backend_formulation.
    return [x for x in stored if x in runs or (x.startswith(starts) and x.count("_") > 1)] + files
