"""Small designs with two load cases."""

import functools

import fmo_model as fmo
from fem.distorted import clamped, distorted_mesh

MATERIALS = {
    "fmo": fmo.FreeMaterial,
    "trace": functools.partial(fmo.FreeMaterial, bound="trace"),
    "density": functools.partial(fmo.Thickness, young=3.0),
    "plane strain": functools.partial(fmo.Thickness, plane="strain"),
    "thickness": functools.partial(fmo.Thickness, young=3.0, stress_measure="thickness"),
}
TIP = fmo.where(x=1)


@functools.cache
def design_and_cases(material="fmo", kind="quad"):
    design = MATERIALS[material](clamped(distorted_mesh(kind)))
    dimension = design.body.mesh.dimension
    down = fmo.equilibrium(design, fmo.Load(TIP, force=(0, -1, 0.3)[:dimension]), name="down")
    side = fmo.equilibrium(design, fmo.Load(fmo.where(y=1), pressure=1), name="side")
    return design, down, side
