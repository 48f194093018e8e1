"""Finds the solutions that round-off has spoilt, and mends or refuses them.

Each entry of the assembled K is off by a relative ε, so a rigid motion of an element is no longer
free of energy. That shifts f·u by up to about ε·ΣKᵢᵢuᵢ², which on a slender part can be all of it,
however small the residual is. The elements' own strains are differences of displacements, and lose
only half as many digits. So conjugate gradients on the element-wise operator recover the solution.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from .factorization import IllConditioned, Solve

SOUND = 1e-6  # the share of its energy that round-off may have in a solution that is left alone
_EPSILON = float(np.finfo(float).eps)
_WORST_STRAIN = 1e-5  # the relative error of the elements' own strains beyond which nothing helps
_SETTLED = 1e-13  # of the energy: a correction this small ends the mending
_CONJUGATE = 30  # earlier directions, since a factor that is this far off need not be definite


@dataclass(frozen=True, eq=False)
class Mender:
    """For one K. ``stiffness`` multiplies by it element by element, and ``diagonal`` is its own.

    Vectors are rows, on the free unknowns.
    """

    stiffness: Solve
    diagonal: Floats
    tolerance: float = SOUND

    def spoilt(self, loads: Floats, solutions: Floats) -> bool:
        return not self._sound(loads, solutions).all()

    def mend(self, loads: Floats, solutions: Floats, precondition: Solve, steps: int = 200) -> None:
        """In place. Sound solutions stay as they are, to the last bit."""
        for row in np.flatnonzero(~self._sound(loads, solutions)):
            load, size = loads[row], np.abs(loads[row]).max()
            if np.isfinite(size):  # an overflow in a slope is the optimizer's to reject
                found = self._solved(load / size, solutions[row] / size, precondition, steps)
                solutions[row] = size * found

    def mending(self, solve: Solve) -> Solve:
        """From a solver for the assembled K."""

        def mended(loads: Floats) -> Floats:
            solutions = solve(loads)
            self.mend(loads, solutions, solve)
            return solutions

        return mended

    def _sound(self, loads: Floats, solutions: Floats) -> Mask:
        return self._noise(solutions) <= self.tolerance * np.einsum("cn,cn->c", loads, solutions)

    def _noise(self, solutions: Floats) -> Floats:
        return _EPSILON * np.einsum("...n,...n->...", solutions * self.diagonal, solutions)

    @np.errstate(all="ignore")  # what is not finite ends in the refusal
    def _solved(self, load: Floats, start: Floats, precondition: Solve, steps: int) -> Floats:
        solution, residual, direction = np.zeros(load.shape), load.copy(), start.copy()
        earlier: list[tuple[Floats, Floats]] = []
        for _ in range(steps):
            for vector, product in earlier:
                direction -= (direction @ product) * vector
            product = self.stiffness(direction[None])[0]
            energy, pull = direction @ product, direction @ residual
            if not energy >= 0:
                break
            # A poor factor can make either of the two small by chance, but not both.
            if energy == 0 or max(energy, pull**2 / energy) <= _SETTLED * (load @ solution):
                self._require_strains(load, solution)
                return solution
            solution += pull / energy * direction
            residual -= pull / energy * product
            earlier.append((direction / energy**0.5, product / energy**0.5))
            del earlier[1:-_CONJUGATE]  # the first is most of the solution, so it stays
            direction = precondition(residual[None])[0]
        raise IllConditioned("round-off spoils its factor, and iteration does not mend that")

    def _require_strains(self, load: Floats, solution: Floats) -> None:
        error = np.sqrt(_EPSILON * self._noise(solution) / (load @ solution))
        if not error <= _WORST_STRAIN:
            raise IllConditioned(f"round-off leaves an error of about {error:.0e} in the strains")
