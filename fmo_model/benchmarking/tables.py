"""A benchmark's three tables, each for the terminal, the report, a spreadsheet and LaTeX."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from ..results.summary import csv_text
from .ranking import BROKEN, COSTS, HEAVIER, OUTCOMES, SOLVED, Contest, Score, gap

_PERCENT, _WORDS = "{:z.2%}", "{}"
_LATEX = {character: "\\" + character for character in "&%$#_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}


@dataclass(frozen=True)
class Table:
    """``columns`` maps each key to its format. Those that hold text come first."""

    columns: dict[str, str]
    rows: list[dict[str, Any]]

    @property
    def words(self) -> int:
        """The number of columns that are set flush left."""
        return list(self.columns.values()).count(_WORDS)

    def cells(self) -> list[list[str]]:
        """The headings and the rows as text."""
        rows = [
            [
                "-" if row[key] is None else form.format(row[key])
                for key, form in self.columns.items()
            ]
            for row in self.rows
        ]
        return [[key.replace("_", " ") for key in self.columns], *rows]

    def csv(self) -> str:
        """With every digit, and with fractions in place of per cent."""
        return csv_text(list(self.columns), ([row[x] for x in self.columns] for row in self.rows))

    def latex(self) -> str:
        """A ``tabular`` that needs no package. The {} parts a leading [ or * from the row above."""
        escapes = str.maketrans(_LATEX)
        lines = [
            "{}" + " & ".join(x.translate(escapes) for x in row) + r" \\" for row in self.cells()
        ]
        layout = "l" * self.words + "r" * (len(self.columns) - self.words)
        parts = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", lines[0], r"\hline", *lines[1:]]
        return "\n".join([*parts, r"\hline", r"\end{tabular}", ""])

    def __str__(self) -> str:
        cells = self.cells()
        # A heading takes two lines, so that the table fits a terminal.
        cells[:1] = map(list, zip(*(x.rpartition(" ")[::2] for x in cells[0]), strict=True))
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join(
            "  ".join(
                cell.ljust(width) if column < self.words else cell.rjust(width)
                for column, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in cells
        )


def methods_table(contests: Sequence[Contest]) -> Table:
    """The ranking. Its columns in per cent are of the runs that are solved, heavier or broken."""
    rows = []
    for contest in contests:
        work, time = contest.mean_ratios("work"), contest.mean_ratios("seconds")
        for method, scores in contest.by_method.items():
            counts = Counter(score.outcome for score in scores)
            ended = [score for score in scores if score.outcome in (SOLVED, HEAVIER, BROKEN)]
            above = _given(score.above_best for score in ended)
            rows.append(
                {"model": contest.model, "method": method}
                | {outcome.replace(" ", "_"): counts[outcome] for outcome in OUTCOMES}
                | {"median_above": median(above) if above else None}
                | {"most_above": max(above, default=None)}
                | {"most_excess": max(_given(score.excess for score in ended), default=None)}
                | {"work_ratio": work[method], "time_ratio": time[method]}
            )
    columns = dict.fromkeys(("model", "method"), _WORDS)
    columns |= {outcome.replace(" ", "_"): "{:d}" for outcome in OUTCOMES}
    columns |= dict.fromkeys(("median_above", "most_above", "most_excess"), _PERCENT)
    return Table(columns | dict.fromkeys(("work_ratio", "time_ratio"), "{:.2f}"), rows)


def problems_table(scores: Sequence[Score]) -> Table:
    rows = [
        {"problem": name, "found_by": x.known.found_by, "elements": x.entry.elements}
        | {"best_known": x.known.best, "bound": x.known.bound}
        | {"gap": gap(x.known.best, x.known.bound)}
        for name, x in {score.entry.name: score for score in scores}.items()
    ]
    columns = {"problem": _WORDS, "found_by": _WORDS, "elements": "{:d}"}
    return Table(columns | {"best_known": "{:.6g}", "bound": "{:.6g}", "gap": _PERCENT}, rows)


def runs_table(scores: Sequence[Score]) -> Table:
    columns = dict.fromkeys(("problem", "method", "outcome", "status"), _WORDS)
    columns |= dict.fromkeys(("objective", "bound"), "{:.6g}")
    columns |= dict.fromkeys(("gap", "above_best", "excess"), _PERCENT)
    columns |= {"iterations": "{:d}", "linear_solves": "{:d}", "seconds": "{:.1f}", "holds": "{!s}"}
    return Table(columns | {"work": "{:.0f}"}, [run_row(score) for score in scores])


def run_row(score: Score) -> dict[str, Any]:
    result = score.run.result
    return (
        {"problem": score.entry.name, "method": score.method, "outcome": score.outcome}
        | {"status": score.run.status, "bound": score.known.bound, "gap": score.gap}
        | {"above_best": score.above_best, "excess": score.excess}
        | {x: result and getattr(result, x) for x in ("objective", "iterations")}
        | {name: score.spent(name) for name in COSTS}
        | {"holds": result and result.recheck and result.recheck.holds}
    )


def _given(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]
