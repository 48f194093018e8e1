"""The iterations of a run as a GIF."""

import io
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from PIL import Image

from ...arrays import Floats
from ..result import Result
from . import charts, drawing, scales
from .sheet import INK, Sheet
from .subject import Subject

_DPI = 80
_FRAME, _LAST_FRAME = 160, 2000  # milliseconds


def gif(result: Result, densities: Mapping[int, Floats]) -> bytes:
    """It ends on the design returned, or on the last iterate if the result offers that."""
    final, rows = result.last_iterate or result, charts.phase(result, "design")
    by_number = {row.iteration: row for row in rows}
    stills = [replace(final, averaged_density=x) for x in densities.values()] + [final]
    scale, level = scales.density_scale([final]), scales.threshold([final])
    aspect = np.clip(drawing.aspect(Subject(final, (), level).view), 1, 2.4)
    note = f"{result.backend}, {result.formulation}: {result.status}"
    sheet = Sheet("The method at work", note, 1 + bool(rows), aspect)
    figure, panel = sheet.figure, sheet.panels[0]
    panel.colour_bar(scale)
    figure.set_dpi(_DPI)
    if rows:
        charts.objective_chart(sheet.panels[1], result)
        cursor = sheet.panels[1].axes.axvline(rows[0].iteration, color=INK, linewidth=1)

    images: list[Image.Image] = []
    fixed = {*figure.texts, *figure.artists}
    for iteration, still in reversed([*zip([*densities, None], stills, strict=True)]):
        # In 3D an early design can be thinner everywhere than what is shown of the last.
        subject = Subject(still, (), min(level, scales.threshold([still])))
        subject.draw_density(panel, scale)
        if iteration is None:
            title = "The design returned" if final is result else "The last iterate"
            mass, worst = final.mass, max((x.excess for x in final.constraints), default=None)
        else:
            row, title = by_number[iteration], f"Iteration {iteration}"
            mass, worst = row.mass, row.worst_excess
        if rows:
            cursor.set_xdata([iteration or rows[-1].iteration] * 2)
        limit = "" if worst is None else f", worst limit {100 * worst:+z.2f} %"
        panel.caption(
            title, f"mass {mass:.4g}{limit}{subject.cut_away.replace('shown where ', '')}"
        )
        # The last frame is drawn first and lends its palette, so that no colour flickers.
        palette = images[0] if images else None
        method, dither = Image.Quantize.MAXCOVERAGE, Image.Dither.NONE
        images.insert(0, figure.image().quantize(method=method, palette=palette, dither=dither))
        for artist in [*panel.axes.collections, *({*figure.texts, *figure.artists} - fixed)]:
            artist.remove()

    file, durations = io.BytesIO(), [_FRAME] * len(densities) + [_LAST_FRAME]
    images[0].save(file, "gif", save_all=True, append_images=images[1:], duration=durations, loop=0)
    return file.getvalue()
