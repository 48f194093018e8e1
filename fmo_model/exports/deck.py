"""What a deck of either format states: nodes, sections, supports, groups and load cases."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import InputError
from ..fem import mandel
from ..fem.space import Space
from ..mesh.selection import Named
from ..results.result import CaseResult, Result
from . import design

MARK = "Written by fmo-model"  # in the first line, which the checksum joins
_NOISE = 1e-13  # of a case's largest force: what is left where consistent forces cancel


@dataclass(frozen=True, eq=False)
class Section:
    """Elements of one material and depth. ``modulus`` is Young's, and None in FMO."""

    elements: Indices
    tensor: Floats
    modulus: float | None
    depth: float
    mass_density: float | None

    def stiffness(self, pairs: Sequence[tuple[int, int]]) -> Floats:
        """The components E_ijkl in the order of ``pairs``: the matrix for engineering shears."""
        ours = mandel.PAIRS[2 if len(self.tensor) == 3 else 3]
        order = [ours.index(pair) for pair in pairs]
        scale = np.array([1 if i == j else np.sqrt(0.5) for i, j in pairs])
        return self.tensor[np.ix_(order, order)] * np.outer(scale, scale)


@dataclass(frozen=True, eq=False)
class Deck:
    """Nodes and elements are numbered from 1, in the result's order."""

    result: Result

    def __post_init__(self) -> None:
        if not self.result.cases:
            raise InputError(
                "the result has no load case, so a deck would have nothing to run; "
                "export it to .stl or .csv"
            )

    @cached_property
    def space(self) -> Space:
        return Space(self.result.mesh, self.result.order, self.result.thickness)

    @property
    def dimension(self) -> int:
        return self.result.mesh.dimension

    @property
    def held(self) -> Mask:
        return self.result.fixed if self.result.held is None else self.result.held

    def cells(self) -> Iterator[tuple[str, Indices, Indices]]:
        """Each kind, with the numbers of its elements and of their nodes."""
        start = 1
        for kind, nodes in self.space.cells.items():
            yield kind, start + np.arange(len(nodes)), nodes + 1
            start += len(nodes)

    @cached_property
    def sections(self) -> list[Section]:
        """Equal elements share a section. Sections are in the order of their first elements."""
        result, members = self.result, dict[bytes, list[int]]()
        for element, tensor in enumerate(result.elasticity):
            members.setdefault(tensor.tobytes(), []).append(element)
        tensors, depths = design.tensors(result), design.depths(result)
        masses, young = design.mass_densities(result), result.material.get("young")
        moduli = None if young is None else young * design.amounts(result)
        return [
            Section(
                np.array([first, *others]) + 1,
                tensors[first],
                None if moduli is None else moduli[first],
                depths[first],
                None if masses is None else masses[first],
            )
            for first, *others in members.values()
        ]

    def groups(self) -> Iterator[tuple[str, list[int], list[int]]]:
        """Each group's name, nodes and elements. Either list may be empty."""
        for name in self.result.mesh.groups:
            nodes = elements = np.empty(0, dtype=int)
            with contextlib.suppress(InputError):
                nodes = self.space.select(Named(name))
            with contextlib.suppress(InputError):
                elements = Named(name).elements(self.result.mesh)
            yield name, (nodes + 1).tolist(), (elements + 1).tolist()

    def forces(self, case: CaseResult) -> Floats:
        """The consistent nodal forces (nodes, dimension). An old result has only their sum."""
        forces = np.sum([x.forces(self.space) for x in case.loads] or [case.force], axis=0)
        return np.where(np.abs(forces) > _NOISE * np.abs(forces).max(), forces, 0.0)
