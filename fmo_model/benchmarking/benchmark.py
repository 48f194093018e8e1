"""A finished benchmark, as plain data."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..arrays import Floats
from ..checks import require_choice
from ..mesh.wording import counted
from ..results.status import Status
from ..studies.study import StudyRun
from .ranking import COSTS, SOLVED, Contest, Score
from .tables import Table, methods_table, problems_table, runs_table


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark:
    """A run solves its problem if it converges, meets every limit, and ends ``within`` this
    fraction of the best known objective.
    """

    scores: Sequence[Score]
    within: float

    @property
    def runs(self) -> tuple[StudyRun, ...]:
        """Each one's ``values`` name its problem and its method."""
        return tuple(score.run for score in self.scores)

    def rows(self, table: str = "methods") -> list[dict[str, Any]]:
        """Of the table "methods", "problems" or "runs", as in the CSV file of that name."""
        return self.tables[require_choice("the table", table, list(self.tables))].rows

    def ratios(self, model: str, cost: str = "seconds") -> dict[str, Floats]:
        """By method, its cost on each problem of "fmo" or "vts" over the least of any method.

        The cost is "work", "seconds" or "linear_solves", and infinite where a problem is unsolved.
        """
        contests = {contest.model: contest for contest in self.contests}
        contest = contests[require_choice("the model", model, list(contests))]
        return contest.ratios(require_choice("the cost", cost, list(COSTS)))

    @cached_property
    def contests(self) -> list[Contest]:
        models = sorted({score.entry.model for score in self.scores})
        return [Contest(x, [each for each in self.scores if each.entry.model == x]) for x in models]

    @cached_property
    def tables(self) -> dict[str, Table]:
        return {
            "methods": methods_table(self.contests),
            "problems": problems_table(self.scores),
            "runs": runs_table(self.scores),
        }

    @property
    def verdict(self) -> str:
        sentences = []
        if left := sum(run.status == Status.INTERRUPTED for run in self.runs):
            count = f"{left} of {len(self.runs)} runs"
            sentences.append(f"It was interrupted before {count} had ended, so nothing is settled.")
        for contest in self.contests:
            count = counted(len(contest.problems), f"{contest.model.upper()} problem")
            solved = [sum(x.outcome == SOLVED for x in own) for own in contest.by_method.values()]
            if not any(solved):
                sentences.append(f"Of {count}, none is solved.")
                continue
            first = next(iter(contest.by_method))
            sentences.append(f"Of {count}, {first} ranks first, with {solved[0]} solved.")
            if (equals := solved.count(solved[0])) > 1:
                sentences.append(f"{equals} methods solved as many, so their work decided.")
        if late := sum(run.status == Status.TIME_LIMIT for run in self.runs):
            sentences.append(
                f"The time limit stopped {late} of {len(self.runs)} runs, so another machine may "
                "rank otherwise."
            )
        refuted = {x.entry.name: x.known.refutation for x in self.scores if x.known.refutation}
        sentences += [f"{name} is infeasible. {why}" for name, why in refuted.items()]
        sentences.append(
            "A solved run has converged, meets every limit, and is within "
            f"{100 * self.within:g} % of the best known objective."
        )
        ranked = {method for contest in self.contests for method in contest.by_method}
        refused = {x.method: x.run.message for x in self.scores if x.method not in ranked}
        sentences += [f"Every run of {x} was refused: {why}." for x, why in refused.items()]
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"{self.tables['methods']}\n\n{textwrap.fill(self.verdict, 100)}"
