"""Sparse factorization: rslab, checked by its residual, with SuperLU to fall back on."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..errors import InputError, notify
from ..kernels import thread_count
from ..limits import address_space_limit, require_memory
from .superlu import Ordering

if address_space_limit() is not None:
    # rslab's allocator would reserve a gigabyte of the capped address space as it loads.
    os.environ.setdefault("MIMALLOC_ARENA_RESERVE", "65536")

try:
    import rslab
except ImportError:
    rslab = None  # type: ignore[assignment]

Solve = Callable[[Floats], Floats]  # right-hand sides and solutions are (count, unknowns)

BACKWARD_ERROR = 1e-10  # the most that a checked solution has
_SMALL = 5000  # unknowns, below which threads cost more than they save
_REFINEMENTS, _REFINED = 2, 1e-14  # the most steps of refinement, and the backward error to reach


class IllConditioned(InputError, FloatingPointError):
    """A design cannot be analysed in double precision. A run under way keeps its best other one.

    Its argument is the evidence.
    """

    def __str__(self) -> str:
        return (
            f"the stiffness matrix is too ill-conditioned for double precision: {self.args[0]}. "
            "Model a less slender part, or use fewer or less elongated elements, or a higher "
            "material.lower"
        )


@dataclass(frozen=True)
class Size:
    """A factorization's operations, the factor's entries, and its peak in single precision."""

    operations: float
    entries: int
    single_bytes: float


class Factorizer:
    """Factorizes symmetric matrices, given as lower triangles. Vectors are rows.

    The symbolic analysis is kept for as long as the pattern stays the same.
    """

    def __init__(self) -> None:
        self._use_rslab = rslab is not None
        self._symbolic: _Rslab | _SuperLU | None = None
        self._analysed: tuple[Any, ...] | None = None
        self._fitting: set[str] = set()

    def factorize(self, lower: sparse.csc_array, loads: Floats) -> tuple[Solve, Floats]:
        """A solver for a positive definite matrix, and its checked solutions for ``loads``."""
        while True:
            try:
                solve = self.numeric(lower)
                solutions = solve(loads)
                error = backward_error(lower, solutions, loads)
                if error <= BACKWARD_ERROR:
                    return solve, solutions
                fault = f"left a backward error of {error:.1e}"
            except RuntimeError as failure:
                fault = f"failed ({failure})"
            if not self._use_rslab:
                raise IllConditioned(f"its factorization {fault}")
            self._leave_rslab(fault)

    def indefinite(self, lower: sparse.csc_array) -> tuple[Solve, int] | None:
        """A solver that refines its solutions, and the number of negative eigenvalues.

        None stands for a zero pivot, which a quasi-definite matrix does not have in any order.
        A factor that would not fit is a ``MemoryError``.
        """
        lower.sort_indices()
        symbolic = self._analysis(lower, definite=False)
        try:
            self._require_room(symbolic, "float64", held=symbolic.indefinite_copies)
        except InputError as error:  # a run that is under way must not end as bad input does
            raise MemoryError(str(error)) from None
        try:
            return symbolic.indefinite(lower)
        except RuntimeError:
            return None

    def size(self, pattern: sparse.csc_array) -> Size:
        return self._analysis(pattern).size()

    def numeric(self, lower: sparse.csc_array, single: bool = False) -> Solve:
        """One unchecked factorization, in double or in ``single`` precision."""
        symbolic, kind = self._analysis(lower), "float32" if single else "float64"
        # With fresh factors, a line search holds those of two designs.
        self._require_room(symbolic, kind, held=0 if single else 1)
        if not single:
            return symbolic.factor(lower.data)
        # Single precision has a narrow range, so the matrix and the loads are scaled to one.
        unit = lower.data[lower.indptr[:-1]].max()
        solve = symbolic.factor((lower.data / unit).astype(kind))

        def solve_scaled(loads: Floats) -> Floats:
            sizes = np.abs(loads).max(axis=1, keepdims=True).clip(1e-300)
            return solve((loads / sizes).astype(kind)) * (sizes / unit)

        return solve_scaled

    def _analysis(self, lower: sparse.csc_array, definite: bool = True) -> "_Rslab | _SuperLU":
        wanted: tuple[Any, ...] = lower.indptr, lower.indices, definite
        if self._analysed is None or not all(map(np.array_equal, wanted, self._analysed)):
            self._symbolic, self._analysed, self._fitting = None, wanted, set()
        if self._symbolic is None and self._use_rslab:
            try:
                self._symbolic = _Rslab(lower, definite)
            except RuntimeError as failure:
                self._leave_rslab(f"failed ({failure})")
        if self._symbolic is None:
            self._symbolic = _SuperLU(lower)
        return self._symbolic

    def _require_room(self, symbolic: "_Rslab | _SuperLU", kind: str, held: int) -> None:
        """For one factorization, while the memory of ``held`` more factors is in use."""
        if kind not in self._fitting:
            peak, factor = symbolic.bytes(kind)
            require_memory(peak + held * factor, "the factorization", symbolic.remedy)
            self._fitting.add(kind)

    def _leave_rslab(self, fault: str) -> None:
        notify(f"rslab {fault}; going on with SuperLU, which is slower")
        self._use_rslab, self._symbolic, self._fitting = False, None, set()


class _Rslab:
    remedy = "use a coarser mesh"
    indefinite_copies = 1  # the caller's last factor

    def __init__(self, lower: sparse.csc_array, definite: bool) -> None:
        threads = 1 if lower.shape[0] < _SMALL else thread_count()
        options: Any = {"threads": threads} if definite else {"threads": 1, "scaling": "inf_norm"}
        self._symbolic = rslab.analyze(lower.astype(float, copy=False), path="ldlt", **options)

    def size(self) -> Size:
        operations = self._symbolic.estimate_memory("float32")["factor_flops"]
        return Size(operations, self._symbolic.factor_nnz, self.bytes("float32")[0])

    def bytes(self, kind: str) -> tuple[float, float]:
        """At the peak of a factorization, and of the factor."""
        plan = self._symbolic.memory_plan(kind)
        return plan["peak_bytes"], plan["factor_bytes"]

    def factor(self, values: Floats) -> Solve:
        factor = self._symbolic.factor(values)

        def solve(loads: Floats) -> Floats:
            if len(loads) == 1:
                return factor.solve(loads[0])[None]
            return factor.solve_many(np.ascontiguousarray(loads.T)).T

        return solve

    def indefinite(self, lower: sparse.csc_array) -> tuple[Solve, int]:
        factor = self._symbolic.factor(lower.data)

        def solve(loads: Floats) -> Floats:
            found = [factor.solve(x, refine=_REFINEMENTS, target=_REFINED) for x in loads]
            return np.array(found).reshape(loads.shape)

        return solve, factor.inertia[1]


class _SuperLU:
    remedy = "use a coarser mesh, or install rslab, which needs less"
    indefinite_copies = 4  # the caller's last factor, and for both the copy that shows the pivots

    def __init__(self, lower: sparse.csc_array) -> None:
        self._ordering = Ordering(lower)

    def size(self) -> Size:
        return Size(self._ordering.operations, self._ordering.entries, self.bytes("float32")[0])

    def bytes(self, kind: str) -> tuple[float, float]:
        return self._ordering.peak_bytes(kind), self._ordering.factor_bytes(kind)

    def factor(self, values: Floats) -> Solve:
        return self._ordering.factor(values).solve

    def indefinite(self, lower: sparse.csc_array) -> tuple[Solve, int]:
        factor, matrix = self._ordering.factor(lower.data), lower + sparse.tril(lower, -1).T

        def solve(loads: Floats) -> Floats:
            solutions = factor.solve(loads)
            for _ in range(_REFINEMENTS):
                solutions += factor.solve(loads - solutions @ matrix)
            return solutions

        return solve, factor.negative_pivots()


def backward_error(lower: sparse.csc_array, solutions: Floats, loads: Floats) -> float:
    """‖Kx − b‖/(‖K‖‖x‖ + ‖b‖) in the maximum norm, for one combination of the systems."""
    # Unequal weights, so that the errors under opposite loads cannot cancel.
    weights = 1 / np.sqrt(np.arange(1, len(loads) + 1)) / np.abs(loads).max(axis=1).clip(1e-300)
    x, b = weights @ solutions, weights @ loads
    diagonal = lower.data[lower.indptr[:-1]]
    residual = lower @ x + lower.T @ x - diagonal * x - b
    scale = diagonal.max() * np.abs(solutions * weights[:, None]).max() + 1
    return float(np.abs(residual).max() / scale)
