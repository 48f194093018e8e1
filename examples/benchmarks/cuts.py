"""Measures the limits of the deep and the huge members: python examples/benchmarks/cuts.py DIR

It writes each limit to fmo_model/collection/cuts.csv, and the mass and the bound that the default
method reaches there to known.csv. That makes it a member. It passes over those that cuts.csv lists,
and DIR keeps every solve, so it can be stopped at any time and repeated.
"""

import argparse
import contextlib
import hashlib
import json
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from recording import DEFAULT, record_cut, record_known

import fmo_model as fmo
from fmo_model.collection.members import CANDIDATES, HUGE, SIZES, Member, measured_cuts
from fmo_model.problem_file.file import parse_problem
from fmo_model.storage import replacing

MILD = 0.8  # of the peak at the optimum without the limit
ALLOWED, WANTED = (0.05, 0.30), (0.08, 0.25)  # shares of the limits that bind
FIRST, STEP = 0.6, 0.8  # the first limit to try over the mild one, and each over the last
TRIALS = 8
ITERATIONS = 600  # a limit that takes the default method more counts as out of reach


@dataclass(frozen=True)
class Trial:
    """A solve. ``binding`` is the share of all cases' limits on elements that bind."""

    status: str
    elements: int
    mass: float
    bound: float | None
    peak: float
    binding: float

    @property
    def solved(self) -> bool:
        return fmo.Status(self.status).solved

    def within(self, shares: tuple[float, float]) -> bool:
        return self.solved and shares[0] <= self.binding <= shares[1]


@dataclass(frozen=True)
class Campaign:
    """Where the solves are kept, and the CPU time after which to stop."""

    folder: Path
    seconds: float

    def check(self, _: object) -> None:
        if time.process_time() > self.seconds:
            raise KeyboardInterrupt


def trial(member: Member, limit: float | None, campaign: Campaign) -> Trial:
    """The default method under this limit, or without any."""
    text = member.text_at(limit or 1.0)
    digest = hashlib.sha256(text.encode()).hexdigest()[:8]
    path = campaign.folder / f"{replace(member, deep=False).name}_{limit}_{digest}.json"
    if path.exists():
        return Trial(**json.loads(path.read_text()))
    measure = "strain" if "\nstrain =" in text else "stress"
    file = parse_problem(text, Path(member.name), {f"case.{measure}": limit})
    result = file.solve(recheck=False, max_iterations=ITERATIONS, progress=campaign.check)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    fields = [case.strain if measure == "strain" else case.von_mises for case in result.cases]
    local = [each for each in result.constraints if each.size > 1]
    found = Trial(
        str(result.status),
        len(result.blocks),
        result.mass,
        result.lower_bound,
        max(float(field.max()) for field in fields),
        sum(each.active for each in local) / max(sum(each.size for each in local), 1),
    )
    print(f"  {member.name} at {limit}: {found.status}, {found.binding:.1%} bind", flush=True)
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(asdict(found)))
    return found


def two_digits(number: float) -> float:
    return float(f"{number:.2g}")


def search(solve: Callable[[float], Trial], mild: float, first: float) -> dict[float, Trial]:
    """Lower the limit until enough of it binds, and bisect once too much does or it is not met."""
    trials, low, high, limit = dict[float, Trial](), 0.0, mild, first
    while low < (limit := two_digits(limit)) < high and len(trials) < TRIALS:
        trials[limit] = found = solve(limit)
        if found.within(WANTED):
            break
        if found.solved and found.binding < WANTED[0]:
            high = limit
        else:
            low = limit
        limit = math.sqrt(low * high) if low else STEP * high
    return trials


def deep_limit(member: Member, mild: float, campaign: Campaign) -> tuple[float | None, str]:
    """The limit, or why there is none."""
    # Only vanishing constraints bind so widely under the mild cut that it is worth a look first.
    if member.vanishing:
        start = trial(member, mild, campaign)
        if start.solved and start.binding > ALLOWED[1]:
            return None, f"{start.binding:.0%} of the limits bind under the mild cut already"
    # The share that binds under a given limit changes little with the mesh.
    coarser = [replace(member, size=x).name for x in SIZES[: SIZES.index(member.size)]]
    found = [row["limit"] for name, row in measured_cuts().items() if name in coarser]
    usable = [float(x) for x in found if x and float(x) < mild]
    trials = search(lambda x: trial(member, x, campaign), mild, [FIRST * mild, *usable][-1])
    if allowed := [limit for limit, each in trials.items() if each.within(ALLOWED)]:
        return min(allowed, key=lambda x: abs(trials[x].binding - sum(WANTED) / 2)), ""
    seen = (
        f"{limit:g}: {f'{each.binding:.1%}' if each.solved else each.status}"
        for limit, each in sorted(trials.items())
    )
    return None, f"no limit was found of which 5 to 30% bind ({', '.join(seen)})"


def measure(member: Member, campaign: Campaign) -> None:
    free = trial(member, None, campaign)
    if not free.solved:
        print(f"{member.name}: left out, since without a limit it ends {free.status}")
        return
    mild = replace(member, deep=False).limit or two_digits(MILD * free.peak)
    limit, remark = deep_limit(member, mild, campaign) if member.deep else (mild, "")
    row = {"member": member.name, "peak": f"{free.peak:.4g}", "remark": remark}
    if limit is not None:
        found = trial(member, limit, campaign)
        if not found.solved:
            print(f"{member.name}: left out, since at {limit:g} it ends {found.status}")
            return
        # First, since the cut makes it a member, and every member has its known values.
        known = {"problem": member.name, "found_by": DEFAULT, "elements": found.elements}
        known |= {"best_known": found.mass, "bound": found.bound}
        record_known([known | {"gap": 1 - found.bound / found.mass}])
        row |= {"limit": limit, "cut": f"{limit / free.peak:.3f}"}
        row |= {"binding": f"{found.binding:.4f}"}
    record_cut(row)
    print(f"{member.name}: {remark or limit}; {time.process_time():.0f} s so far", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("parts", nargs="*", metavar="PART", help="words of a name, as vts-medium")
    parser.add_argument("--minutes", type=float, default=math.inf, help="of CPU time, at most")
    arguments = parser.parse_args()
    wanted = [each for each in CANDIDATES if each.deep or each.size == HUGE]
    chosen = {} if arguments.parts else dict.fromkeys(wanted)
    for part in arguments.parts:
        if not (found := [x for x in wanted if set(part.split("-")) <= set(x.name.split("-"))]):
            parser.error(f"no deep or huge member has the words of '{part}'")
        chosen |= dict.fromkeys(found)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", fmo.Notice)
    with contextlib.suppress(KeyboardInterrupt):
        for member in sorted(chosen, key=lambda x: (SIZES.index(x.size), x.deep)):
            if member.name not in measured_cuts():
                measure(member, Campaign(arguments.folder, 60 * arguments.minutes))
    left = [each.name for each in chosen if each.name not in measured_cuts()]
    print(f"{len(left)} of {len(chosen)} are left to measure")


if __name__ == "__main__":
    main()
