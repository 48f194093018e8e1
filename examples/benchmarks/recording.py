"""Writes what has been measured of the collection into the package's data files."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fmo_model.collection.known import KNOWN, known_values
from fmo_model.collection.members import CANDIDATES, CUTS
from fmo_model.results.summary import csv_text
from fmo_model.storage import replacing

DEFAULT = "penscp, augmented, relaxed, newton"  # what fmo solve runs, as a benchmark calls it

Row = Mapping[str, Any]


def record_known(rows: Iterable[Row]) -> None:
    _update(KNOWN, rows)
    known_values.cache_clear()


def record_cut(row: Row) -> None:
    _update(CUTS, [row])


def _update(path: Path, rows: Iterable[Row]) -> None:
    """Each row takes the place of its member's. The other members keep theirs."""
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file)
        columns = list(reader.fieldnames or ())
        merged = {row[columns[0]]: row for row in (*reader, *rows)}
    ordered = [merged[each.name] for each in CANDIDATES if each.name in merged]
    with replacing(path) as scratch:
        text = csv_text(columns, ([row.get(x) for x in columns] for row in ordered))
        scratch.write_text(text, encoding="utf-8", newline="")
