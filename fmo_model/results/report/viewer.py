"""The data of the rotatable view, which ``templates/viewer.js`` hands to Plotly."""

import base64
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.colors import to_hex

from ...arrays import Floats, Indices, Mask
from ..pictures import geometry, scales
from ..pictures.catalogue import chosen_cases
from ..pictures.scales import Scale
from ..pictures.views import EYE
from ..result import Result

_MOST_BYTES = 5_000_000  # the first design is shown whatever its size, and the others as they fit
_TOP, _OVER = 245, 255  # an element's colour is a byte: these are the top of the scale, and red


def viewer(runs: Sequence[tuple[str, Result]]) -> dict[str, Any] | None:
    """The labelled solid designs on common scales, and Plotly itself. None if all are plane."""
    solids = [(label, result) for label, result in runs if result.mesh.dimension == 3]
    if not solids:
        return None
    results = [result for _, result in runs]
    threshold, density_scale = scales.threshold(results), scales.density_scale(results)
    stress_scales = scales.stress_scales(results)
    designs: list[dict[str, Any]] = []
    size = 0
    for label, result in solids:
        design, elements = _surface(result, threshold)
        design["label"] = label
        design["fields"] = [_field("density", density_scale, result.density[elements])]
        for case in chosen_cases(result):
            name, over = f"von Mises stress, case {case.name}", scales.over_limit(case)[elements]
            scale = stress_scales[case.name]
            design["fields"].append(_field(name, scale, case.von_mises[elements], over))
        size += len(str(design))
        if designs and size > _MOST_BYTES:
            break
        designs.append(design)
    library = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    return {
        "data": {"designs": designs, "eye": EYE.tolist()},
        "threshold": threshold,
        "left_out": len(solids) - len(designs),
        "plotly": Markup(library),
    }


def _surface(result: Result, threshold: float) -> tuple[dict[str, Any], Indices]:
    """The faces, their nodes and the body's creases; and the elements that own a face."""
    mesh = result.mesh
    faces, owners = geometry.surface(mesh, result.density >= threshold)
    nodes, faces = np.unique(faces, return_inverse=True)
    elements, owners = np.unique(owners, return_inverse=True)
    # Single precision is enough for a place relative to the body's own corner.
    corner = mesh.points.min(axis=0)
    design = {
        "corner": corner.tolist(),
        "size": np.ptp(mesh.points, axis=0).tolist(),
        "points": _packed(mesh.points[nodes] - corner, "<f4"),
        "creases": _packed(mesh.points[geometry.outline(mesh)] - corner, "<f4"),
        "faces": _packed(faces, "<u4"),
        "owners": _packed(owners, "<u4"),
    }
    return design, elements


def _field(name: str, scale: Scale, values: Floats, over: Mask | None = None) -> dict[str, Any]:
    codes = np.rint(_TOP * np.minimum(values / scale.top, 1))
    if over is not None:
        codes[over] = _OVER
    last, steps = _OVER if scale.overflows else _TOP, np.linspace(0, 1, 18)
    colours = map(to_hex, scale.colours(steps * scale.top))
    stops = [[step * _TOP / last, colour] for step, colour in zip(steps, colours, strict=True)]
    if scale.overflows:
        stops += [[(_TOP + 1) / last, scales.OVER], [1, scales.OVER]]
    return {
        "name": name,
        "label": scale.caption,
        "codes": _packed(codes, "u1"),
        "unit": scale.top / _TOP,
        "last": last,
        "colours": stops,
    }


def _packed(values: Floats | Indices, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
