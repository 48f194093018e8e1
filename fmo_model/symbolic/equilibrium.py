"""A load case: the state of a design under loads, and the responses it offers."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..checks import require_choice, require_items, require_type
from ..errors import InputError
from ..fem.loads import Load
from ..fem.model import LoadVector
from ..fem.placed import PlacedLoad
from ..mesh.selection import AXES, Selection
from .expression import Expression
from .responses import Compliance, Displacement, ElementMeasure
from .variables import DesignVariable


class Equilibrium:
    """K(E)u = f for one load case, with expressions for ``compliance``, ``von_mises``, ``strain``.

    The last two hold one root mean square per element: of the von Mises stress, and of the strain's
    Euclidean norm. ``force`` is f, on the nodes of the displacement space.
    """

    def __init__(self, variable: DesignVariable, loads: Sequence[Load], name: str | None) -> None:
        self.variable = require_type("the design", variable, DesignVariable)
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise InputError(f"a case's name is {name!r}; it must be text that is not empty")
        self.name = name
        owner = "load case" if name is None else f"case '{name}'"
        self.loads: tuple[Load, ...] = require_items(f"{owner}: loads", loads, Load)
        if not self.loads:
            raise InputError(f"{owner} has no load; give it at least one")

        model, parts = variable.discrete, []
        space, acting = model.body.space, model.unknowns.reduce
        self.placed: list[PlacedLoad] = []
        for number, load in enumerate(self.loads, 1):
            self.placed.append(load.placed(space, f"{owner}, load {number}"))
            parts.append(self.placed[-1].forces(space).ravel())
            if np.abs(acting(parts[-1])).max(initial=0) <= 1e-12 * np.abs(parts[-1]).max():
                raise InputError(
                    f"{owner}, load {number}: it acts only on fixed nodes, so it deforms nothing; "
                    "move the load or free the support"
                )
        self.load_vector = LoadVector(np.sum(parts, axis=0))
        if np.abs(acting(self.force)).max() <= 1e-12 * np.abs(parts).max():
            raise InputError(f"{owner}: its loads cancel at every node, so the load is zero")

        measured = {x: ElementMeasure(variable, self, x, how) for x, how in model.measures.items()}
        self.compliance: Expression = Compliance(variable, self)
        self.von_mises: Expression = measured["von_mises"]
        self.strain: Expression = measured["strain"]

    @property
    def force(self) -> Floats:
        return self.load_vector.force

    def displacement(self, where: Selection, axis: str, *, mid_sides: bool = False) -> Expression:
        """The displacement along "x", "y" or "z": one entry per selected node of the mesh.

        With ``mid_sides``, the selected mid-side nodes of a second-order space follow.
        """
        mesh = self.variable.body.mesh
        axis = require_choice("displacement: axis", axis, list(AXES[: mesh.dimension]))
        order = self.variable.body.space.order if mid_sides else 1
        selection = require_type("displacement: where", where, Selection)
        nodes = selection.nodes(mesh, "displacement", order)
        dofs = nodes * mesh.dimension + AXES.index(axis)
        return Displacement(self.variable, self, dofs, axis, str(where))

    def __repr__(self) -> str:
        return f"<Equilibrium {self.name or 'unnamed'} under {len(self.loads)} load(s)>"


def equilibrium(design: DesignVariable, *loads: Load, name: str | None = None) -> Equilibrium:
    """The state of ``design`` under loads that act together: one load case."""
    if len(loads) == 1 and isinstance(loads[0], list | tuple):
        return Equilibrium(design, loads[0], name)
    return Equilibrium(design, loads, name)
