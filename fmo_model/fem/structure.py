"""The structure: a mesh with its supports and passive regions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..checks import require_choice, require_items, require_type
from ..errors import InputError
from ..limits import require_memory
from ..mesh.mesh import Mesh
from ..mesh.rigid import require_supported
from ..mesh.selection import AXES, Selection
from .assembly import Assembler
from .elements import Elements
from .factorization import Factorizer, Solve

_BYTES_PER_ELEMENT = {2: 4e3, 3: 25e3}  # element tables and the iteration's arrays, no factor


@dataclass(frozen=True)
class Support:
    """Holds the selected nodes along the axes in ``fix``, such as ``["x"]``; by default all."""

    where: Selection
    fix: Sequence[str] | None = None

    def axes(self, dimension: int, owner: str) -> list[int]:
        known = list(AXES[:dimension])
        if self.fix is None:
            return list(range(dimension))
        if not isinstance(self.fix, Iterable) or len(self.fix) == 0:
            raise InputError(f"{owner}: fix is {self.fix!r}; list axes from {known}, or omit it")
        return [known.index(require_choice(f"{owner}: fix", axis, known)) for axis in self.fix]


@dataclass(frozen=True)
class Passive:
    """Holds the selected elements at a bound: ``state`` is "solid" or "void"."""

    where: Selection
    state: str = "solid"


class Structure:
    """A mesh with supports that hold all of it, and optional passive regions."""

    def __init__(
        self, mesh: Mesh, supports: Sequence[Support], passive: Sequence[Passive] = ()
    ) -> None:
        self.mesh = require_type("mesh", mesh, Mesh)
        self.supports = require_items("supports", supports, Support)
        self.passive = require_items("passive", passive, Passive)
        require_memory(mesh.element_count * _BYTES_PER_ELEMENT[mesh.dimension], "this mesh")

        self.fixed = np.zeros(mesh.points.shape, dtype=bool)
        for number, support in enumerate(self.supports, 1):
            owner = f"support {number}"
            nodes = require_type(f"{owner}: where", support.where, Selection).nodes(mesh, owner)
            self.fixed[np.ix_(nodes, support.axes(mesh.dimension, owner))] = True
        require_supported(mesh, self.fixed)
        self.free_dofs = np.flatnonzero(~self.fixed)

        self.solid, self.void = np.zeros((2, mesh.element_count), dtype=bool)
        for number, region in enumerate(self.passive, 1):
            owner = f"passive {number}"
            state = require_choice(f"{owner}: state", region.state, ["solid", "void"])
            selection = require_type(f"{owner}: where", region.where, Selection)
            (self.solid if state == "solid" else self.void)[selection.elements(mesh, owner)] = True
            if (both := self.solid & self.void).any():
                place = ", ".join(f"{x:g}" for x in mesh.centroids[both][0])
                raise InputError(
                    f"{owner}: {both.sum()} elements, the first at ({place}), are both solid and "
                    "void; make the regions disjoint"
                )

    @cached_property
    def elements(self) -> Elements:
        return Elements(self.mesh)

    @cached_property
    def volume_fractions(self) -> Floats:
        return self.elements.volumes / self.elements.volumes.sum()

    @cached_property
    def assembler(self) -> Assembler:
        return Assembler(self.elements, ~self.fixed.ravel())

    @cached_property
    def factorizer(self) -> Factorizer:
        return Factorizer()

    def factorize(self, elasticity: Floats, forces: Floats) -> tuple[Solve, Floats]:
        """A solver for K(E), and the displacements under ``forces``; all are (count, dofs)."""
        stiffness = self.assembler.assemble(elasticity)
        solve, solutions = self.factorizer.factorize(stiffness, self._restrict(forces))
        return lambda loads: self._extend(solve(self._restrict(loads))), self._extend(solutions)

    def _restrict(self, vectors: Floats) -> Floats:
        return vectors.take(self.free_dofs, axis=1)

    def _extend(self, vectors: Floats) -> Floats:
        out = np.zeros((len(vectors), self.fixed.size))
        for full, reduced in zip(out, vectors, strict=True):
            full[self.free_dofs] = reduced
        return out

    def __getstate__(self) -> dict[str, Any]:
        """Send the statement to another process, not the tables derived from it."""
        derived = ("elements", "assembler", "factorizer")
        return {name: value for name, value in vars(self).items() if name not in derived}
