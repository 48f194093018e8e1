"""The linear solver of a run: a fresh factor, an old one with conjugate gradients, or multigrid.

An optimizer solves with many matrices, each near the last. A factor of an earlier one, even in
single precision, is then so good a preconditioner that a few solves take a factorization's place.
"""

import functools
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..limits import available_memory, require_memory
from .factorization import BACKWARD_ERROR, IllConditioned, Solve, backward_error
from .krylov import Directions, Symmetric, conjugate_gradients
from .multigrid import multigrid
from .roundoff import SOUND, Mender
from .system import System

_WORTH_REUSING = 3e8  # operations of a factorization; a cheaper one is done afresh
_OF_THE_MEMORY = 0.4  # the most that a factorization may take, since the rest of a run needs some
_MULTIGRID_BYTES = 120  # per entry of the lower triangle, at the peak of the set-up
# Costs are in steps of conjugate gradients for one load. A factorization's has a fixed part, and
# one for its operations per entry of the factor.
_FIXED_COST, _COST_PER_OPERATION, _MULTIGRID_COST = 5, 0.02, 40
_BLOCK_COST, _LOAD_COST = 1.8, 0.15  # of a step for several loads, and more for each
_BLOCK = 12  # loads that share their directions
_REMEMBERED_SOLVES, _REMEMBERED_VECTORS = 6, 24
# A rough solution's error is a part of its distance from the nearest earlier one, so it falls as
# the design settles. All three are in the energy norm, and the last two relative to the solution.
_OF_THE_CHANGE, _ROUGHEST, _FINEST = 0.15, 3e-2, 1e-7
_ROUGH_ROUNDOFF = 1e-4  # the share of a rough solution's energy that round-off may have


class Way(Enum):
    """If one fails, the first that has not is tried."""

    SINGLE = auto()  # an old factor in single precision
    DOUBLE = auto()  # an old factor in double precision
    FRESH = auto()
    MULTIGRID = auto()


_MOST_STEPS = {Way.SINGLE: 10, Way.DOUBLE: 10, Way.MULTIGRID: 1000}  # with a new preconditioner
_MENDING_STEPS = {Way.SINGLE: 30, Way.DOUBLE: 100, Way.MULTIGRID: 1000}


