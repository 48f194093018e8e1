"""The KKT error of section 5.1, and the multipliers that make it least.

Gradients and multipliers are those of an objective of scale one. Nothing here depends on the
units, on the mesh, or on a bound that the design is far from.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import optimize

from ..arrays import Floats
from .algebra import inner, trace
from .bounds import BlockBounds

# The most that a stationary design has. A first-order method that has converged leaves an error of
# up to about 0.01, and one that only crawls 0.1 or more. Complementarity has a limit of its own,
# since it is a share of the objective that can still be saved.
SMALL_KKT_ERROR, SMALL_COMPLEMENTARITY = 0.03, 0.005
# The fit ends when a window of steps has left this much of the promised gain, or there is none.
# Once it has worked on so many entries of blocks, a gain that confirms the design is enough.
_WINDOW, _STEADY, _NO_GAIN, _MOST_STEPS = 10, 0.97, 1e-7, 500
_CHEAP_WORK, _SMALL_GAIN = 500_000, 0.0035
_PROBES = 4
_ON_THE_SUM = 10.0  # the weight that holds the sum of a peak's multipliers near one


class Jacobian(Protocol):
    """The constraints' gradients, by their products."""

    def gradient(self, multipliers: Floats) -> Floats:
        """The Lagrangian's."""

    def slopes(self, change: Floats) -> Floats:
        """Of the constraints, along a change of the blocks."""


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

    def fit(self, jacobian: Jacobian, slacks: Floats, start: Floats, of_peak: Floats) -> Floats:
        """The multipliers z ≥ 0 for which the step promises the least gain.

        That gain is half the squared stationarity plus the complementarity, and is convex in z.
        Without bounds on the blocks this is non-negative least squares. If the objective is a
        peak, z·``of_peak`` is one.
        """
        # Random directions tell the lengths of the constraints' gradients, which scale the search.
        random, roots = (
            np.random.default_rng(0),
            np.sqrt(self._lengths) * self._bounds.free[:, None, None],
        )
        noises = (random.normal(size=self._blocks.shape) for _ in range(_PROBES))
        squares = np.mean([jacobian.slopes(roots * (x + x.mT) / 2) ** 2 for x in noises], axis=0)
        norms = np.sqrt(squares + _ON_THE_SUM * of_peak**2 / max(of_peak.sum(), 1))
        norms[~(norms > 0)] = 1
        gains: list[float] = []

        def promised(scaled: Floats) -> tuple[float, Floats]:
            z = scaled / norms
            gradient, miss = jacobian.gradient(z), (z @ of_peak - 1) * of_peak.any()
            step = self._step(gradient)
            value = np.vdot(gradient - step / self._lengths / 2, step) + z @ slacks
            slopes = jacobian.slopes(step) + slacks + _ON_THE_SUM * miss * of_peak
            return float(value + _ON_THE_SUM * miss**2 / 2), slopes / norms

        def stop_if_done(intermediate_result: optimize.OptimizeResult) -> None:
            gains.append(gain := intermediate_result.fun)
            costly = len(gains) * self._blocks.size > _CHEAP_WORK
            steady = len(gains) > _WINDOW and gain > _STEADY * gains[-1 - _WINDOW]
            if steady or gain <= (_SMALL_GAIN if costly else _NO_GAIN):
                raise StopIteration

        found = optimize.minimize(
            promised,
            start * norms,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(0, np.inf),
            callback=stop_if_done,
            options={"maxfun": _MOST_STEPS, "ftol": 0, "gtol": 0, "maxcor": 30},
        )
        return np.nan_to_num(found.x / norms)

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
