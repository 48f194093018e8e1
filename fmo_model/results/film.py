"""The iterates that an animation shows, in a memory that does not grow with the run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..blocks.algebra import trace
from ..errors import InputError, notify
from ..fem.design_map import DesignMap
from ..schema import Record, many
from ..storage import Format
from .folder import Files, drawn
from .result import Iteration, Result

GIF, FRAMES = "design.gif", "frames.npz"
MOST_FRAMES = 50


@dataclass(frozen=True, eq=False)
class Frame:
    """An iterate's density. Its ``seconds`` tell it from that iteration of another run."""

    iteration: int
    seconds: float
    density: np.ndarray


class Film:
    """A sample of the iterates, of which more are early ones: that is when the layout forms."""

    def __init__(self, frames: list[Frame] | None = None) -> None:
        self.frames = frames or []

    @staticmethod
    def resumed(folder: Path) -> "Film":
        """With the frames that a stopped run has left in its folder."""
        if (folder / FRAMES).exists():
            try:
                return _STORED.read(folder / FRAMES)
            except InputError as error:
                notify(f"{error}; {GIF} begins where the run resumes")
        return Film()

    def add(self, row: Iteration, design_map: DesignMap) -> None:
        if (blocks := row.blocks) is None:  # type: ignore[attr-defined]
            return
        density = trace(design_map.apply(blocks)).astype(np.float32)
        self.frames = [frame for frame in self.frames if frame.iteration < row.iteration]
        self.frames.append(Frame(row.iteration, row.seconds, density))
        if len(self.frames) > MOST_FRAMES:
            places = np.sqrt([frame.iteration for frame in self.frames])
            del self.frames[1 + int(np.argmin(places[2:] - places[:-2]))]

    def files(self, result: Result) -> Files:
        """The GIF, and the frames too if the run can be resumed."""
        times = {x.iteration: x.seconds for x in result.history if x.phase == "design"}
        self.frames = [x for x in self.frames if times.get(x.iteration) == x.seconds]

        def draw(folder: Path) -> None:
            from .pictures.animation import gif

            densities = {frame.iteration: frame.density for frame in self.frames}
            (folder / GIF).write_bytes(gif(result, densities))

        files = drawn(GIF, draw)
        if not result.status.finished:
            files |= drawn(FRAMES, lambda folder: _STORED.write(folder / FRAMES, self))
        return files


_STORED = Format(
    "record of frames",
    Record(Film, "", frames=many(Record(Frame, "iteration seconds density"), list)),
)
