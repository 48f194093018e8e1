"""The members of the collection by name, each as the text of a problem file."""

import csv
import itertools
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from string import Template

from ..errors import InputError, suggest

DEEP, HUGE = "deep", "huge"
MODELS, SIZES = ("fmo", "vts"), ("small", "medium", "large", HUGE)
CUTS = Path(__file__).with_name("cuts.csv")  # the limits of the deep and of the huge members
# Up to large: the cells, and the limit in FMO and in VTS. Supports and loads end on grid lines.
# A limit is 80 % of the peak at the optimum without it, to two digits.
PROBLEMS = {
    "lbracket": (([15, 15], 35.0, 36.0), ([25, 25], 43.0, 48.0), ([50, 50], 62.0, 66.0)),
    "mbb": (([18, 6], 9.1, 9.6), ([36, 12], 14.0, 15.0), ([72, 24], 22.0, 23.0)),
    "portal": (([12, 8], 6.2, 6.5), ([24, 16], 9.6, 9.7), ([48, 32], 14.0, 14.0)),
    "crack": (([6, 12], 6.8, 7.3), ([14, 28], 12.0, 12.0), ([28, 56], 18.0, 18.0)),
    "hole": (([7, 14], 3.7, 3.5), ([14, 28], 3.9, 3.8), ([28, 56], 4.0, 4.0)),
    "twoloads": (([10, 10], 7.7, 7.5), ([20, 20], 12.0, 11.0), ([40, 40], 14.0, 13.0)),
    "threeloads": (([16, 8], 11.0, 12.0), ([24, 12], 12.0, 15.0), ([48, 24], 15.0, 19.0)),
    "thinbracket": (([15, 15], 73.0, 50.0), ([25, 25], 85.0, 61.0), ([50, 50], 100.0, 82.0)),
    "thinbeam": (([18, 6], 20.0, 14.0), ([36, 12], 25.0, 17.0), ([72, 24], 36.0, 26.0)),
    "annulus": (([5, 20], 6.1, 6.0), ([10, 40], 6.5, 6.0), ([20, 80], 6.7, 6.0)),
    "lshape3d": (([8, 8, 2], 68.0, 69.0), ([12, 12, 3], 87.0, 89.0), ([16, 16, 4], 98.0, 100.0)),
    "cantilever3d": (([8, 4, 2], 15.0, 13.0), ([12, 6, 3], 19.0, 20.0), ([16, 8, 4], 22.0, 23.0)),
}
# About 10,000 elements, for the plane problems.
HUGE_CELLS = {
    "lbracket": [125, 125],
    "mbb": [174, 58],
    "portal": [120, 80],
    "crack": [70, 140],
    "hole": [70, 140],
    "twoloads": [100, 100],
    "threeloads": [144, 72],
    "thinbracket": [125, 125],
    "thinbeam": [174, 58],
    "annulus": [50, 200],
}


@dataclass(frozen=True)
class Member:
    problem: str
    model: str
    size: str
    deep: bool = False

    @property
    def name(self) -> str:
        return "-".join([self.problem, self.model, self.size, *[DEEP] * self.deep])

    @property
    def limit(self) -> float | None:
        """None if no cut has been measured for it, or the problem has no deep one."""
        if self.deep or self.size == HUGE:
            return _MEASURED.get(self.name)
        return PROBLEMS[self.problem][SIZES.index(self.size)][1:][MODELS.index(self.model)]

    @property
    def vanishing(self) -> bool:
        """Whether its limits bind in void too."""
        return any(key in self.text_at(1.0) for key in ("\nstrain =", "\nstress_measure ="))

    @property
    def text(self) -> str:
        assert self.limit is not None
        return self.text_at(self.limit)

    def text_at(self, limit: float) -> str:
        """In a template, a line that ends in "# fmo" or "# vts" is for that model alone."""
        file = Path(__file__).with_name("problems") / f"{self.problem}.toml"
        cells = [*(each[0] for each in PROBLEMS[self.problem]), HUGE_CELLS.get(self.problem)]
        text = Template(file.read_text(encoding="utf-8")).substitute(
            cells=cells[SIZES.index(self.size)], model=self.model, limit=limit
        )
        return re.sub(r".*  # (fmo|vts)\n", "", text.replace(f"  # {self.model}\n", "\n"))


def measured_cuts() -> dict[str, dict[str, str]]:
    """The rows of ``cuts.csv``. One without a limit says why the problem has no such member."""
    with CUTS.open(encoding="utf-8", newline="") as file:
        return {row["member"]: row for row in csv.DictReader(file)}


_MEASURED = {name: float(row["limit"]) for name, row in measured_cuts().items() if row["limit"]}
# Every form of every problem. It is a member once it has a limit.
CANDIDATES = [
    Member(problem, model, size, deep)
    for deep, problem, model, size in itertools.product((False, True), PROBLEMS, MODELS, SIZES)
    if size != HUGE or problem in HUGE_CELLS
]
MEMBERS = {member.name: member for member in CANDIDATES if member.limit is not None}


def matching(pattern: str) -> list[Member]:
    """The members whose names have all the words of "lbracket" or "vts-small", or fit a "*".

    The deep and the huge ones must be asked for by that word, so that a member's name means it
    alone.
    """
    text = pattern.strip().lower().replace("_", "-")
    fitting = [
        each
        for each in CANDIDATES
        if set(text.split("-")) <= set(each.name.split("-")) or fnmatchcase(each.name, text)
        if (DEEP in text or not each.deep) and (HUGE in text or each.size != HUGE)
    ]
    if not fitting:
        raise InputError(
            f"'{pattern}' is neither a problem file nor a part of the collection, such as "
            f"lbracket or vts-small; {suggest(text, [*PROBLEMS, *MODELS, *SIZES, DEEP])}"
        )
    if not (found := [each for each in fitting if each.name in MEMBERS]):
        raise InputError(absence(fitting[0]))
    return found


def absence(candidate: Member) -> str:
    """Why it is no member, and which forms of its problem are."""
    row = measured_cuts().get(candidate.name)
    reason = "no cut has been measured for it" if row is None else row["remark"]
    kind = candidate.problem, candidate.model
    others = ", ".join(name for name, x in MEMBERS.items() if (x.problem, x.model) == kind)
    return f"{candidate.name} is not in the collection: {reason}; take one of {others}"
