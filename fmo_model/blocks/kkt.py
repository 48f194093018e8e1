"""The KKT error of section 5.1, and the multipliers that make it least.

Gradients and multipliers are those of an objective of scale one. Nothing here depends on the
units, on the mesh, or on a bound that the design is far from.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..arrays import Floats
from .algebra import inner, trace
from .bounds import BlockBounds

# The most that a stationary design has. A first-order method that has converged leaves an error of
# up to about 0.01, and one that only crawls 0.1 or more. Complementarity has a limit of its own,
# since it is a share of the objective that can still be saved.
SMALL_KKT_ERROR, SMALL_COMPLEMENTARITY = 0.03, 0.005
_FIT_STEPS, _FIT_GAIN = 500, 1e-12  # the fit ends after so many steps, or one that gains so little
_ON_THE_SUM = 10.0  # the weight that holds the sum of a peak's multipliers near one


@dataclass(frozen=True)
class KktResiduals:
    stationarity: float
    feasibility: float
    complementarity: float

    @property
    def error(self) -> float:
        return (self.stationarity + self.feasibility + self.complementarity) / 3

    @property
    def small(self) -> bool:
        return self.error <= SMALL_KKT_ERROR and self.complementarity <= SMALL_COMPLEMENTARITY


class KktSystem:
    """The conditions at ``blocks``, whose ``shares`` of the whole add up to one.

    They are tested by one step of the projected gradient method. It splits the Lagrangian's
    gradient into a residual, which is the step, and the multipliers of the bounds.
    """

    def __init__(self, blocks: Floats, bounds: BlockBounds, shares: Floats) -> None:
        self._blocks, self._bounds = blocks, bounds
        traces, free = trace(blocks), bounds.free if bounds.free.any() else slice(None)
        mean = np.average(traces[free], weights=shares[free])
        # A gradient like that of the mass moves a block by its own size, and void by the mean one.
        lengths = np.maximum(traces, mean) * (shares[free] @ traces[free]) / shares
        self._lengths = lengths[:, None, None]

    def residuals(self, gradient: Floats, constraints: Floats, multipliers: Floats) -> KktResiduals:
        """Of the Lagrangian's ``gradient``, and the values (≤ 0) of the ``constraints``."""
        step = self._step(gradient)
        residual = step / self._lengths
        at_bounds = np.abs(inner(gradient - residual, step)).sum()
        return KktResiduals(
            stationarity=float(np.sqrt(np.vdot(step, residual))),
            feasibility=float(constraints.max(initial=0)),
            complementarity=float(at_bounds + multipliers @ (-constraints).clip(0)),
        )

    def fit(
        self, gradient: Floats, columns: Floats, slacks: Floats, start: Floats, of_peak: Floats
    ) -> Floats:
        """The z ≥ 0 for which the step of ``gradient`` + z·``columns`` promises the least gain.

        That gain is half the squared stationarity plus the complementarity, and is convex in z.
        Without bounds on the blocks this is non-negative least squares. If the objective is a
        peak, z·``of_peak`` is one.
        """
        flat = columns.reshape(len(columns), -1)
        lengths = np.broadcast_to(self._lengths, gradient.shape).ravel()
        norms = np.sqrt(np.einsum("cn,cn,n->c", flat, flat, lengths) + _ON_THE_SUM * of_peak**2)
        norms[norms == 0] = 1

        def promised(scaled: Floats) -> tuple[float, Floats]:
            z = scaled / norms
            total = gradient + (z @ flat).reshape(gradient.shape)
            step, miss = self._step(total), (z @ of_peak - 1) * of_peak.any()
            value = np.vdot(total - step / self._lengths / 2, step) + z @ slacks
            slopes = flat @ step.ravel() + slacks + _ON_THE_SUM * miss * of_peak
            return float(value + _ON_THE_SUM * miss**2 / 2), slopes / norms

        options = {"maxiter": _FIT_STEPS, "ftol": _FIT_GAIN, "gtol": 0, "maxcor": 30}
        limits = optimize.Bounds(0, np.inf)
        found = optimize.minimize(
            promised, start * norms, jac=True, method="L-BFGS-B", bounds=limits, options=options
        )
        return found.x / norms

    def _step(self, gradient: Floats) -> Floats:
        return self._blocks - self._bounds.project(self._blocks - self._lengths * gradient)


def kkt_error(
    blocks: Floats,
    gradient: Floats,
    bounds: BlockBounds,
    shares: Floats,
    constraints: Floats,
    multipliers: Floats,
) -> float:
    """The mean of stationarity, feasibility and complementarity."""
    return KktSystem(blocks, bounds, shares).residuals(gradient, constraints, multipliers).error
