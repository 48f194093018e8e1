"""Checks of the arrays that a mesh is made from."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from ..errors import InputError, suggest
from ..limits import require_element_count
from .cells import CELL_TYPES

KINDS = tuple(kind for kind, cell in CELL_TYPES.items() if cell.dimension > 1)
_LARGEST_COORDINATE = 1e30  # products of several volumes must not overflow


def checked_points(points: ArrayLike) -> Floats:
    """A copy of the points as (nodes, 2 or 3) doubles."""
    array = _numbers(points, "mesh points").astype(float, order="C")
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(
            f"mesh points have the shape {array.shape}; give one row of 2 or 3 coordinates per node"
        )
    if not (valid := (np.abs(array) <= _LARGEST_COORDINATE).all(axis=1)).all():
        raise InputError(
            f"a mesh node has the coordinates {tuple(array[valid.argmin()].tolist())}; "
            f"each must be a finite number below {_LARGEST_COORDINATE:g}"
        )
    return array


def checked_cells(cells: Mapping[str, ArrayLike], points: Floats) -> dict[str, Indices]:
    """A copy of the cells as integer arrays, less the kinds that have none."""
    if not isinstance(cells, Mapping):
        raise InputError(
            f"mesh cells are a {type(cells).__name__}; give them by kind, as in "
            "{'quad': [[0, 1, 2, 3]]}"
        )
    result = {}
    for kind, given in cells.items():
        if kind not in KINDS:
            raise InputError(
                f"a mesh cannot have cells of kind {kind!r}; {suggest(str(kind), KINDS)}"
            )
        nodes = checked_indices(given, len(points), f"the {kind} cells", "node")
        if nodes.size == 0:
            continue
        if nodes.shape[1:] != (count := CELL_TYPES[kind].node_count,):
            raise InputError(
                f"the {kind} cells have the shape {nodes.shape}; "
                f"give one row of {count} node numbers per cell"
            )
        result[kind] = nodes
    dimensions = {CELL_TYPES[kind].dimension for kind in result}
    if not dimensions:
        raise InputError(f"the mesh has no cells; give some of kind {', '.join(KINDS)}")
    if len(dimensions) > 1:
        raise InputError(
            f"the mesh mixes plane and solid cells ({', '.join(result)}); keep one sort"
        )
    if dimensions.pop() > points.shape[1]:
        raise InputError(
            f"{', '.join(result)} cells need points with 3 coordinates, and these have 2"
        )
    require_element_count(sum(len(nodes) for nodes in result.values()), "the mesh")
    return result


def checked_indices(given: ArrayLike, count: int, owner: str, noun: str) -> Indices:
    """A copy of whole numbers from 0 to below ``count``."""
    array = _numbers(given, owner)
    if not (valid := (array >= 0) & (array < count) & (array == np.floor(array))).all():
        raise InputError(
            f"{noun} {array[~valid][0]} in {owner} does not exist; "
            f"{noun}s are numbered from 0 to {count - 1}"
        )
    return array.astype(np.int64, order="C")


def _numbers(given: ArrayLike, owner: str) -> np.ndarray:
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{owner}: the rows differ in length; give a full table") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{owner}: found values of type {array.dtype}; give real numbers")
    return array
