"""A design analysed on a richer space, by conjugate gradients with the coarser spaces' help."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from ..mesh.cells import cell_type
from ..mesh.splitting import raised, split
from .factorization import Solve
from .material import Measure
from .matrix_free import Stiffness
from .placed import PlacedLoad
from .response import Deformation
from .space import Space
from .system import System

_TOLERANCE = 3e-6  # the part of the compliance that the last steps may still have added
_WINDOW = 10  # steps
_PATIENCE = 500  # steps, after which a factorization is likely to be the faster way


@dataclass(frozen=True, eq=False)
class Level:
    """A design with its supports and load cases, on one space.

    ``origins`` gives each element's element in the design's own mesh, and ``own_nodes`` the
    numbers that the nodes of the design's own space have here. ``approximate`` solves
    with a positive definite matrix near K, and on the design's own space with K itself.
    """

    system: System
    elasticity: Floats
    origins: Indices
    own_nodes: Indices
    cases: Sequence[Sequence[PlacedLoad]]
    approximate: Solve

    @property
    def forces(self) -> Floats:
        """(cases, dofs)"""
        space = self.system.space
        return np.array([np.sum([x.forces(space) for x in case], 0).ravel() for case in self.cases])

    @property
    def stiffness(self) -> Stiffness:
        return Stiffness(self.system.elements, self.elasticity, self.system.fixed)

    def refined(self) -> "Level":
        """At second order if this is of first order, and otherwise on the split mesh."""
        space = self.system.space
        step = (raised if space.order == 1 else split)(space.mesh)
        held = abs(step.interpolation) @ ~self.system.fixed == 0  # made from held nodes alone
        system = System(Space(step.mesh, 2, space.thickness), held)
        elasticity = self.elasticity[step.parents]
        nodal = Stiffness(system.elements, elasticity, system.fixed).nodal_flexibility()
        cases = [[load.refined(space, step) for load in case] for case in self.cases]
        approximate = _two_level(nodal, step.interpolation, self.approximate)
        origins, own_nodes = self.origins[step.parents], _kept(step.interpolation)[self.own_nodes]
        return Level(system, elasticity, origins, own_nodes, cases, approximate)

    def displacements(self, forces: Floats, least: Floats, poll: Callable[[], None]) -> Floats:
        """The compliances are known to exceed ``least``. ``poll`` may raise to give up."""
        stiffness, solutions = self.stiffness, np.zeros(forces.shape)
        residuals = self.system.unknowns.project(forces)
        directions = self.approximate(residuals)
        squares, gains = _dots(residuals, directions), []
        for _ in range(_PATIENCE):
            poll()
            products = stiffness @ directions
            lengths = squares / _dots(directions, products).clip(1e-300)
            solutions += lengths * directions
            residuals -= lengths * products
            gains.append(lengths * squares)  # each step adds this much to the compliance
            settled = np.all(sum(gains[-_WINDOW:]) <= _TOLERANCE * sum(gains))
            # On a slender part the steps can also be small because a soft motion is still missing.
            if settled and np.all(sum(gains) >= least[:, None]):
                return solutions
            corrections, before = self.approximate(residuals), squares.clip(1e-300)
            squares = _dots(residuals, corrections)
            directions = corrections + squares / before * directions
        return self.system.factorize(self.elasticity, forces)[1]


class Gathered:
    """A load case's state on a level, read at the design's own nodes and in its own elements."""

    def __init__(
        self, level: Level, force: Floats, displacement: Floats, measures: Sequence[Measure]
    ) -> None:
        self._level, self._force, self._whole = level, force, displacement
        self.compliance = float(force @ displacement)
        self.displacement = displacement.reshape(level.system.fixed.shape)[level.own_nodes].ravel()
        self._measured = self._root_mean_squares(measures)

    def measure(self, measure: Measure) -> Floats:
        if measure not in self._measured:
            self._measured |= self._root_mean_squares([measure])
        return self._measured[measure]

    def _root_mean_squares(self, measures: Sequence[Measure]) -> dict[Measure, Floats]:
        """Several at once, since the fields are too large to keep for every case."""
        level, elements = self._level, self._level.system.elements
        state = Deformation(elements, level.elasticity, self._force, self._whole)
        volumes = np.bincount(level.origins, elements.volumes)
        squares = {x: state.measure(x) ** 2 * elements.volumes for x in measures}
        return {x: np.sqrt(np.bincount(level.origins, squares[x]) / volumes) for x in measures}


def bytes_needed(space: Space, splits: int, cases: int) -> float:
    """An estimate of the memory for second order on the mesh split that often."""
    mesh, dimension = space.mesh, space.mesh.dimension
    cells = [cell_type(kind, 2, mesh.curved) for kind in mesh.cells]
    points, nodes = max(len(x.weights) for x in cells), max(x.node_count for x in cells)
    per_element = points * (nodes * dimension + 20) + 12 * nodes + 40
    per_node = 2 * nodes + dimension * (8 * cases + 4 * dimension)
    numbers = per_element * mesh.element_count + per_node * (mesh.node_count + len(mesh.edges))
    return 10.0 * numbers * 2 ** (dimension * splits)


def _kept(interpolation: sparse.csr_array) -> Indices:
    """For each coarse node, the fine one at its place, which is interpolated from it alone."""
    rows = np.flatnonzero(np.diff(interpolation.indptr) == 1)
    return rows[np.argsort(interpolation.indices[interpolation.indptr[rows]])]


def _two_level(nodal: Floats, interpolation: sparse.csr_array, coarse: Solve) -> Solve:
    """Each node on its own takes the short waves, and the coarser space the long ones."""
    count, dimension, _ = nodal.shape
    places = np.arange(count + 1)
    local = sparse.bsr_array((nodal, places[:-1], places)).tocsr()
    up = sparse.kron(interpolation, sparse.eye_array(dimension), format="csr")
    up.eliminate_zeros()
    return lambda loads: np.ascontiguousarray((local @ loads.T + up @ coarse(loads @ up).T).T)


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("cn,cn->c", first, second)[:, None]
