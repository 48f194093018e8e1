"""Line charts of how runs went."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedLocator, NullLocator

from ...arrays import Floats
from ..result import Iteration, Result
from .sheet import GREY, INK, PALE, PLAIN, SERIES, Panel, Picture, Sheet, fitted, round_ticks
from .subject import Subject

_LINEAR = 0.01  # percent; an excess below the tightest tolerance is drawn on a linear scale
# A chart reaches so many median distances from the final value, and at least this share of it.
_BULK, _NEAR = 5, 0.02
_TINTS = {"first": "#f3f0fa", "bound": "#fdf1e7", "design": "#edf5fb", "finish": "#e6f6ee"}


def convergence(subject: Subject) -> Picture:
    result = subject.result
    steps, relaxed = phase(result, "design"), phase(result, "bound")
    charts = {
        objective_chart: any(not np.isclose(row.objective, row.mass, atol=0) for row in steps),
        _mass_chart: bool(steps),
        _limit_chart: any(row.worst_excess is not None for row in steps),
        _bound_chart: bool(relaxed),
        _first_chart: bool(result.first_history),
    }
    drawn = [chart for chart, wanted in charts.items() if wanted]
    note = f"{result.backend}, {result.formulation}: {result.iterations:,} iterations"
    sheet = Sheet("Convergence", f"{note} in {result.seconds:.3g} s", len(drawn), 1.3)
    for chart, panel in zip(drawn, sheet.panels, strict=True):
        chart(panel, result)
    return sheet.figure


def phase(result: Result, name: str) -> list[Iteration]:
    return [row for row in result.history if row.phase == name]


def column(rows: Sequence[Iteration], name: str) -> Floats:
    """NaN, which is not drawn, stands for None."""
    return np.array([getattr(row, name) for row in rows], dtype=float)


def curve(
    panel: Panel, rows: Sequence[Iteration], name: str, factor: float = 1, **style: Any
) -> Line2D:
    """A column against the iteration, with a dot at its end so that a single row shows too."""
    style = {"color": SERIES[0], "linewidth": 1.3, "marker": "o", "markersize": 3, **style}
    values = factor * column(rows, name)
    return panel.axes.plot(column(rows, "iteration"), values, markevery=[-1], **style)[0]


def dress(panel: Panel, across: str = "iteration") -> None:
    axes = panel.axes
    axes.grid(axis="y", color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.set_xlabel(across, fontsize=8, color=INK, **PLAIN)
    axes.xaxis.set_major_locator(round_ticks(6, integer=across == "iteration"))
    axes.yaxis.set_major_locator(round_ticks(6))
    axes.yaxis.set_major_formatter("{x:.6g}")


def focus(panel: Panel, values: Floats, final: Floats) -> None:
    """Show the ``final`` values and the bulk of the rest, without what would flatten the curves."""
    values, low, top = values[np.isfinite(values)], np.nanmin(final), np.nanmax(final)
    aside = np.maximum(values - top, low - values).clip(0)
    reach = max(_BULK * np.median(aside), _NEAR * max(abs(low), abs(top)), top - low)
    if reach > 0 and aside.max() > 2 * reach:
        low, top = max(values.min(), low - reach), min(values.max(), top + reach)
        panel.axes.set_ylim(low - 0.05 * (top - low), top + 0.05 * (top - low))


def dress_limits(panel: Panel) -> None:
    """For the worst excess in percent, which runs over decades on both sides of zero."""
    dress(panel)
    axes = panel.axes
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_yscale("symlog", linthresh=_LINEAR)
    axes.autoscale_view()
    decades = 10.0 ** np.arange(-2, 12)
    axes.yaxis.set_major_locator(FixedLocator([*-decades[4::-1], 0, *decades]))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -_LINEAR), max(high, _LINEAR))
    panel.caption("Worst limit", "value/limit − 1, in %; above zero it is exceeded")


def objective_chart(panel: Panel, result: Result) -> None:
    _with_bound(panel, phase(result, "design"), "objective", "objective", "objective_bound")
    _mark_design(panel, result)
    panel.caption("Objective", f"{result.objective:.6g} in the design returned")


def _mass_chart(panel: Panel, result: Result) -> None:
    _with_bound(panel, phase(result, "design"), "mass")
    _mark_design(panel, result)
    panel.caption("Mass", f"{result.mass:.6g} in the design returned")


def _limit_chart(panel: Panel, result: Result) -> None:
    curve(panel, phase(result, "design"), "worst_excess", 100)
    dress_limits(panel)
    _mark_design(panel, result)


def _bound_chart(panel: Panel, result: Result) -> None:
    rows, bound = phase(result, "bound"), result.lower_bound
    if bound is None and (bound := result.objective_bound) is not None:
        _with_bound(panel, rows, "relaxed objective", "objective", "objective_bound")
    else:
        _with_bound(panel, rows, "relaxed mass")
    later = result.history[0].phase == "design"
    _mark(panel, "bound", "bound, after the design" if later else "bound, before the design")
    panel.caption("Lower bound", "" if bound is None else f"{bound:.6g}, from a convex relaxation")


def _first_chart(panel: Panel, result: Result) -> None:
    rows = [replace(row, iteration=n) for n, row in enumerate(result.first_history, 1)]
    _with_bound(panel, rows, "objective", "objective", "objective_bound")
    _mark(panel, "first", "first solve, before all else")
    panel.caption("Without stress limits", "its peak is what stress_ratio refers to")


def _mark_design(panel: Panel, result: Result) -> None:
    finish, (left, right) = result.finish, panel.axes.get_xlim()
    if finish is None or finish.before >= result.iterations:
        _mark(panel, "design", result.backend)
        return
    share = max((finish.before + 0.5 - left) / (right - left), 0) if finish.before else 0
    if share:
        _mark(panel, "design", result.backend, end=share)
    _mark(panel, "finish", f"{finish.backend} finish", start=share)


def _mark(panel: Panel, kind: str, label: str, start: float = 0, end: float = 1) -> None:
    """Tint a phase, between these shares of the width, and name it above."""
    axes, at_right = panel.axes, kind == "finish"
    place: dict[str, Any] = {"transform": axes.transAxes}
    axes.add_artist(Rectangle((start, 0), end - start, 1, fc=_TINTS[kind], zorder=0, **place))
    style = {"fontsize": 8, "color": INK, "ha": "right" if at_right else "left", **place, **PLAIN}
    axes.text(end if at_right else start, 1.015, fitted(label, 30), **style)


def _with_bound(
    panel: Panel,
    rows: Sequence[Iteration],
    label: str,
    name: str = "mass",
    bound: str = "lower_bound",
) -> None:
    lines, values, bounds = (
        {label: curve(panel, rows, name)},
        column(rows, name),
        column(rows, bound),
    )
    if np.isfinite(bounds).any():
        lines["lower bound"] = curve(panel, rows, bound, color=SERIES[1], linestyle="--")
    dress(panel)
    focus(panel, np.append(values, bounds), np.append(values[-1], bounds[-1]))
    labels = list(lines)
    if (peak := np.nanmax(values)) > panel.axes.get_ylim()[1]:
        labels[0] += f" ≤ {peak:.3g}"
    panel.legend(list(lines.values()), labels)
