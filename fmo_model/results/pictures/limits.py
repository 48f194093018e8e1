"""Pictures of what shapes a design: the stress envelope, the limits that bind, and their price."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from ...symbolic.responses import STRESS_TOLERANCE
from ..result import CaseResult, Result
from . import drawing, scales
from .fields import draw_backdrop
from .geometry import element_sizes, thinned
from .sheet import GREY, INK, PALE, SERIES, Picture
from .subject import Subject

_ACTIVE = 0.99  # of the limit, as in the count of active entries that a result gives
_IDLE = 0.02  # of the scale: under a stress this low, no case is said to govern
_MARKS = {
    "at the stress limit": ("o", "#00b8d9"),
    "at the strain limit": ("s", "#2ecc71"),
    "over a limit": ("X", scales.OVER),
}
_MOST_MARKS = 55  # across the picture; more would close up and hide the density
_MOST_DISCS = 40  # across the picture
_FREE = 1e-4  # of the objective: limits whose costs add up to less than this are not drawn


def envelope(subject: Subject) -> Picture:
    """Each element's largest stress in any load case, however many there are, and which that is."""
    result, cases = subject.result, subject.result.cases
    stresses = np.array([case.von_mises for case in cases])
    peaks, governing = stresses.max(axis=0), stresses.argmax(axis=0)
    over = np.any([scales.over_limit(case) for case in cases], axis=0)
    scale = scales.stress_scale(cases)
    governing[peaks < _IDLE * scale.top] = -1
    counts = np.bincount(governing[governing >= 0], minlength=len(cases))
    named = sorted(np.argsort(-counts, kind="stable")[: len(SERIES) - 1])
    keys = {
        f"case {cases[n].name}": (governing == n, x) for n, x in zip(named, SERIES, strict=False)
    }
    keys["other cases"] = ((governing >= 0) & ~np.isin(governing, named), GREY)
    keys["hardly stressed"] = (governing < 0, PALE)
    keys = {name: key for name, key in keys.items() if key[0].any()}

    note = f"The worst of all {len(cases)} load cases in each element{subject.cut_away}."
    sheet = subject.sheet(
        "Stress envelope", note, 2, legend_rows=max(math.ceil(len(keys) / 3) - 2, 0)
    )
    left, right = sheet.panels
    drawing.frame(left, subject.view)
    drawing.fill(left, subject.view, scale.colours(peaks, over))
    drawing.ring(left, subject.view, result.mesh.centroids[peaks.argmax()])
    worst = cases[int(stresses.max(axis=1).argmax())]
    left.caption("Largest von Mises stress", f"peak {peaks.max():.4g}, in case {worst.name}")
    left.colour_bar(scale)

    colours = np.zeros((len(peaks), 4))
    for elements, colour in keys.values():
        colours[elements] = to_rgba(colour)
    drawing.frame(right, subject.view)
    drawing.fill(right, subject.view, colours)
    right.caption("The case that gives it")
    right.legend([Patch(color=colour) for _, colour in keys.values()], list(keys))
    return sheet.figure


def active(subject: Subject) -> Picture:
    """The density, with a mark on each element that is at a limit."""
    mesh, scale = subject.result.mesh, scales.density_scale([subject.result])
    subject = replace(subject, cases=[case for case in subject.cases if has_limits(case)])
    note = "Marks on the elements within 1 % of a limit, over the density"
    note += f"{subject.cut_away}, and marks are seen through it." if mesh.dimension == 3 else "."
    sheet = subject.sheet("Active limits", note, len(subject.cases), legend_rows=1)
    view = subject.view
    spacing = view.size.max() / _MOST_MARKS
    for panel, case in zip(sheet.panels, subject.cases, strict=True):
        usage = scales.usage(case)
        state = np.where(case.von_mises >= _ACTIVE * case.stress_limits, 0, 1)
        state[usage > 1 + STRESS_TOLERANCE] = 2
        state[usage < _ACTIVE] = -1
        subject.draw_density(panel, scale)
        points_per_length = 72 * (max(panel.box[2:]) / view.size.max())
        room = max(float(np.median(element_sizes(mesh))), spacing) * points_per_length
        entries = {}
        for number, (name, (marker, colour)) in enumerate(_MARKS.items()):
            if len(places := mesh.centroids[state == number] @ view.projection):
                style = {"ms": min(0.6 * room, 7), "mfc": colour, "mec": "white", "mew": 0.4}
                x, y = places[thinned(places, spacing)].T
                entries[name] = panel.axes.plot(x, y, marker, zorder=3, **style)[0]
        counts = np.bincount(state[state >= 0], minlength=3)
        detail = f"{counts[:2].sum():,} of {len(state):,} elements at a limit, {counts[2]:,} over"
        panel.caption(f"Case {case.name}", detail)
        panel.colour_bar(scale)
        if entries:
            panel.legend(list(entries.values()), list(entries), under_bar=True)
    return sheet.figure


def multipliers(subject: Subject) -> Picture:
    """Where the limits on stress and strain cost something. Few elements do, so they get discs."""
    result, view = subject.result, subject.view
    subject = replace(subject, cases=[case for case in subject.cases if is_costly(case, result)])
    name = "mass" if result.objective == result.mass else "objective"
    note = f"A disc's area is the {name} saved by easing the limits under it{subject.cut_away}."
    sheet = subject.case_sheet(f"Where the limits cost {name}", note)
    spacing, places = view.size.max() / _MOST_DISCS, result.mesh.centroids @ view.projection
    # Neighbours share a disc, so that the picture is the same on a finer mesh.
    boxes = np.unique((places - view.window[0]) // spacing, axis=0, return_inverse=True)[1].ravel()
    for panel, case in zip(sheet.panels, subject.cases, strict=True):
        costs = np.asarray(case.limit_costs) / _varying(result)
        sums = np.bincount(boxes, costs)
        shown = np.argsort(-sums)[: np.count_nonzero(sums > 1e-3 * sums.max())]
        x, y = (np.bincount(boxes, costs * along)[shown] / sums[shown] for along in places.T)
        scale = scales.Scale(
            f"% of the {name} saved by 1 % more of the limit", "plasma_r", sums.max()
        )
        widest = 72 * max(panel.box[2:]) / _MOST_DISCS * (2.5 if len(shown) < 100 else 1.5)
        draw_backdrop(subject, panel)
        style = {"edgecolors": INK, "linewidths": 0.3, "zorder": 3, "clip_on": False}
        areas = widest**2 * sums[shown] / sums.max()
        panel.axes.scatter(x, y, areas, scale.colours(sums[shown]), **style)  # type: ignore[arg-type]
        panel.caption(f"Case {case.name}", f"1 % more everywhere saves {costs.sum():.3g} %")
        panel.colour_bar(scale)
    return sheet.figure


def is_costly(case: CaseResult, result: Result) -> bool:
    return case.limit_costs is not None and case.limit_costs.sum() > _FREE * _varying(result)


def _varying(result: Result) -> float:
    return abs(result.objective - result.objective_constant) or 1.0


def has_limits(case: CaseResult) -> bool:
    return bool(np.isfinite(case.stress_limits).any() or np.isfinite(case.strain_limits).any())
