"""A whole result in one versioned file, without pickle."""

import warnings
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path

from ..errors import InputError, Notice
from ..mesh.mesh import Group, Mesh
from ..storage import read_archive, write_archive
from .result import CaseResult, ConstraintResult, Iteration, Result

FORMAT = 1
Origin = Mapping[str, str]  # digests of what was solved and how, to recognize a finished run


def write_result(path: Path, result: Result, origin: Origin) -> None:
    mesh = result.mesh
    fields = vars(result) | {
        "constraints": [vars(constraint) for constraint in result.constraints],
        "cases": [vars(case) for case in result.cases],
        "history": [astuple(row) for row in result.history],
        "mesh": {
            "points": mesh.points,
            "cells": list(mesh.cells.items()),
            "groups": [(name, each.nodes, each.elements) for name, each in mesh.groups.items()],
        },
    }
    write_archive(path, "result", FORMAT, {"result": fields, "origin": dict(origin)})


def read_result(path: Path) -> tuple[Result, Origin]:
    content = read_archive(path, "result", FORMAT)
    try:
        fields = content["result"]
        mesh = fields["mesh"]
        groups = {name: Group(nodes, elements) for name, nodes, elements in mesh["groups"]}
        # The mesh's notices were given when it was first read.
        with warnings.catch_warnings(action="ignore", category=Notice):
            fields["mesh"] = Mesh(mesh["points"], dict(mesh["cells"]), groups)
        fields["constraints"] = tuple(ConstraintResult(**each) for each in fields["constraints"])
        fields["cases"] = tuple(CaseResult(**each) for each in fields["cases"])
        fields["setup"] = tuple(fields["setup"])
        fields["history"] = tuple(Iteration(*row) for row in fields["history"])
        return Result(**fields), content["origin"]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged: a part of the result is missing or wrong") from None
