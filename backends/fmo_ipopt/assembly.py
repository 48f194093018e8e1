"""A function that is a sum over elements, with its exact sparse derivatives.

CasADi differentiates one element once. The results are mapped over the mesh and added into their
places, so the set-up takes no longer for many elements than for few.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy import sparse

from fmo_model.extending import Floats, Indices, check_stop


@dataclass(frozen=True, eq=False)
class ElementSum:
    """y(x): each element reads x[columns], and adds its ``outputs`` to y[rows].

    ``inputs``, ``data`` and ``outputs`` are one element's symbols. ``columns``, ``values`` (of the
    data) and ``rows`` have one row per element. A place of −1 reads zero, or drops the output.
    """

    inputs: ca.SX
    data: ca.SX
    outputs: ca.SX
    columns: Indices
    values: Floats
    rows: Indices

    def functions(
        self, top: int, bottom: int, width: int
    ) -> tuple[ca.Function, ca.Function, ca.Function]:
        """y(x), its Jacobian, and the upper triangle of the Hessian of weights·y.

        The first two come in two parts: the ``top`` rows, and the ``bottom`` rows that follow.
        """
        x, weights = ca.MX.sym("x", width), ca.MX.sym("weights", top + bottom)
        local_weights = ca.SX.sym("weights", self.outputs.numel())
        symbols = [self.inputs, self.data, local_weights]
        arguments = [
            _gather(x, self.columns),
            ca.MX(ca.DM(self.values.T)),
            _gather(weights, self.rows),
        ]

        def mapped(local: ca.SX, used: int) -> ca.MX:
            check_stop()
            entries = ca.Function("element", symbols[:used], [ca.vec(local.nz[:])])
            return entries.map(len(self.rows)).call(arguments[:used])[0]

        def parts(local: ca.SX, rows: Indices, columns: Indices, width: int) -> list[ca.MX]:
            entries = mapped(local, 2)
            return [
                _scatter(entries, np.where(rows < top, rows, -1), columns, (top, width)),
                _scatter(entries, rows - top, columns, (bottom, width)),
            ]

        values = parts(ca.densify(self.outputs), self.rows, np.zeros_like(self.rows), 1)

        local = ca.jacobian(self.outputs, self.inputs)
        i, j = local.sparsity().get_triplet()
        jacobians = parts(local, self.rows[:, i], self.columns[:, j], width)

        local = ca.triu(ca.hessian(ca.dot(local_weights, self.outputs), self.inputs)[0])
        first, second = (self.columns[:, k] for k in local.sparsity().get_triplet())
        # Two inputs share a column only in a padded cell, where the entries are zero.
        rows, columns = np.minimum(first, second), np.maximum(first, second)
        hessian = _scatter(mapped(local, 3), rows, columns, (width, width))
        return (
            ca.Function("values", [x], [ca.densify(part) for part in values]),
            ca.Function("jacobians", [x], jacobians),
            ca.Function("hessian", [x, weights], [hessian]),
        )


def _gather(vector: ca.MX, places: Indices) -> ca.MX:
    """The entries at ``places``, one column per element."""
    padded = ca.vertcat(vector, 0)
    return ca.reshape(padded[(places % padded.numel()).ravel().tolist()], *places.T.shape)


def _scatter(entries: ca.MX, rows: Indices, columns: Indices, shape: tuple[int, int]) -> ca.MX:
    """The sparse matrix that sums the entries, which come one column per element."""
    check_stop()
    kept = np.flatnonzero((rows >= 0) & (columns >= 0))
    places, slots = np.unique((columns * shape[0] + rows).ravel()[kept], return_inverse=True)
    pattern = ca.Sparsity.triplet(
        *shape, (places % shape[0]).tolist(), (places // shape[0]).tolist()
    )
    adder = sparse.csc_matrix((np.ones(len(kept)), (slots, kept)), (len(places), rows.size))
    # By way of its pattern: CasADi takes far longer to convert the matrix itself.
    ones = ca.DM(
        ca.Sparsity(len(places), rows.size, adder.indptr.tolist(), adder.indices.tolist()), 1.0
    )
    return ca.MX(pattern, ca.densify(ones @ ca.vec(entries)))
