"""Symbols that take only affine operations. Whatever is built from them is affine, by proof."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from ..arrays import Floats


class NotAffine(Exception):
    """Says which operation is not."""


@dataclass(frozen=True, eq=False)
class Affine:
    """The column matrix·y + offset. As in expressions, one entry can stand for many."""

    matrix: sparse.csr_array
    offset: Floats

    __array_ufunc__ = None  # NumPy hands its operators over to us, and refuses its functions

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.offset), 1

    def lifted(self, other: Any) -> "Affine":
        """``other``, which may be a constant, as a function of the same y."""
        if isinstance(other, Affine):
            return other
        offset = _column(other)
        return Affine(sparse.csr_array((len(offset), self.matrix.shape[1])), offset)

    def __add__(self, other: Any) -> "Affine":
        other = self.lifted(other)
        first, second = self._broadcast(other.offset), other._broadcast(self.offset)
        return Affine(first.matrix + second.matrix, first.offset + second.offset)

    def __mul__(self, other: Any) -> "Affine":
        factors = _column(other)
        own = self._broadcast(factors)
        return sparse.diags_array(np.broadcast_to(factors, own.offset.shape).copy()) @ own

    def __rmul__(self, other: Any) -> "Affine":
        # For SciPy's matrix classes, unlike its arrays, * is the matrix product.
        return other @ self if isinstance(other, sparse.spmatrix) else self * other

    def __rmatmul__(self, other: Any) -> "Affine":
        entries = other if sparse.issparse(other) else _numbers(other)
        matrix = sparse.csr_array(entries.reshape(1, -1) if entries.ndim == 1 else entries)
        return Affine(matrix @ self.matrix, matrix @ self.offset)

    def __truediv__(self, other: Any) -> "Affine":
        if not (divisors := _column(other)).all():
            raise NotAffine("it divides by zero")
        return self * (1 / divisors)

    def __pow__(self, other: Any) -> "Affine":
        if ((exponents := _column(other)) != 1).any():
            raise NotAffine("it holds a power")
        return self._broadcast(exponents)

    def __neg__(self) -> "Affine":
        return Affine(-self.matrix, -self.offset)

    def __sub__(self, other: Any) -> "Affine":
        return self + -self.lifted(other)

    def __rsub__(self, other: Any) -> "Affine":
        return -self + other

    def __getitem__(self, key: Any) -> "Affine":
        rows = np.arange(len(self.offset))
        picked = np.ravel(rows[:, None][key] if isinstance(key, tuple) else rows[key])
        return Affine(self.matrix[picked], self.offset[picked])

    def _branch(self, *_: object) -> NoReturn:
        raise NotAffine("it branches on a quantity")

    __radd__, multiply = __add__, __mul__
    __bool__ = __eq__ = __ne__ = _branch  # Python's own answers would pass in silence

    def _broadcast(self, like: Floats) -> "Affine":
        (size,) = np.broadcast_shapes(self.offset.shape, like.shape)
        return self if size == len(self.offset) else self[np.zeros(size, dtype=int)]


def _numbers(value: Any) -> Floats:
    if isinstance(value, Affine):
        raise NotAffine("it multiplies or divides by a quantity, or has one in an exponent")
    if (numbers := np.asarray(value)).dtype.kind not in "biuf":
        raise NotAffine(f"it holds a {type(value).__name__} where numbers are expected")
    return numbers.astype(float)


def _column(value: Any) -> Floats:
    numbers = np.atleast_1d(_numbers(value))
    if numbers.size != len(numbers):
        raise NotAffine(f"it holds a constant of the shape {numbers.shape}, which is no vector")
    return numbers.ravel()
