"""Compiled algebra on stacks of small matrices, shaped (blocks, size, size)."""

import numpy as np

from ..arrays import Floats
from ..kernels import Kernel, compiled, in_parallel

_LANES = 64


@compiled
def _jacobi(size: int) -> Kernel:
    """Cyclic Jacobi rotations on 64 blocks at once, so that the inner loops are vectorized."""

    def kernel(start: int, stop: int, blocks: Floats, values: Floats, vectors: Floats) -> None:
        a, v = np.empty((size, size, _LANES)), np.empty((size, size, _LANES))
        cos, sin, scale = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
        for first in range(start, stop, _LANES):
            for n in range(_LANES):
                block = min(first + n, stop - 1)
                scale[n] = 1e-300
                for i in range(size):
                    for j in range(size):
                        scale[n] += abs(blocks[block, i, j])
                for i in range(size):
                    for j in range(size):
                        a[i, j, n] = blocks[block, i, j] / scale[n]
                        v[i, j, n] = i == j
            for _ in range(30):
                rotated = False
                for p in range(size):
                    for q in range(p + 1, size):
                        remainder = 0.0
                        for n in range(_LANES):
                            remainder += a[p, q, n] * a[p, q, n]
                        if remainder < 1e-32:
                            continue
                        rotated = True
                        for n in range(_LANES):
                            off, half = a[p, q, n], 0.5 * (a[q, q, n] - a[p, p, n])
                            root = np.sqrt(half * half + off * off) + 1e-150
                            tan = off / (half + np.copysign(root, half))
                            cos[n] = 1 / np.sqrt(1 + tan * tan)
                            sin[n] = tan * cos[n]
                            a[p, p, n] -= tan * off
                            a[q, q, n] += tan * off
                            a[p, q, n] = a[q, p, n] = 0.0
                        for r in range(size):
                            for n in range(_LANES):
                                x, y = v[r, p, n], v[r, q, n]
                                v[r, p, n] = cos[n] * x - sin[n] * y
                                v[r, q, n] = sin[n] * x + cos[n] * y
                            if r != p and r != q:
                                for n in range(_LANES):
                                    x, y = a[r, p, n], a[r, q, n]
                                    a[r, p, n] = a[p, r, n] = cos[n] * x - sin[n] * y
                                    a[r, q, n] = a[q, r, n] = sin[n] * x + cos[n] * y
                if not rotated:
                    break
            for n in range(min(_LANES, stop - first)):
                for i in range(size):
                    values[i, first + n] = a[i, i, n] * scale[n]
                    for j in range(size):
                        vectors[first + n, i, j] = v[i, j, n]

    return kernel


def eigen(blocks: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues (size, blocks), in no order, and eigenvectors (blocks, size, size) by columns.

    The values come blocks last, so that they broadcast against one number per block.
    """
    count, size, _ = blocks.shape
    if size == 1:
        return blocks.reshape(1, count).copy(), np.ones_like(blocks)
    values, vectors = np.empty((size, count)), np.empty(blocks.shape)
    in_parallel(_jacobi(size), count, np.ascontiguousarray(blocks), values, vectors)
    return values, vectors


@compiled
def _compose(size: int) -> Kernel:
    def kernel(start: int, stop: int, values: Floats, vectors: Floats, out: Floats) -> None:
        for n in range(start, stop):
            for i in range(size):
                for j in range(i + 1):
                    total = 0.0
                    for r in range(size):
                        total += vectors[n, i, r] * values[r, n] * vectors[n, j, r]
                    out[n, i, j] = out[n, j, i] = total

    return kernel


def compose(values: Floats, vectors: Floats) -> Floats:
    """V diag(values) Vᵀ: the inverse of ``eigen``."""
    out = np.empty(vectors.shape)
    in_parallel(_compose(len(values)), len(out), np.ascontiguousarray(values), vectors, out)
    return out


@compiled
def _congruence(size: int) -> Kernel:
    def kernel(start: int, stop: int, inner: Floats, outer: Floats, out: Floats) -> None:
        column = np.empty(size)
        for n in range(start, stop):
            basis = n % len(outer)
            for i in range(size):
                for r in range(size):
                    total = 0.0
                    for s in range(size):
                        total += inner[n, r, s] * outer[basis, s, i]
                    column[r] = total
                for j in range(i + 1):
                    total = 0.0
                    for r in range(size):
                        total += outer[basis, r, j] * column[r]
                    out[n, i, j] = out[n, j, i] = total

    return kernel


def congruence(inner: Floats, outer: Floats) -> Floats:
    """Bᵀ A B for symmetric A = ``inner`` (..., blocks, size, size) and B = ``outer``."""
    size = outer.shape[-1]
    flat = np.ascontiguousarray(inner).reshape(-1, size, size)
    out = np.empty(flat.shape)
    in_parallel(_congruence(size), len(flat), flat, np.ascontiguousarray(outer), out)
    return out.reshape(inner.shape)


def trace(blocks: Floats) -> Floats:
    return sum((blocks[..., i, i] for i in range(1, blocks.shape[-1])), blocks[..., 0, 0].copy())


def inner(first: Floats, second: Floats) -> Floats:
    """⟨A, B⟩ block by block."""
    return np.einsum("...ij,...ij->...", first, second)


def shifted(blocks: Floats, shift: Floats | float) -> Floats:
    """A + shift·I, with one shift per block."""
    out = blocks.copy()
    for i in range(blocks.shape[-1]):
        out[..., i, i] += shift
    return out
