"""Matrices of any size between any bounds, as blocks of one size in one range.

The algorithm needs finite bounds, and takes its step lengths from them. So it works on the part of
the box that is near the matrices, and a bound that is far away changes nothing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmo_model import InputError
from fmo_model.extending import BlockBounds, Floats

_MARGIN = 0.1  # from the lower asymptote to the lower bound, as a part of the range
_RADIUS = 4  # times a matrix's norm: how far a chart goes from it
_LEAST_NORM = 0.01  # of the start's, or of 1: a matrix that goes to zero counts as this large
_MOST_NORM = 1e50
_ALIKE = 10  # a chart this much wider than the matrices need is too coarse to stop on


class Box:
    """lowerᵢ ⪯ Yᵢ ⪯ upperᵢ, where None is no bound. ``start`` has been brought within."""

    def __init__(self, start: list[Floats], lower: Any, upper: Any) -> None:
        for matrix in start:
            if matrix.shape != (len(matrix),) * 2 or not np.isfinite(matrix).all():
                raise InputError(f"start needs finite numbers or square matrices; got {matrix}")
        sizes = [len(matrix) for matrix in start]
        lows, highs = (
            _bounds("lower", lower, sizes, -np.inf),
            _bounds("upper", upper, sizes, np.inf),
        )
        self._bounds = list(zip(lows, highs, strict=True))
        self.start = [_within((y + y.T) / 2, *x) for y, x in zip(start, self._bounds, strict=True)]
        norms = _norms(self.start)
        self._least = np.where(norms > 0, _LEAST_NORM * norms.clip(max=1), norms.max() or 1)

    def around(self, matrices: list[Floats], left: "Chart | None" = None) -> "Chart":
        """A trust region. It is no smaller than one that the matrices have just ``left``."""
        if (norms := _norms(matrices)).max() > _MOST_NORM:
            raise InputError("the objective falls without end; give finite bounds, or a constraint")
        radii = np.maximum(_RADIUS * np.maximum(norms, self._least), left.radii if left else 0)
        lows, highs = [], []
        for y, radius, (low, high) in zip(matrices, radii, self._bounds, strict=True):
            far = radius * np.eye(len(y))
            lows.append(y - (far if low is None else _clipped(y - low, radius)))
            highs.append(y + (far if high is None else _clipped(high - y, radius)))
        return Chart(matrices, lows, highs, radii)


class Chart:
    """Y = lower + S(X − margin·I)Sᵀ with SSᵀ = upper − lower, so every block X has one range.

    Smaller matrices are the leading corners of their blocks. No function sees the rest.
    """

    def __init__(
        self, middle: list[Floats], lower: list[Floats], upper: list[Floats], radii: Floats
    ) -> None:
        self._middle, self._lower, self.radii = middle, lower, radii
        self._roots = [_root(high - low) for low, high in zip(lower, upper, strict=True)]
        lowest = np.full(len(middle), _MARGIN)
        self.bounds = BlockBounds(max(map(len, middle)), lowest, lowest + 1)
        inner = [
            _inside(y - low, root) for y, low, root in zip(middle, lower, self._roots, strict=True)
        ]
        self.centre = self.bounds.project(self._stack(inner) + _MARGIN * np.eye(self.bounds.size))

    def covers(self, matrices: list[Floats]) -> bool:
        """Whether they are well clear of the faces that are no bounds."""
        moves = _norms([y - middle for y, middle in zip(matrices, self._middle, strict=True)])
        return bool((moves <= 0.75 * self.radii).all())

    def is_like(self, other: "Chart") -> bool:
        return bool((_norms(self._roots) ** 2 <= _ALIKE * _norms(other._roots) ** 2).all())

    def to_matrices(self, blocks: Floats | list[Any]) -> list[Any]:
        return [
            low + root @ (block[: len(low), : len(low)] - _MARGIN * np.eye(len(low))) @ root.T
            for low, root, block in zip(self._lower, self._roots, blocks, strict=True)
        ]

    def pull_back(self, gradients: Sequence[ArrayLike]) -> Floats:
        pairs = zip(self._roots, gradients, strict=True)
        return self._stack([root.T @ np.atleast_2d(np.asarray(g)) @ root for root, g in pairs])

    def _stack(self, matrices: list[Floats]) -> Floats:
        blocks = np.zeros((len(matrices), self.bounds.size, self.bounds.size))
        for block, matrix in zip(blocks, matrices, strict=True):
            block[: len(matrix), : len(matrix)] = (matrix + matrix.T) / 2
        return blocks


def _bounds(name: str, bound: Any, sizes: list[int], none: float) -> list[Floats | None]:
    each: list[Any] = [bound] * len(sizes) if np.isscalar(bound) else list(bound)
    if len(each) != len(sizes):
        raise InputError(f"{name} has {len(each)} entries for {len(sizes)} matrices")
    found: list[Floats | None] = []
    for given, size in zip(each, sizes, strict=True):
        matrix = (
            np.diag(np.full(size, float(given)))
            if np.ndim(given) == 0
            else np.asarray(given, float)
        )
        unbounded = np.array_equal(matrix, np.diag(np.full(size, none)))
        if not unbounded and (matrix.shape != (size, size) or not np.isfinite(matrix).all()):
            raise InputError(
                f"{name} needs a number, {none} or a finite {size}×{size} matrix; got {given}"
            )
        found.append(None if unbounded else matrix)
    return found


def _within(y: Floats, low: Floats | None, high: Floats | None) -> Floats:
    if low is not None:
        y = y + _clipped(low - y, np.inf)
    if high is None:
        return y
    if low is None:
        return y - _clipped(y - high, np.inf)
    root = _root(high - low)
    return y - root @ _clipped(_inside(y - high, root), np.inf) @ root.T


def _root(width: Floats) -> Any:
    try:
        return np.linalg.cholesky(width)
    except np.linalg.LinAlgError:
        raise InputError("upper − lower must be positive definite for every matrix") from None


def _inside(matrix: Floats, root: Floats) -> Any:
    """S⁻¹·matrix·S⁻ᵀ"""
    return np.linalg.solve(root, np.linalg.solve(root, matrix).T)


def _clipped(matrix: Floats, most: float) -> Floats:
    """With its eigenvalues between zero and ``most``."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values.clip(0, most) @ vectors.T


def _norms(matrices: list[Floats]) -> Floats:
    return np.array([np.linalg.norm(matrix, 2) for matrix in matrices])
