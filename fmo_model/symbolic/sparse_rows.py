"""Reads a lowering that is written for SciPy's sparse arrays, and verifies that it is linear.

Each quantity is then the matrix P that picks it from y, and the lowering gives a matrix f(P). Any
function can do that, so it counts only if f(PR) = f(P)R for random columns R of every magnitude.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from .affine import Affine, NotAffine
from .equilibrium import Equilibrium
from .responses import ElementMeasure, Quantities, Response

_MAGNITUDES = 10.0 ** np.arange(-30, 31, 6)
_ROUND_OFF = 1e-10  # of the sum of a row's terms, without their signs


def verified_rows(response: Response, symbols: Quantities, width: int) -> Affine | None:
    """The lowering as a function of the y that ``symbols`` pick from, if it is found linear."""
    draws = np.random.default_rng(0).standard_normal((width, len(_MAGNITUDES))) * _MAGNITUDES
    # The last entry of y is a one, so the last column is for constants, in the trials too.
    trials = sparse.block_diag([np.hstack([draws, -draws]), [[1.0]]], format="csr")

    def lowered(columns: Any) -> sparse.csr_array:
        found = response.lowered(_Rows(symbols, lambda x: sparse.csr_array(x @ columns[:-1])))
        return sparse.csr_array(found.reshape(1, -1) if found.ndim == 1 else found, dtype=float)

    try:
        with np.errstate(all="ignore"):
            rows, tried = lowered(sparse.eye_array(width + 1, format="csr")), lowered(trials)
            error, size = abs(rows @ trials - tried), abs(rows) @ abs(trials)
            is_linear = ((error - _ROUND_OFF * size).data <= 0).all()
    except Exception:  # the code is the user's, so it can fail in any way
        return None
    return Affine(rows[:, :-1], rows[:, [-1]].toarray().ravel()) if is_linear else None


@dataclass(frozen=True)
class _Rows:
    """The ``Quantities`` as sparse arrays: what ``applied`` makes of each symbol's matrix."""

    symbols: Quantities
    applied: Callable[[sparse.csr_array], sparse.csr_array]

    def density(self) -> sparse.csr_array:
        return self.applied(self.symbols.density().matrix)

    def compliance(self, case: Equilibrium) -> sparse.csr_array:
        return self.applied(self.symbols.compliance(case).matrix)

    def displacement(self, case: Equilibrium) -> sparse.csr_array:
        return self.applied(self.symbols.displacement(case).matrix)

    def measure(self, response: ElementMeasure) -> NoReturn:
        raise NotAffine("it holds the root of a mean square")

    def product(self, matrix: sparse.csr_array, vector: Any) -> Any:
        return matrix @ vector
