"""The built-in shapes: a grid over a box, less some of its cells."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats, Mask
from .cells import CELL_TYPES
from .mesh import Mesh


def box(cells: Sequence[int], size: Sequence[float] | None = None) -> Mesh:
    """A box from the origin to ``size`` (default 1). Two counts give quads, three hexahedra."""
    return _grid(cells, size, lambda x, y: np.ones(len(x), dtype=bool))


def lshape(cells: Sequence[int], size: Sequence[float] | None = None) -> Mesh:
    """The box without its cells of x > 1/2 and y > 1/2, in fractions of the size."""
    return _grid(cells, size, lambda x, y: ~((x > 0.5) & (y > 0.5)))


def tbar(cells: Sequence[int], size: Sequence[float] | None = None) -> Mesh:
    """The box's cells of y > 1/2 and those of 1/3 < x < 2/3, in fractions of the size."""
    return _grid(cells, size, lambda x, y: (y > 0.5) | ((x > 1 / 3) & (x < 2 / 3)))


SHAPES = {"box": box, "lshape": lshape, "tbar": tbar}


def _grid(
    cells: Sequence[int], size: Sequence[float] | None, keep: Callable[[Floats, Floats], Mask]
) -> Mesh:
    counts = np.array(cells)
    lengths = np.ones(len(counts)) if size is None else np.array(size, dtype=float)
    kind = "quad" if len(counts) == 2 else "hexahedron"
    origins = np.indices(tuple(counts)).reshape(len(counts), -1).T
    origins = origins[keep(*((origins + 0.5) / counts).T[:2])]
    corners = origins[:, None] + CELL_TYPES[kind].corners.astype(int)
    numbers = np.ravel_multi_index(tuple(np.moveaxis(corners, -1, 0)), tuple(counts + 1))
    used, nodes = np.unique(numbers, return_inverse=True)
    points = np.column_stack(np.unravel_index(used, tuple(counts + 1))) / counts * lengths
    return Mesh(points, {kind: nodes.reshape(numbers.shape)})