class LinearSolver:
    """Its choices follow from counts and never from the clock, so a run can be repeated."""

    def __init__(self, system: System) -> None:
        self.system, self.factorizations = system, 0
        self.way, self._cost = _choose(system)
        self._precondition: Solve | None = None
        self._source: object = None  # stands for the matrix that the preconditioner was made of
        self._spent: list[float] = []  # on each matrix since then
        self._earlier: list[_Solved] = []
        self._given_up: set[Way] = set()
        self._mended = False

    @property
    def iterates(self) -> bool:
        return self.way != Way.FRESH

    def prepare(self, elasticity: Floats, forces: Floats, rough: bool) -> tuple[Solve, Floats]:
        """A solver for K(E), and the displacements under ``forces``; all are (count, dofs).

        Unless they may be ``rough``, they are checked by their residual. Every solution is checked
        for round-off, and mended or refused.
        """
        if self.way == Way.FRESH:
            self.factorizations += 1
            return self.system.factorize(elasticity, forces)
        spent = self._spent
        if spent and spent[-1] > (self._cost + sum(spent)) / len(spent):
            self._precondition = None  # the mean cost of a matrix has begun to rise
        spent.append(0.0)
        if self.way == Way.MULTIGRID and not self._earlier:
            rough = False  # it finds a slender part's bending late, so one solve has to wait for it
        lower = self.system.assembler.assemble(elasticity)
        mender = self.system.mender(elasticity, lower, _ROUGH_ROUNDOFF if rough else SOUND)
        state = _Matrix(Symmetric(lower), mender, rough)
        solve = self.system.on_all_dofs(functools.partial(self._solve, state))
        return solve, solve(forces)

    def approximation(self, elasticity: Floats, forces: Floats) -> Solve:
        """A fixed linear map near K(E)⁻¹, which has been tried on ``forces``."""
        self._precondition, self._mended = None, False
        if self.way != Way.MULTIGRID:  # earlier solutions would hide a factor's faults
            self._earlier = []
        solve = self.prepare(elasticity, forces, rough=True)[0]
        if self._mended:  # then the preconditioner alone can be far from K(E)⁻¹
            return self.prepare(elasticity, forces, rough=False)[0]
        return solve if self._precondition is None else self.system.on_all_dofs(self._precondition)

    def _solve(self, state: "_Matrix", loads: Floats) -> Floats:
        blocks = np.array_split(loads, -(-len(loads) // _BLOCK))
        return np.concatenate([self._solve_block(state, block) for block in blocks])

    def _solve_block(self, state: "_Matrix", loads: Floats) -> Floats:
        solutions = np.zeros(loads.shape)
        while self.way != Way.FRESH:
            try:
                if self._precondition is None:
                    self._precondition = self._preconditioner(state.matrix)
                    self._source, self._spent = state.name, [0.0]
                    self.factorizations += 1
                if self._iterate(state, loads, solutions) and self._mend(state, loads, solutions):
                    self._remember(solutions)
                    return solutions
            except RuntimeError:  # a zero pivot
                self._source = state.name
            except InputError:  # it does not fit in memory
                self._source = state.name
                self._given_up |= {self.way, Way.DOUBLE, Way.FRESH}
            self._precondition = None
            if self._source is state.name:
                self._give_up()
                solutions[:] = 0
        if state.factor is None:
            self.factorizations += 1
            solve = self.system.factorizer.factorize(state.matrix.lower, loads)[0]
            state.factor = state.mender.mending(solve)
        return state.factor(loads)

    def _give_up(self) -> None:
        self._given_up.add(self.way)
        if not (left := [way for way in Way if way not in self._given_up]):
            self.way, self._given_up = _choose(self.system)[0], set()  # for an easier design
            raise FloatingPointError(
                "the iterative solvers do not converge, and a factor in double precision does not "
                "fit in memory; use a coarser mesh, or a higher material.lower"
            )
        self.way = left[0]

    @np.errstate(all="ignore")  # a preconditioner that fails can overflow
    def _iterate(self, state: "_Matrix", loads: Floats, solutions: Floats) -> bool:
        """Whether the preconditioner brought ``solutions`` to their accuracy in good time."""
        assert self._precondition is not None
        matrix, (known, earlier) = state.matrix, state.start(self._earlier, loads)
        residuals = loads - matrix(solutions) if solutions.any() else loads.copy()
        cost = 1 if len(loads) == 1 else _BLOCK_COST + _LOAD_COST * len(loads)
        most = _MOST_STEPS[self.way] if self._source is state.name else self._cost / cost
        # A factor can miss a soft motion altogether, and only a checked solution shows that.
        trusted = state.rough and (self.way == Way.MULTIGRID or any(self._spent))
        steps = conjugate_gradients(matrix, self._precondition, known, solutions, residuals)

        def checked() -> bool:
            return backward_error(matrix.lower, solutions, loads) <= BACKWARD_ERROR

        before = next(steps)
        for step, gains in enumerate(steps, 1):
            self._spent[-1] += cost
            energies = np.einsum("cn,cn->c", solutions, loads)
            wanted = _FINEST**2 * energies
            if state.rough:
                wanted = _OF_THE_CHANGE**2 * (energies - earlier)
                wanted = wanted.clip(_FINEST**2 * energies, _ROUGHEST**2 * energies)
            # What is left to gain, if the gains go on falling at this rate.
            rates = (gains / before.clip(1e-300)).clip(max=0.9) if step > 1 else 0.5
            if np.all(gains * rates / (1 - rates) <= wanted) and (trusted or checked()):
                return True
            if step >= most:
                return False
            before = gains
        return checked()  # no direction is left, so the solution is exact or out of reach

    def _mend(self, state: "_Matrix", loads: Floats, solutions: Floats) -> bool:
        """Whether they are sound, or the preconditioner could make them so."""
        assert self._precondition is not None
        if state.mender.spoilt(loads, solutions):
            self._mended = True
            try:
                state.mender.mend(loads, solutions, self._precondition, _MENDING_STEPS[self.way])
            except IllConditioned:
                return False
        return True

    def _preconditioner(self, matrix: Symmetric) -> Solve:
        if self.way == Way.MULTIGRID:
            return multigrid(matrix.lower, self.system.space.points, self.system.fixed)
        return self.system.factorizer.numeric(matrix.lower, single=self.way == Way.SINGLE)

    def _remember(self, solutions: Floats) -> None:
        kept = [_Solved(solutions.copy()), *self._earlier][:_REMEMBERED_SOLVES]
        counts = np.cumsum([len(each.vectors) for each in kept])
        self._earlier = kept[: int((counts <= _REMEMBERED_VECTORS).sum())]


@dataclass(frozen=True, eq=False)
class _Solved:
    vectors: Floats


@dataclass(eq=False)
class _Matrix:
    """One design's stiffness, with the products of the earlier solutions that have been needed."""

    matrix: Symmetric
    mender: Mender
    rough: bool
    name: object = field(default_factory=object)
    factor: Solve | None = None
    products: dict[_Solved, Floats] = field(default_factory=dict)

    def start(self, earlier: list[_Solved], loads: Floats) -> tuple[Directions, Floats]:
        """Their directions, and for each load the energy that the best of them alone reaches."""
        self.products = {x: self.products[x] for x in earlier if x in self.products}
        if new := [each for each in earlier if each not in self.products]:
            found = self.matrix(np.concatenate([each.vectors for each in new]))
            ends = np.cumsum([len(each.vectors) for each in new])
            self.products.update(zip(new, np.split(found, ends), strict=False))
        vectors = np.concatenate([loads[:0], *(each.vectors for each in earlier)])
        products = np.concatenate([loads[:0], *(self.products[each] for each in earlier)])
        energies = np.einsum("cn,cn->c", vectors, products).clip(1e-300)
        alone = ((loads @ vectors.T) ** 2 / energies).max(axis=1, initial=0)
        return Directions.spanning(vectors, products), alone


def _choose(system: System) -> tuple[Way, float]:
    """The way to solve, and the cost of a new preconditioner."""
    pattern = system.assembler.pattern
    size = system.factorizer.size(pattern)
    if size.operations < _WORTH_REUSING:
        return Way.FRESH, 0.0
    needed = _MULTIGRID_BYTES * pattern.nnz
    if size.single_bytes > max(_OF_THE_MEMORY * available_memory(), needed):
        require_memory(needed, "the linear solver")
        return Way.MULTIGRID, _MULTIGRID_COST
    return Way.SINGLE, _FIXED_COST + _COST_PER_OPERATION * size.operations / size.entries
