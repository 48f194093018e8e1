"""Pictures that colour the elements: density, stress and the deformed shape."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...mesh.wording import AXES, place
from ..result import CaseResult
from . import drawing, scales, views
from .loads import Loading
from .sheet import SERIES, Panel, Picture, Sheet
from .subject import Subject, describe_stress, headline

_DEFORMATION = 0.08  # of the body's size


def design(subject: Subject) -> Picture:
    """The overview: density, and the stress of the case that is nearest to its limit."""
    result, cases = subject.result, scales.by_urgency(subject.cases)[:1]
    sheet = subject.sheet(
        headline(result), result.message, 1 + len(cases), legend_rows=_legend_rows(subject)
    )
    _density_panel(subject, sheet.panels[0])
    for case in cases:
        _stress_panel(subject, sheet.panels[1], case, f"Von Mises stress, case {case.name}")
    return sheet.figure


def last_iterate(subject: Subject) -> Picture:
    """The overview of where a stopped run had got to."""
    last, names = subject.result.last_iterate, [case.name for case in subject.cases]
    assert last is not None
    cases = [case for case in last.cases if case.name in names]
    return design(Subject(last, cases, scales.threshold([last])))


def density(subject: Subject) -> Picture:
    note = "Markers are supports. Arrows are loads, and a band shows where one is distributed."
    sheet = subject.sheet(headline(subject.result), note, 1, legend_rows=_legend_rows(subject))
    _density_panel(subject, sheet.panels[0])
    return sheet.figure


def stress(subject: Subject) -> Picture:
    note = f"The ring is on the peak, and ▾ marks the limit{subject.cut_away}."
    sheet = subject.case_sheet("Von Mises stress", note)
    for panel, case in zip(sheet.panels, subject.cases, strict=True):
        _stress_panel(subject, panel, case, f"Case {case.name}")
    return sheet.figure


def deformed(subject: Subject) -> Picture:
    result, mesh = subject.result, subject.result.mesh
    scale = scales.density_scale([result])
    # Void can move far more than the structure does, and would set the magnification.
    dense = result.density >= subject.threshold
    cells = np.split(dense, np.cumsum([len(nodes) for nodes in mesh.cells.values()])[:-1])
    nodes = np.concatenate([n[d].ravel() for n, d in zip(mesh.cells.values(), cells, strict=True)])
    reach, shapes = _DEFORMATION * np.ptp(mesh.points, axis=0).max(), []
    for case in subject.cases:
        moved = np.linalg.norm(case.displacement, axis=1)
        factor = float(
            f"{reach / (max(moved[nodes].max(initial=0), moved.max() / 3) or reach):.1e}"
        )
        shapes.append((factor, moved.max(), factor * case.displacement))
    shown = [views.whole(mesh, subject.shown, displacement) for *_, displacement in shapes]
    corners = np.vstack([view.window for view in shown])
    window = np.array([corners.min(axis=0), corners.max(axis=0)])
    shown = [replace(view, window=window) for view in shown]

    note = f"The outline is the body at rest{subject.cut_away}."
    sheet = subject.case_sheet("Deformed shape", note, drawing.aspect(shown[0]))
    for panel, case, view, shape in zip(sheet.panels, subject.cases, shown, shapes, strict=True):
        factor, largest, displacement = shape
        subject.draw_density(panel, scale, view)
        Loading.of(result, case).draw(panel, view, SERIES[0], displacement)
        panel.caption(f"Case {case.name}", f"displacement × {factor:g}; largest {largest:.4g}")
        panel.colour_bar(scale)
    return sheet.figure


def slices(subject: Subject) -> Picture:
    """Density and stress in three planes through the element nearest to the centre of mass."""
    result, mesh = subject.result, subject.result.mesh
    element = subject.middle
    point, cases = mesh.centroids[element], scales.by_urgency(subject.cases)[:1]
    sections = {axis: views.section(mesh, axis, element) for axis in (2, 0, 1)}
    aspect = max(1.0, min(drawing.aspect(view) for view in sections.values()))
    note = f"Through {place(point)}, near the centre of mass."
    sheet = Sheet("Slices", note, 3 + 3 * len(cases), aspect, columns=3)
    density_scale = scales.density_scale([result])
    for panel, (axis, view) in zip(sheet.panels, sections.items(), strict=False):
        subject.draw_density(panel, density_scale, view)
        panel.caption("Density", f"{AXES[axis]} = {point[axis]:g}")
    sheet.panels[0].colour_bar(density_scale)
    for case in cases:
        scale = scales.stress_scale([case])
        for panel, (axis, view) in zip(sheet.panels[3:], sections.items(), strict=True):
            subject.draw_stress(panel, case, scale, view)
            panel.caption(f"Stress, case {case.name}", f"{AXES[axis]} = {point[axis]:g}")
        sheet.panels[3].colour_bar(scale)
    return sheet.figure


def draw_backdrop(subject: Subject, panel: Panel) -> None:
    """The design in pale grey, for marks to stand out against."""
    drawing.frame(panel, subject.view)
    if subject.result.mesh.dimension == 3:
        drawing.fill(panel, subject.view, "#f6f8fb")
        return
    drawing.fill(panel, subject.view, pale_density(subject))


def pale_density(subject: Subject) -> Floats:
    """RGBA (elements, 4), from white to a light grey."""
    fill = subject.result.density / scales.density_scale([subject.result]).top
    return 1 - np.outer(fill, (0.3, 0.28, 0.24, 0))


def _legend_rows(subject: Subject) -> int:
    fixed = subject.result.fixed
    return math.ceil((len(np.unique(fixed[fixed.any(axis=1)], axis=0)) + len(subject.cases)) / 2)


def _density_panel(subject: Subject, panel: Panel) -> None:
    result, scale = subject.result, scales.density_scale([subject.result])
    subject.draw_density(panel, scale)
    entries = drawing.supports(panel, subject.view, result.mesh, result.fixed)
    for number, case in enumerate(subject.cases):
        colour = SERIES[number % len(SERIES)]
        handle, kinds = Loading.of(result, case).draw(panel, subject.view, colour)
        entries[f"case {case.name}, {kinds}"] = handle
    if entries:
        panel.legend(list(entries.values()), list(entries), wide=True, under_bar=True, columns=2)
    model = result.material["model"].upper()
    title = "Density" if result.thicknesses is None else "Thickness"
    panel.caption(title, f"{model}, {result.mesh.element_count:,} elements{subject.cut_away}")
    panel.colour_bar(scale)


def _stress_panel(subject: Subject, panel: Panel, case: CaseResult, title: str) -> None:
    scale = scales.stress_scale([case])
    subject.draw_stress(panel, case, scale)
    panel.caption(title, describe_stress(case))
    panel.colour_bar(scale)
