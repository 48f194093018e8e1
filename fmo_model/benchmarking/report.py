"""The report of a benchmark, and its performance profiles."""

import math
from pathlib import Path

import numpy as np
from matplotlib.lines import Line2D

from ..arrays import Floats
from ..mesh.wording import counted
from ..results.pictures.catalogue import write_file
from ..results.pictures.sheet import GREY, PALE, SERIES, Panel, Picture, Sheet
from ..results.report.page import write_page
from .benchmark import Benchmark

_DASHES = ("-", "--", ":", "-.")
_TITLES = {"work": "work", "seconds": "time"}


def write_report(benchmark: Benchmark, folder: Path) -> None:
    """Write ``report.html``, with ``profile.png`` beside it."""
    png = profiles(benchmark).png()
    write_file(folder / "profile.png", png)
    write_page(
        folder / "report.html", "benchmark.html", {"profile": png}, benchmark=benchmark, viewer=None
    )


def profiles(benchmark: Benchmark) -> Picture:
    """A row for each material model, and in it a profile by work and one by time."""
    contests = benchmark.contests
    styles = _styles(benchmark)
    note = "The share of the problems that a method solves at no more than τ times the least cost "
    note += "of any method. Higher is better. A curve begins at the share on which the method is "
    note += "the cheapest, and ends at the share that it solves at all."
    key = 0.2 * math.ceil(len(styles) / 3) + 0.3
    sheet = Sheet("Performance profiles", note, 2 * len(contests), 1.4, columns=2, shared_key=key)
    panels = iter(sheet.panels)
    for contest in contests:
        for cost, panel in zip(_TITLES, panels, strict=False):
            _draw(panel, contest.ratios(cost), styles)
            count = counted(len(contest.problems), "problem")
            panel.caption(f"{contest.model.upper()}, by {_TITLES[cost]}", f"per cent of {count}")
    if styles:
        sheet.last_row.legend(
            [Line2D([], [], **x) for x in styles.values()], list(styles), wide=True
        )
    return sheet.figure


def _styles(benchmark: Benchmark) -> dict[str, dict]:
    """No two methods look alike, until the colours and the dashes run out."""
    taking = {method for contest in benchmark.contests for method in contest.by_method}
    methods = dict.fromkeys(x.method for x in benchmark.scores if x.method in taking)
    return {
        method: {"color": SERIES[n % len(SERIES)], "ls": _DASHES[n // len(SERIES) % len(_DASHES)]}
        for n, method in enumerate(methods)
    }


def _draw(panel: Panel, ratios: dict[str, Floats], styles: dict[str, dict]) -> None:
    finite = {method: np.sort(each[np.isfinite(each)]) for method, each in ratios.items()}
    right = max(2.0, 1.3 * max((each.max(initial=1) for each in finite.values()), default=1))
    axes = panel.axes
    for rank, (method, steps) in enumerate(finite.items()):
        shares = 100 * np.r_[0 : len(steps) + 1, len(steps)] / len(ratios[method])
        # Later curves are thinner, so that one cannot hide another that runs along it.
        width = 2.4 - 1.4 * rank / len(finite)
        axes.step(np.r_[1, steps, right], shares, where="post", lw=width, **styles[method])
    axes.set(xscale="log", xlim=(1, right), ylim=(-2, 102))
    ticks = [x * 10**n for n in range(9) for x in ((1, 2, 5) if right < 300 else (1,))]
    axes.set_xticks([x for x in ticks if x <= right])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(color=PALE, linewidth=0.6)
    axes.set_xlabel("τ", fontsize=8, color=GREY, labelpad=2)
