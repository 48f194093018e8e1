"""``fmo inspect``."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, notify
from ..mesh.readers import read_mesh
from ..mesh.wording import coordinate, counted, place
from ..problem_file.file import read_problem
from ..results import pictures
from .console import SOLVED, print_rows
from .facts import Facts, mesh_facts, problem_facts


def run_inspect(
    path: Path, as_json: bool, picture: Path | None, no_picture: bool, force: bool
) -> int:
    if picture is not None and picture.suffix.lower() != ".png":
        raise InputError(f"--picture is {picture}; give a name that ends in .png")
    marks: dict[str, Any] = {}
    if path.suffix.lower() == ".toml":
        file = read_problem(path)
        from ..problem_file.method import choose_method
        from ..problem_file.model import Model
        from ..results.pictures.loads import Loading

        choose_method(file.tables["solve"])
        mesh, model = file.mesh, Model(file.tables, file.mesh)
        facts, body = mesh_facts(mesh) | problem_facts(model), model.variable.body
        fixed = body.fixed[: mesh.node_count]
        loadings = {case.name: Loading(body.space, case.placed) for case in model.cases}
        marks = {"fixed": fixed, "loadings": loadings, "solid": body.solid, "void": body.void}
    else:
        mesh = read_mesh(path)
        facts = mesh_facts(mesh)

    if not no_picture and (picture is not None or not as_json):
        target = picture or Path(f"{path.stem}-inspect.png")
        try:
            pictures.write_problem_picture(target, mesh, **marks, force=force)
            facts["picture"] = str(target)
        except InputError as error:
            if picture is not None:
                raise
            notify(f"no picture was drawn: {error}. --picture names the file")
    if as_json:
        print(json.dumps(facts, indent=2, allow_nan=False, default=lambda value: value.tolist()))
    else:
        print_rows(_rows(facts))
    return SOLVED


def _rows(facts: Facts) -> Iterator[tuple[str, str]]:
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in facts["cells"].items())
    yield "dimension", str(facts["dimension"])
    yield "elements", f"{facts['elements']:,} ({kinds})"
    middles = facts["mid_side_nodes"]
    yield "nodes", f"{facts['nodes']:,}" + (f", and {middles:,} mid-side nodes" if middles else "")
    yield "area" if facts["dimension"] == 2 else "volume", f"{facts['measure']:.6g}"
    yield "extent", _spans(facts["extent"])
    if not facts["groups"]:
        yield "groups", "none"
    for name, size in facts["group_sizes"].items():
        counts = ", ".join(counted(count, noun[:-1]) for noun, count in size.items())
        yield "group", f"{name}: {counts}"
    if "cases" in facts:
        yield from _problem_rows(facts)
    if "picture" in facts:
        yield "picture", facts["picture"]


def _problem_rows(facts: Facts) -> Iterator[tuple[str, str]]:
    yield "order", str(facts["order"])
    if facts["dimension"] == 2:
        yield "thickness", f"{facts['thickness']:g}"
    yield "material", _pairs(facts["material"])
    yield "solid mass", f"{facts['solid_mass']:.6g}"
    for number, support in enumerate(facts["supports"], 1):
        yield f"support {number}", f"{_picked(support)}; fixed in {', '.join(support['fix'])}"
    for number, region in enumerate(facts["passive"], 1):
        yield f"passive {number}", f"{_picked(region)}; {region['state']}"
    for case in facts["cases"]:
        yield "case", case["name"]
        for number, load in enumerate(case["loads"], 1):
            total = place(load["resultant"])
            yield f"  load {number}", f"{_picked(load)}; {load['kind']}, in total {total}"
        yield "  resultant", place(case["resultant"])
        peak = f"peak stress {case['solid_peak_stress']:.6g} at {place(case['solid_peak_at'])}"
        yield "  if solid", f"compliance {case['solid_compliance']:.6g}, {peak}"
        yield "  limits", _pairs(case["limits"]) or "none"


def _picked(facts: Facts) -> str:
    noun = "node" if "nodes" in facts else "element"
    return (
        f"{facts['selection']} picks {counted(facts[noun + 's'], noun)} ({_spans(facts['extent'])})"
    )


def _spans(extent: dict[str, list[float]]) -> str:
    ends = np.array(list(extent.values()))
    ends[np.abs(ends) <= 1e-12 * np.abs(ends).max()] = 0
    size = np.ptp(ends, axis=1).max() or np.abs(ends).max()
    return ", ".join(
        f"{axis} = " + " to ".join(dict.fromkeys(coordinate(end, size) for end in pair))
        for axis, pair in zip(extent, ends, strict=True)
    )


def _pairs(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{key} = {value:.6g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in values.items()
    )
