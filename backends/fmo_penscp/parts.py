"""The two ways to plug an approximation and a subproblem solver into the algorithm."""

from fmo_model.arrays import Floats
from fmo_model.blocks.bounds import BlockBounds
from fmo_model.blocks.separable import ReciprocalModel, Solution, solve_dual

from .algorithm import SubproblemSolver
from .approximations import Approximation, Hyperbolic, Reciprocal

Parts = tuple[Approximation, SubproblemSolver]


def fast_parts() -> Parts:
    """Reciprocal approximations, solved through their dual."""

    def solve(
        model: ReciprocalModel, bounds: BlockBounds, start: Floats, penalty: float, tolerance: float
    ) -> Solution:
        # Newton's method converges so fast that a loose tolerance would save nothing.
        return solve_dual(model, bounds, start, penalty, min(tolerance, 1e-6))

    return Reciprocal(), solve


def paper_parts() -> Parts:
    """Approximation (15), solved through CVXPY and Clarabel."""
    from .conic import solve_conic  # CVXPY takes a second to import

    return Hyperbolic(), solve_conic
