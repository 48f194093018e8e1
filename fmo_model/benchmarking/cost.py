"""A run's work: an operation count that no computer changes, and that every method pays alike."""

from ..results.result import Result

_SECOND_ORDER = ("ipopt", "newton")
_UNCOUNTED = ("sdp", "sdp-relaxation")  # all their work is inside a conic solver


def work(result: Result) -> float | None:
    """In analyses of the structure, by the operations of a band solver; None if it is not known.

    With n unknowns and the band's width w = n^(1 − 1/d), a factorization takes n·w² operations and
    a right-hand side 4·n·w. A second-order step couples the states and the adjoints of all L
    cases. That makes both n and w 2L times as large.
    """
    if result.backend in _UNCOUNTED or result.linear_solves is None or result.held is None:
        return None
    cases = max(len(result.cases), 1)
    width = max(int((~result.held).sum()), 1) ** (1 - 1 / result.mesh.dimension)
    steps = _second_order_steps(result)
    analyses = (result.linear_solves - result.adjoint_solves) / cases
    if steps or any(row.phase == "bound" for row in result.history):
        # These also solve for loads that are neither a state nor an adjoint, with the same matrix.
        analyses = min(analyses, max(result.factorizations, len(result.history)))
    return analyses + 4 / width * result.linear_solves + (2 * cases) ** 3 * steps


def _second_order_steps(result: Result) -> int:
    if result.backend in _SECOND_ORDER:
        return result.iterations
    return 0 if result.finish is None else result.iterations - result.finish.before
