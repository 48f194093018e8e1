"""The full benchmark: python examples/benchmarks/collection.py DIR [PART ...]

It keeps the runs that DIR already holds. It prints the tables of the page on formulations, for the
mild and the deep members apart, and writes to fmo_model/collection/known.csv what its runs improve.
On the deep members it also runs the printed algorithm with the paper's other formulations.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from measuring import machine, print_header, print_row
from recording import DEFAULT, record_known

import fmo_model as fmo
from fmo_model.benchmarking.benchmark import Benchmark
from fmo_model.benchmarking.methods import PRINTED
from fmo_model.benchmarking.ranking import SOLVED, Score, scored
from fmo_model.collection.members import MEMBERS, MODELS, matching

CLOSE = 1e-3  # above the best known mass
OF_THE_PAPER = ["direct", "active-set", "pnorm", "augmented"]  # beside its penalty
_RIVALS = ("pnorm", "regional", "ks", "penalty", "epsilon", "active-set")
_OF_BOTH = [("penalty", "pnorm"), ("penalty", "augmented"), ("active-set", "direct")]
PAIRS = [(f"penscp, {each}", "penscp, augmented") for each in _RIVALS]
PAIRS += [(f"penscp, augmented, {each}", "penscp, augmented") for each in ("relaxed", "newton")]
PAIRS += [(f"{x}, {a}", f"{x}, {b}") for x in ("penscp", PRINTED) for a, b in _OF_BOTH]
PAIRS += [(f"{PRINTED}, penalty", "penscp, penalty")]


def grouped(scores: Iterable[Score], key: Callable[[Score], Any]) -> dict[Any, list[Score]]:
    groups = defaultdict(list)
    for score in scores:
        groups[key(score)].append(score)
    return groups


def together(scores: Sequence[Score]) -> Benchmark:
    """Runs of several benchmarks, each held against the best of all."""
    within, problems = scores[0].within, grouped(scores, lambda x: x.entry.name).values()
    anew = [x for own in problems for x in scored(own[0].entry, [x.run for x in own], within)]
    return Benchmark(anew, within)


def print_ranking(scores: Sequence[Score]) -> None:
    headings, *rows = together(scores).tables["methods"].cells()
    print_header(*headings)
    for row in rows:
        print_row(row)


def print_by_group(scores: Sequence[Score], group: Callable[[Score], str]) -> None:
    """Each method's success and median costs in each group, over the runs that it took."""
    names = list(grouped(scores, group))
    print_header(f"solved, within {CLOSE:.1%}, taken; work; seconds", *names)
    for method, own in grouped(scores, lambda x: x.method).items():
        cells = []
        for name in names:
            runs = [x for x in own if group(x) == name and x.run.result is not None]
            above = [x.above_best for x in runs if x.outcome == SOLVED]
            work, seconds = (middle([x.spent(cost) for x in runs]) for cost in ("work", "seconds"))
            close = sum(x <= CLOSE for x in above)
            cells.append(f"{len(above)}, {close}, {len(runs)}; {work:.0f}; {seconds:.1f}")
        print_row([method, *cells])


def print_penalty(scores: Sequence[Score]) -> None:
    """The penalty's designs break their limits, so the ranking says nothing of their mass."""
    print_header("the penalty's converged runs", "count", "median", "least", "most")
    for method in ("penscp, penalty", f"{PRINTED}, penalty"):
        ended = [x for x in scores if x.method == method and converged(x)]
        excess = [x.excess for x in ended]
        mass = [x.run.result.objective / x.known.best - 1 for x in ended]
        for name, values in (("excess", excess), ("mass above the best known", mass)):
            figures = (f"{pick(values or [math.nan]):.2%}" for pick in (median, min, max))
            print_row([f"{method}: {name}", len(values), *figures])


def print_pairs(scores: Sequence[Score]) -> None:
    """One method's costs over another's, on the members where both converged."""
    ended = {(x.method, x.entry.name): x for x in scores if converged(x)}
    print_header("median ratio of work, of time; less work, of", *map(str.upper, MODELS))
    for first, second in dict.fromkeys(PAIRS):
        cells = []
        for model in MODELS:
            keys = [((first, x), (second, x)) for x in MEMBERS if MEMBERS[x].model == model]
            both = [(ended[a], ended[b]) for a, b in keys if a in ended and b in ended]
            work, time = ([a.spent(x) / b.spent(x) for a, b in both] for x in ("work", "seconds"))
            less = sum(x < 1 for x in work)
            cells.append(f"{middle(work):.2f}, {middle(time):.2f}; {less}, {len(both)}")
        print_row([f"{first} / {second}", *cells])


def print_active(scores: Sequence[Score]) -> None:
    """The share of the limits on elements that bind, in the designs of the default method."""
    shares = defaultdict(list)
    for score in scores:
        if score.method == DEFAULT and score.run.result is not None:
            local = [x for x in score.run.result.constraints if x.size > 1]
            share = sum(x.active for x in local) / sum(x.size for x in local)
            shares[f"{kind_of(score)}, {size_of(score)}"].append(share)
    print_header("active", "median", "least", "most")
    for name, own in shares.items():
        print_row([name, *(f"{pick(own):.1%}" for pick in (median, min, max))])


def middle(values: Sequence[float]) -> float:
    return median(values) if values else math.nan


def converged(score: Score) -> bool:
    return score.run.solved or score.run.status == "limits_exceeded"


def size_of(score: Score) -> str:
    return MEMBERS[score.entry.name].size


def kind_of(score: Score) -> str:
    return "vanishing constraints" if MEMBERS[score.entry.name].vanishing else "stress limits"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("parts", nargs="*", metavar="PART", help="as for fmo benchmark")
    for flag, kind in (("--time-limit", float), ("--max-iterations", int), ("--jobs", int)):
        parser.add_argument(flag, type=kind, default=argparse.SUPPRESS)
    settings = vars(parser.parse_args()) | {"recheck": False}
    folder, parts = settings.pop("folder"), settings.pop("parts") or ["*", "deep"]
    members = dict.fromkeys(each for part in parts for each in matching(part))

    scores = []
    races = [("mild", False, ()), ("deep", True, ()), ("printed", True, (PRINTED, OF_THE_PAPER))]
    for name, deep, methods in races:
        if names := [each.name for each in members if each.deep == deep]:
            scores += fmo.benchmark(names, *methods, out=folder / name, **settings).scores
            if any(x.run.status == "interrupted" for x in scores):
                raise SystemExit("interrupted; repeat the command to make the remaining runs")
    whole = together(scores)
    record_known(whole.rows("problems"))

    print(machine())
    for deep, own in grouped(whole.scores, lambda x: MEMBERS[x.entry.name].deep).items():
        print(f"\n## The {'deep' if deep else 'mild'} members\n")
        print_ranking(own)
        for group in (size_of, kind_of):
            print()
            print_by_group(own, group)
        for table in (print_pairs, print_active, print_penalty):
            print()
            table(own)


if __name__ == "__main__":
    main()
