"""Cells that repeat a node, as decks write a triangle as a quad and a wedge as a brick."""

import functools
from collections.abc import Iterator

import numpy as np

from ...arrays import Indices
from ..cells import CELL_TYPES
from .raw import by_value


def by_true_kind(kind: str, nodes: Indices) -> Iterator[tuple[str, Indices, Indices]]:
    """The kinds that a block's cells really are, each with its rows and their nodes."""
    shape = (nodes.shape[1],) * nodes.shape[1]
    firsts = (nodes[:, :, None] == nodes[:, None, :]).argmax(axis=2)
    patterns = np.ravel_multi_index(tuple(firsts.T), shape)
    for _, rows in by_value(-patterns, np.arange(len(nodes))):  # whole cells first
        true_kind, columns = _recognise(kind, tuple(firsts[rows[0]].tolist()))
        yield true_kind, rows, nodes[rows][:, columns]


@functools.cache
def _recognise(kind: str, firsts: tuple[int, ...]) -> tuple[str, list[int]]:
    """The kind and corners of a cell whose corner i is the same node as corner firsts[i].

    What is not recognised stays as it is, and ``Mesh`` refuses it with its location.
    """
    distinct = sorted(set(firsts))
    unchanged = kind, list(range(len(firsts)))
    if len(distinct) == len(firsts) or kind in ("triangle", "tetra"):
        return unchanged
    if kind == "quad":
        ring = _without_repeats(list(firsts))
        return ("triangle", ring) if len(ring) == len(distinct) == 3 else unchanged
    faces = [_without_repeats([firsts[i] for i in face]) for face in CELL_TYPES[kind].facets]
    triangles, quads = ([face for face in faces if len(set(face)) == n] for n in (3, 4))
    signature = len(distinct), len(triangles), len(quads)
    if signature == (4, 4, 0):
        return "tetra", distinct
    if signature == (5, 4, 1):
        apex = [corner for corner in distinct if corner not in quads[0]]
        return "pyramid", quads[0][::-1] + apex
    if signature == (6, 2, 3):
        edges = {(face[i - 1], face[i]) for face in quads for i in range(4)}
        base = triangles[0][::-1]
        top = [above for corner in base for above in triangles[1] if (corner, above) in edges]
        if len(set(base + top)) == len(base + top) == 6:
            return "wedge", base + top
    return unchanged


def _without_repeats(ring: list[int]) -> list[int]:
    return [corner for i, corner in enumerate(ring) if corner != ring[i - 1]]
