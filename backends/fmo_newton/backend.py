"""The back end ``newton``."""

from dataclasses import dataclass

import numpy as np

from fmo_model import Analysis, Backend, Outcome, Problem, Stage
from fmo_model.extending import SMALL_KKT_ERROR, Run, Unsupported, available_memory, trace

from .barrier import STATE, Barrier
from .form import Form
from .method import InteriorPoint
from .multipliers import Translation

_LAST_BARRIER, _OF_THE_GAP = 1e-5, 1e-2  # the barrier ends below both, the second times the gap

# The operations of a step: so many to assemble an entry of its matrix, and to factorize that a
# factor times a power of the unknowns, by the dimension.
_PER_ENTRY, _FACTORIZATION = 3000, {2: (60, 1.5), 3: (4, 2)}
_SMALL, _MOST = 8e9, 1.2e12  # operations of a step in a small problem, and in the largest
_BYTES_PER_OPERATION = 0.03


@dataclass(frozen=True)
class Newton(Backend):
    """Exact second derivatives: few steps, each of which factorizes a matrix of all load cases.

    It takes weighted sums and peaks of responses as the objective, under plain limits.
    """

    name = "newton"
    takes_formulations = False
    starts_from_relaxation = stops_at_gap = True

    def refusal(self, problem: Problem) -> str | None:
        if not problem.cases or not problem.variable.bounds.free.any():
            return "it needs a load case and an element that is free; use the back end penscp"
        try:
            Form.of(problem, 1.0)
        except Unsupported as reason:
            return f"{reason}; use the back end penscp or ipopt"
        return None

    def size_limit(self, problem: Problem) -> int | None:
        """About as many elements as would bring a step down to the most that it may take."""
        share = min(_MOST, available_memory() / _BYTES_PER_OPERATION) / _operations(problem)
        power = _FACTORIZATION[problem.variable.body.mesh.dimension][1]
        return None if share >= 1 else int(problem.variable.bounds.count * share ** (1 / power))

    def step_cost(self, problem: Problem) -> float:
        return max(_operations(problem) / _SMALL, 1)

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        """From ``start``, or from where a checkpoint left off."""
        method = _begin(stage.problem, start, run)
        state, translation = method.state, Translation(method.barrier.form, method.state.scale)
        last = min(_LAST_BARRIER, _OF_THE_GAP * run.settings.gap_tolerance)
        while not (solved := method.settled and state.barrier <= last) and not method.stuck:
            try:
                method.iterate()
            except FloatingPointError:  # singular equations
                break
            except MemoryError as error:  # their factor does not fit in memory
                return Outcome(start, False, str(error) or "out of memory")
            run.memory["newton"] = STATE.dump(state)
            run.report(method.point.design, translation.stated(state.multipliers))
        design, multipliers = method.point.design, translation.stated(state.multipliers)
        return Outcome(design, solved and run.meets_limits(design), None, multipliers)


def _begin(problem: Problem, start: Analysis, run: Run) -> InteriorPoint:
    if "newton" in run.memory:
        state = STATE.load(run.memory["newton"])
        return InteriorPoint(Barrier(Form.of(problem, state.scale), start, state.unit), state)
    free, volumes = start.variable.bounds.free, start.variable.body.volume_fractions
    unit = float(np.average(trace(start.blocks)[free], weights=volumes[free]))
    scale = start.scale(problem.objective.expression) or 1.0
    form, kkt = Form.of(problem, scale), run.stationarity(start)
    # The barrier is as high as the start is far from stationary, so a good design stays as it is.
    # Under vanishing constraints any other needs the highest, or its void would stay void.
    mu, estimates = kkt.residuals.error, np.zeros(len(form.shares))
    if mu <= SMALL_KKT_ERROR:
        estimates = Translation(form, scale).of_form(kkt.multipliers)
    elif any(not limit.response.measure.of_stress for limit in form.limits):
        mu = np.inf
    barrier = Barrier(form, start, unit)
    return InteriorPoint(barrier, barrier.first_state(scale, mu, estimates))


def _operations(problem: Problem) -> float:
    variable, cases = problem.variable, len(problem.cases)
    body, count, size = variable.body, variable.bounds.count, variable.bounds.size
    (_, nodes, dimension), parts = body.elements.sizes, size * (size + 1) // 2
    # An averaged block reaches the nodes of its neighbours, and cannot be eliminated on its own.
    reach, width = variable.map.matrix.nnz / count, 2 * nodes * dimension
    entries = count * (cases * width * (width + parts * reach) + 4 * (parts * reach) ** 2)
    factor, power = _FACTORIZATION[dimension]
    depth = 2 * cases + (reach > 1) * 2 * parts * count / len(body.free_dofs)
    return (
        _PER_ENTRY * entries + factor * len(body.free_dofs) ** power * depth**3 * body.space.order
    )
