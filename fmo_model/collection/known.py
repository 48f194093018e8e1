"""The best known mass of each member of the collection, and the best bound under it."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

KNOWN = Path(__file__).with_name("known.csv")


@dataclass(frozen=True)
class Known:
    """The least objective that ``found_by`` reached within the limits, and a proved ``bound``.

    A ``refutation`` says why no design meets the limits.
    """

    best: float | None = None
    bound: float | None = None
    found_by: str | None = None
    refutation: str | None = None


@cache
def known_values() -> dict[str, Known]:
    with KNOWN.open(encoding="utf-8", newline="") as file:
        return {
            row["problem"]: Known(float(row["best_known"]), float(row["bound"]), row["found_by"])
            for row in csv.DictReader(file)
        }
