"""Calls IPOPT. A large program can take minutes to factorize, so it runs where it can be killed.

The program's functions would take longer to send than to build. So they stay here, and IPOPT asks
for their values.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from fmo_model.extending import Floats, call_stoppably

from .options import make_solver
from .program import Program
from .progress import Iterate, Progress

_LARGE = 200_000  # nonzeros of the derivatives: from here on an iteration can take seconds

_Patterns = tuple[list[ca.Sparsity], list[ca.Sparsity]]  # of a function's inputs and outputs


@dataclass(frozen=True, eq=False)
class Answer:
    """IPOPT's own status, and the arrays of ``casadi.nlpsol``: x, lam_x, lam_g and so on."""

    success: bool
    status: str
    solution: dict[str, Floats]


def call_ipopt(
    program: Program,
    settings: Mapping[str, Any],
    guess: Mapping[str, Floats],
    report: Callable[[Iterate], None],
) -> Answer:
    """What ``report`` raises ends the solve, and is passed on."""
    functions = {"program": program.functions, **program.derivatives}
    inputs = {**guess, **program.limits}
    if sum(function.nnz_out() for function in functions.values()) < _LARGE:
        return _solve(functions, settings, inputs, report)

    def serve(name: str, given: Any) -> list[Floats] | None:
        if name in functions:
            return _evaluate(functions[name], given)
        report(given)
        return None

    patterns = {name: _patterns(function) for name, function in functions.items()}
    return call_stoppably(_solve_by_asking, serve, patterns, dict(settings), inputs, large=True)


def _solve(
    functions: Mapping[str, ca.Function],
    settings: Mapping[str, Any],
    inputs: Mapping[str, Floats],
    report: Callable[[Iterate], None],
) -> Answer:
    progress = Progress(len(inputs["x0"]), len(inputs["lbg"]), report)
    wiring = {**functions, "iteration_callback": progress}
    solver = make_solver(wiring.pop("program"), settings, wiring)
    solution = solver(**inputs)
    if progress.error is not None:
        raise progress.error
    parts = {key: value.full().ravel() for key, value in solution.items()}
    return Answer(solver.stats()["success"], solver.stats()["return_status"], parts)


def _solve_by_asking(
    ask: Callable[[str, Any], Any],
    patterns: Mapping[str, _Patterns],
    settings: Mapping[str, Any],
    inputs: Mapping[str, Floats],
) -> Answer:
    asked = {name: _Asked(name, each, ask) for name, each in patterns.items()}
    point = [ca.MX.sym("x", len(inputs["x0"])), ca.MX.sym("p", 0)]
    program = ca.Function("program", point, asked["program"].call(point), ["x", "p"], ["f", "g"])
    return _solve({**asked, "program": program}, settings, inputs, lambda x: ask("report", x))


class _Asked(ca.Callback):
    """Stands for a function of the other process."""

    def __init__(self, name: str, patterns: _Patterns, ask: Callable[[str, Any], Any]) -> None:
        super().__init__()
        self._name, (self._inputs, self._outputs), self._ask = name, patterns, ask
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return self._inputs[index]

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return self._outputs[index]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        given = [
            np.frombuffer(x).copy() if x else np.zeros(pattern.nnz())
            for x, pattern in zip(arguments, self._inputs, strict=True)
        ]
        for result, values in zip(results, self._ask(self._name, given), strict=True):
            if result:
                np.frombuffer(result)[:] = values
        return 0


def _patterns(function: ca.Function) -> _Patterns:
    return (
        [function.sparsity_in(index) for index in range(function.n_in())],
        [function.sparsity_out(index) for index in range(function.n_out())],
    )


def _evaluate(function: ca.Function, arguments: Sequence[Floats]) -> list[Floats]:
    """Nonzeros in and out. Converting them from CasADi's matrices would take longer than this."""
    buffer: Any  # CasADi's stubs give it the signatures of C++
    buffer, evaluate = function.buffer()
    results = [np.zeros(function.nnz_out(index)) for index in range(function.n_out())]
    for index, argument in enumerate(arguments):
        buffer.set_arg(index, argument.data)
    for index, result in enumerate(results):
        buffer.set_res(index, result.data)
    evaluate()
    return results
