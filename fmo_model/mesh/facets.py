"""Which cells meet at which facets."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices
from .cells import CELL_TYPES, FACET_KINDS


@dataclass(frozen=True, eq=False)
class Facets:
    """The unshared facets by kind, and the (pairs, 2) elements that share a facet.

    ``overlaps`` are the pairs that lie on the same side of the facet they share.
    """

    boundary: dict[str, Indices]
    neighbours: Indices
    overlaps: Indices


def match_facets(cells: Mapping[str, Indices]) -> Facets:
    """Pair up the facets of positively oriented cells."""
    boundary, neighbours, overlaps = {}, [], []
    for size, (facets, owners) in _all_facets(cells).items():
        columns, side = _canonical(facets)
        # Two node numbers fit one 64-bit key. The side comes last, so like sides end up adjacent.
        base = int(facets.max()) + 1
        keys = [columns[0] * base + columns[1]]
        if size > 2:
            keys.append(columns[2] * base + columns[-1])
        order = np.lexsort([2 * keys[-1] + side, *keys[:-1]])
        same = np.logical_and.reduce([np.diff(key[order]) == 0 for key in keys])
        first, second = order[:-1][same], order[1:][same]
        neighbours.append(np.column_stack([owners[first], owners[second]]))
        overlaps.append(neighbours[-1][side[first] == side[second]])
        alone = np.ones(len(facets), dtype=bool)
        alone[first] = alone[second] = False
        boundary[FACET_KINDS[size]] = facets[alone]
    boundary = {kind: facets for kind, facets in boundary.items() if len(facets)}
    return Facets(boundary, np.vstack(neighbours), np.vstack(overlaps))


def _all_facets(cells: Mapping[str, Indices]) -> dict[int, tuple[Indices, Indices]]:
    """Every cell's facets and their element numbers, by the number of nodes."""
    found: dict[int, list[tuple[Indices, Indices]]] = {}
    start = 0
    for kind, nodes in cells.items():
        owners = start + np.arange(len(nodes))
        start += len(nodes)
        for local in CELL_TYPES[kind].facets:
            found.setdefault(len(local), []).append((nodes[:, local], owners))
    return {
        size: (np.vstack([part[0] for part in parts]), np.concatenate([part[1] for part in parts]))
        for size, parts in found.items()
    }


def _canonical(facets: Indices) -> tuple[list[Indices], Indices]:
    """Node columns from the lowest on, toward its lower neighbour, and 1 where that reverses."""
    size = facets.shape[1]
    lowest, rows = facets.argmin(axis=1), size * np.arange(len(facets))
    columns = [facets.ravel()[rows + (lowest + step) % size] for step in range(size)]
    if size == 2:
        return columns, lowest
    after, before = columns[1], columns[-1]
    columns[1], columns[-1] = np.minimum(after, before), np.maximum(after, before)
    return columns, (after > before).astype(np.int64)
