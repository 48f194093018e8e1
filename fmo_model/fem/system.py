"""The equations K(E)u = f of a displacement space that is held at some of its nodes."""

from functools import cached_property
from typing import Any

from scipy import sparse

from ..arrays import Floats, Indices, Mask
from .assembly import Assembler
from .elements import Elements
from .factorization import Factorizer, Solve
from .matrix_free import Stiffness
from .roundoff import SOUND, Mender
from .space import Space
from .unknowns import Unknowns


class System:
    """``fixed`` (nodes, dimension) marks the held components. Tables are made on first use."""

    def __init__(self, space: Space, fixed: Mask) -> None:
        self.space, self.fixed = space, fixed
        self.unknowns = Unknowns(fixed)

    @property
    def free_dofs(self) -> Indices:
        return self.unknowns.selected

    @cached_property
    def elements(self) -> Elements:
        return Elements(self.space)

    @cached_property
    def assembler(self) -> Assembler:
        return Assembler(self.elements, self.unknowns)

    @cached_property
    def factorizer(self) -> Factorizer:
        return Factorizer()

    def factorize(self, elasticity: Floats, forces: Floats) -> tuple[Solve, Floats]:
        """A solver for K(E), and the displacements under ``forces``; all are (count, dofs)."""
        stiffness, loads = self.assembler.assemble(elasticity), self.unknowns.reduce(forces)
        solve, solutions = self.factorizer.factorize(stiffness, loads)
        mender = self.mender(elasticity, stiffness)
        mender.mend(loads, solutions, solve)
        return self.on_all_dofs(mender.mending(solve)), self.unknowns.expand(solutions)

    def mender(
        self, elasticity: Floats, lower: sparse.csc_array, tolerance: float = SOUND
    ) -> Mender:
        """For solutions with ``lower``, the assembled K(E)."""
        stiffness = Stiffness(self.elements, elasticity, self.fixed)
        diagonal = lower.data[lower.indptr[:-1]]
        return Mender(
            lambda x: self.unknowns.reduce(stiffness @ self.unknowns.expand(x)), diagonal, tolerance
        )

    def on_all_dofs(self, solve: Solve) -> Solve:
        """From a solver on the unknowns."""
        return lambda loads: self.unknowns.expand(solve(self.unknowns.reduce(loads)))

    def __getstate__(self) -> dict[str, Any]:
        """Send the statement to another process, not the tables derived from it."""
        derived = ("elements", "assembler", "factorizer")
        return {name: value for name, value in vars(self).items() if name not in derived}
