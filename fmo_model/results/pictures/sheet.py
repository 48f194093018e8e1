"""A figure of equal panels under a heading.

Panels are placed by arithmetic, in inches: a layout engine would draw every figure twice.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from .scales import OVER, Scale

INK, GREY, PALE = "#1c2430", "#667085", "#e4e7ec"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # a $ in a name is just a $
SLENDEREST = 16.0  # a body longer than this, for its width, is drawn thicker than it is

_LEFT, _RIGHT, _HEADING, _CAPTION, _TICKS, _KEY = 0.8, 0.35, 0.75, 0.66, 0.5, 0.6


class Picture(Figure):
    """A figure that shows in a notebook without pyplot."""

    def image(self) -> Image.Image:
        canvas = FigureCanvasAgg(self)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            canvas.draw()
        image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
        return image.convert("RGB")

    def png(self) -> bytes:
        file = io.BytesIO()
        self.image().save(file, "png", compress_level=3, dpi=(self.dpi, self.dpi))
        return file.getvalue()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.png(), {"width": round(90 * self.get_figwidth())}


@dataclass(frozen=True, eq=False)
class Panel:
    """Axes with a caption above and room for a key below. ``box`` is the room kept for the axes."""

    figure: Picture
    axes: Axes
    box: tuple[float, float, float, float]

    def caption(self, title: str, detail: str = "") -> None:
        left, bottom, width, height = self.box
        above = bottom + height + 0.23  # clear of the arrows of a load on the top edge
        _write(self.figure, left, above + 0.18, fitted(title, 12.5 * (width + 0.5)), 10, INK)
        _write(self.figure, left, above, fitted(detail, 16.5 * (width + 0.3)), 8, GREY)

    def colour_bar(self, scale: Scale) -> None:
        left, bottom, width, _ = self.box
        axes = _add_axes(self.figure, left, bottom - _TICKS - 0.12, min(width, 3.2), 0.1)
        colours = ScalarMappable(Normalize(0, scale.top * scale.unit), scale.colour_map)
        colours.set_cmap(colours.get_cmap().with_extremes(over=OVER))
        extend = "max" if scale.overflows else "neither"
        bar = self.figure.colorbar(
            colours, axes, orientation="horizontal", extend=extend, ticks=round_ticks(5)
        )
        bar.outline.set_visible(False)
        axes.xaxis.set_major_formatter("{x:.4g}")
        axes.set_xlabel(scale.caption, fontsize=8, color=INK, labelpad=2, **PLAIN)
        for limit in scale.limits:
            axes.plot(limit, 1.5, "v", color=INK, markersize=4, clip_on=False, scaley=False)

    def legend(
        self,
        handles: Sequence[Artist],
        labels: Sequence[str],
        wide: bool = False,
        under_bar: bool = False,
        columns: int = 3,
    ) -> None:
        """Below the panel. A ``wide`` one runs on to the edge of the figure."""
        left, bottom, width, _ = self.box
        width = self.figure.get_figwidth() - left if wide else width + _LEFT
        legend = self.figure.legend(
            handles,
            [fitted(label, 15 * width / min(columns, len(labels)) - 7) for label in labels],
            loc="upper left",
            bbox_to_anchor=(left, bottom - _TICKS - _KEY * under_bar),
            bbox_transform=self.figure.dpi_scale_trans,
            borderaxespad=0,
            borderpad=0,
            ncols=columns,
            frameon=False,
            fontsize=8,
            labelcolor=INK,
            handlelength=2.2,
            columnspacing=1.2,
        )
        for text in legend.get_texts():
            text.set(**PLAIN)


class Sheet:
    """``count`` panels of width/height ``aspect``, in rows.

    Each row has room for keys below it, unless ``shared_key`` gives the height of one for all.
    ``legend_rows`` add room for a legend under a colour bar.
    """

    def __init__(
        self,
        title: str,
        subtitle: str,
        count: int,
        aspect: float,
        columns: int | None = None,
        shared_key: float | None = None,
        legend_rows: int = 0,
    ) -> None:
        aspect = min(max(aspect, 1 / SLENDEREST), SLENDEREST)
        if columns is None:
            columns = 1 if aspect > 2.4 else 2 if count in (2, 4) or aspect > 1.6 else 3
        columns = min(columns, count)
        rows = math.ceil(count / columns)
        width = {1: 8.4 if aspect > 2.4 else 6.0, 2: 4.2}.get(columns, 3.2)
        height = min(width / aspect, 4.8 if columns == 1 else 4.2)
        width = max(min(width, height * aspect), 4.8 if columns == 1 else 3.2)

        across = _LEFT + width + _RIGHT
        down = _CAPTION + height + _TICKS + (_KEY if shared_key is None else 0) + 0.2 * legend_rows
        lines = textwrap.wrap(fitted(subtitle, 400), int(14.5 * (columns * across - _LEFT)))
        heading = _HEADING + 0.17 * (len(lines) - 1)
        top = heading + rows * down + (shared_key or 0)
        self.figure = Picture(figsize=(columns * across, top), dpi=130, facecolor="white")
        self.figure.set_layout_engine("none")
        _write(self.figure, _LEFT, top - 0.37, fitted(title, 9 * columns * across), 13, INK, "bold")
        for row, line in enumerate(lines):
            _write(self.figure, _LEFT, top - 0.6 - 0.17 * row, line, 9, GREY)

        self.panels = []
        for number in range(count):
            row, column = divmod(number, columns)
            bottom = top - heading - row * down - _CAPTION - height
            box = (_LEFT + column * across, bottom, width, height)
            self.panels.append(Panel(self.figure, _add_axes(self.figure, *box), box))
        self.last_row = self.panels[(rows - 1) * columns]


def round_ticks(most: int, integer: bool = False) -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 5, 10], integer=integer, min_n_ticks=1 if integer else 2)


def fitted(text: str, length: float) -> str:
    """One printable line of at most ``length`` characters."""
    line = "".join(character if character.isprintable() else " " for character in text)
    half = max(int(length) // 2, 2)  # names that are alike tend to differ at an end
    return line if len(line) <= length else f"{line[: half - 1]}…{line[-half:]}"


def _write(
    figure: Figure, x: float, y: float, text: str, size: int, colour: str, weight: str = "normal"
) -> None:
    width, height = figure.get_size_inches()
    figure.text(x / width, y / height, text, fontsize=size, color=colour, weight=weight, **PLAIN)


def _add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, down = figure.get_size_inches()
    box = (left / across, bottom / down, width / across, height / down)
    axes = figure.add_axes(box, facecolor="none")
    axes.tick_params(labelsize=7.5, colors=GREY, length=2.5, width=0.6, pad=2)
    axes.set_title("", y=1)  # or Matplotlib measures every tick to place the empty title
    for side, spine in axes.spines.items():
        spine.set(color=GREY, linewidth=0.6, visible=side in ("left", "bottom"))
    return axes
