"""What ``fmo inspect`` finds out about a mesh and about a problem."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..errors import notify
from ..mesh.mesh import Group, Mesh
from ..mesh.wording import AXES
from ..problem_file.schema import LIMITS

if TYPE_CHECKING:
    from ..fem.loads import Load
    from ..fem.placed import PlacedLoad
    from ..fem.space import Space
    from ..problem_file.model import Model

Facts = dict[str, Any]


def mesh_facts(mesh: Mesh) -> Facts:
    return {
        "dimension": mesh.dimension,
        "elements": mesh.element_count,
        "nodes": mesh.node_count,
        "mid_side_nodes": 0 if mesh.mid_sides is None else len(mesh.mid_sides.points),
        "measure": mesh.measure,
        "cells": {kind: len(nodes) for kind, nodes in mesh.cells.items()},
        "extent": _extent(mesh.points),
        "groups": list(mesh.groups),
        "group_sizes": {name: _sizes(group) for name, group in mesh.groups.items()},
    }


def _sizes(group: Group) -> Facts:
    sizes = {"nodes": len(group.nodes), "elements": len(group.elements)}
    if group.sides is not None:
        sizes["edges" if group.sides.shape[1] == 2 else "faces"] = len(group.sides)
    return sizes


def problem_facts(model: Model) -> Facts:
    """What each selection picked, and how the solid design responds: one factorization."""
    variable, solid = model.variable, model.solid
    body, mesh, space = variable.body, variable.body.mesh, variable.body.space
    for name in model.unlimited_cases:
        notify(f"case '{name}' has no limit yet; `fmo solve` needs one")
    supports = [
        _picked(support.where, "nodes", space.points[space.select(support.where)])
        | {"fix": [AXES[axis] for axis in support.axes(mesh.dimension, "support")]}
        for support in body.supports
    ]
    passive = [
        _picked(region.where, "elements", mesh.centroids[region.where.elements(mesh)])
        | {"state": region.state.strip().lower()}
        for region in body.passive
    ]
    cases = []
    for case, table in model.cases.items():
        stress, compliance = solid.value(case.von_mises), solid.value(case.compliance)
        limits = {key: table[key] for key in LIMITS if key in table}
        if "compliance_ratio" in limits:
            limits["compliance"] = limits["compliance_ratio"] * compliance
        if limits.get("compliance", np.inf) < compliance and variable.bounds.sharing == 1:
            notify(f"case '{case.name}': even the solid design exceeds the compliance limit")
        cases.append(
            {
                "name": case.name,
                "loads": [
                    _load(*pair, space) for pair in zip(case.loads, case.placed, strict=True)
                ],
                "resultant": _resultant(case.force.reshape(space.points.shape)),
                "solid_compliance": compliance,
                "solid_peak_stress": stress.max(),
                "solid_peak_at": mesh.centroids[stress.argmax()],
                "limits": limits,
            }
        )
    return {
        "material": variable.description,
        "order": space.order,
        "thickness": space.thickness,
        "solid_mass": solid.value(variable.mass),
        "supports": supports,
        "passive": passive,
        "cases": cases,
    }


def _load(load: Load, placed: PlacedLoad, space: Space) -> Facts:
    if placed.kind == "body":
        place = load.place if load.where or load.deck else "everywhere"
        picked = _picked(place, "elements", space.mesh.centroids[placed.members])
    else:
        picked = _picked(load.place, "nodes", space.points[placed.members])
    return picked | {"kind": placed.kind, "resultant": _resultant(placed.forces(space))}


def _picked(selection: object, noun: str, points: Floats) -> Facts:
    return {"selection": str(selection), noun: len(points), "extent": _extent(points)}


def _extent(points: Floats) -> dict[str, list[float]]:
    return {axis: [x.min(), x.max()] for axis, x in zip(AXES, points.T, strict=False)}


def _resultant(forces: Floats) -> Floats:
    """The sum, with zero for what is rounding error beside the forces."""
    total = forces.sum(axis=0)
    return np.where(np.abs(total) > 1e-12 * np.abs(forces).sum(), total, 0.0)
