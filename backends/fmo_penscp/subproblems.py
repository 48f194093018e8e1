"""The two solvers of a subproblem. Each takes either approximation."""

from collections.abc import Callable

from fmo_model.extending import (
    BlockBounds,
    Floats,
    ReciprocalModel,
    Solution,
    call_stoppably,
    check_stop,
    solve_dual,
)

_LOOSEST = 1e-6  # Newton's method converges so fast that a looser tolerance would save nothing
_ROUGH = 1e-4
_LARGE = 1500  # constraints: from here on a single Newton step on the dual can take seconds


def by_dual(
    model: ReciprocalModel, bounds: BlockBounds, start: Floats, penalty: float, tolerance: float
) -> Solution:
    arguments = (model, bounds, start, penalty, min(tolerance, _LOOSEST))
    return call_stoppably(_polling_dual, check_stop, arguments, large=len(start) >= _LARGE)


def _polling_dual(
    poll: Callable[[], None], arguments: tuple[ReciprocalModel, BlockBounds, Floats, float, float]
) -> Solution:
    return solve_dual(*arguments, poll)


def by_clarabel(
    model: ReciprocalModel, bounds: BlockBounds, start: Floats, penalty: float, tolerance: float
) -> Solution:
    """The answer is Clarabel's. A rough one from the dual tells how to scale the problem for it."""
    from .conic import solve_conic  # CVXPY takes a second to import

    return solve_conic(
        model, bounds, solve_dual(model, bounds, start, penalty, _ROUGH), penalty, tolerance
    )
