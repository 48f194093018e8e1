"""Compiled products of fields (elements, points, k), as ``elements`` defines them."""

import numpy as np

from ..arrays import Floats
from ..kernels import Kernel, compiled, in_parallel


@compiled
def _apply(points: int, k: int) -> Kernel:
    def kernel(start: int, stop: int, tensors: Floats, field: Floats, out: Floats) -> None:
        for e in range(start, stop):
            for p in range(points):
                for i in range(k):
                    total = 0.0
                    for j in range(k):
                        total += tensors[e, i, j] * field[e, p, j]
                    out[e, p, i] = total

    return kernel


def apply(tensors: Floats, field: Floats) -> Floats:
    """Each element's tensor (k, k) times its vectors: stress from strain."""
    out = np.empty(field.shape)
    in_parallel(_apply(*field.shape[1:]), len(field), np.ascontiguousarray(tensors), field, out)
    return out


@compiled
def _moments(points: int, k: int) -> Kernel:
    def kernel(start: int, stop: int, first: Floats, second: Floats, out: Floats) -> None:
        for n in range(start, stop):
            e = n % len(second)
            for i in range(k):
                for j in range(i + 1):
                    total = 0.0
                    for p in range(points):
                        total += first[n, p, i] * second[e, p, j] + first[n, p, j] * second[e, p, i]
                    out[n, i, j] = out[n, j, i] = 0.5 * total

    return kernel


def moments(first: Floats, second: Floats) -> Floats:
    """The symmetric part of ∫abᵀ over each element. ``first`` may be a stack of fields."""
    points, k = second.shape[1:]
    flat = first.reshape(-1, points, k)
    out = np.empty((len(flat), k, k))
    in_parallel(_moments(points, k), len(flat), flat, second, out)
    return out.reshape(*first.shape[:-2], k, k)


@compiled
def _squares(points: int, k: int) -> Kernel:
    def kernel(start: int, stop: int, metric: Floats, field: Floats, out: Floats) -> None:
        for e in range(start, stop):
            total = 0.0
            for p in range(points):
                for i in range(k):
                    for j in range(k):
                        total += field[e, p, i] * metric[i, j] * field[e, p, j]
            out[e] = 0.0 if total < 0 else total

    return kernel


def squares(metric: Floats, field: Floats) -> Floats:
    """∫xᵀ·metric·x over each element, for a positive semidefinite metric (k, k)."""
    out = np.empty(len(field))
    in_parallel(_squares(*field.shape[1:]), len(field), metric, field, out)
    return out


def norms(field: Floats) -> Floats:
    """√∫|x|² over each element. ``field`` may be a stack of fields."""
    return np.sqrt(np.einsum("...pk,...pk->...", field, field))
