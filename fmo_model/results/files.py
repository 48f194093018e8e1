"""The folder of a result: which files it holds, and how to reopen it."""

import tempfile
from collections.abc import Callable
from dataclasses import astuple, fields
from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..mesh.vtu import write_vtu
from .archive import Origin, read_result, write_result
from .folder import Files, drawn, install, output_folder
from .pictures.directions import stiffest_direction
from .result import Iteration, Result
from .summary import csv_text, json_text, summary

__all__ = ["load_result", "save_result", "summary"]

ARCHIVE, LAST_ITERATE = "result.npz", "last-iterate.npz"
NAMES = ("summary.json", "design.vtu", "history.csv", "design.png", "report.html", ARCHIVE)


def save_result(
    result: Result,
    folder: str | PathLike[str],
    origin: Origin | None = None,
    pictures: bool = True,
    more: Callable[[], Files] = dict,
) -> None:
    """Write all the files, in place of an earlier result's.

    Ctrl-C skips only the pictures, and the files that ``more`` makes.
    """
    with output_folder(folder, NAMES):
        data, drawings = data_files(result, origin or {}), {}
        try:
            if pictures:
                drawings = picture_files(result)
            drawings |= more()
        finally:
            install(drawings | data, Path(folder))


def load_result(path: str | PathLike[str]) -> Result:
    """Reopen a result, given its folder or any file in it."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"load_result: {path!r} is not a path; give the folder of a result")
    file = Path(path)
    if file.suffix != ".npz" or file.is_dir():
        file = (file.parent if file.is_file() else file) / ARCHIVE
        if not file.exists():
            raise InputError(f"{path} holds no result: {ARCHIVE} is missing; give a run's folder")
    return read_result(file)[0]


def data_files(result: Result, origin: Origin) -> Files:
    """All but the pictures. The last two mark a complete result, so they are installed last."""
    try:
        with tempfile.TemporaryDirectory() as scratch:
            _write_design(design := Path(scratch, "design.vtu"), result)
            write_result(archive := Path(scratch, ARCHIVE), result, origin)
            headings = [field.name for field in fields(Iteration)]
            if (last := result.last_iterate) is not None:
                _write_design(Path(scratch, LAST_ITERATE).with_suffix(".vtu"), last)
                write_result(Path(scratch, LAST_ITERATE), last, {})
            return {
                **{path.name: path.read_bytes() for path in Path(scratch).glob("last-*")},
                design.name: design.read_bytes(),
                "history.csv": csv_text(headings, map(astuple, result.history)).encode(),
                "summary.json": json_text(summary(result)).encode(),
                ARCHIVE: archive.read_bytes(),
            }
    except OSError as error:
        raise InputError(
            f"the results cannot be prepared in the temporary folder: {error.strerror}; "
            "set TMPDIR to a folder with room"
        ) from None


def picture_files(result: Result) -> Files:
    """The pictures and the report. Their libraries load late, and may fail without harm."""

    def pictures(folder: Path) -> None:
        from .pictures import write_pictures

        write_pictures(result, folder)

    def report(folder: Path) -> None:
        from .report import write_report

        write_report(result, folder / "report.html")

    return drawn("a picture", pictures) | drawn("report.html", report)


def _write_design(path: Path, result: Result) -> None:
    cell_data = {
        "density": result.density,
        "elasticity": result.elasticity,
        "direction": stiffest_direction(result.elasticity),
    }
    cell_data |= {f"von_mises_{case.name}": case.von_mises for case in result.cases}
    cell_data |= {f"strain_{case.name}": case.strain for case in result.cases}
    costed = [case for case in result.cases if case.limit_costs is not None]
    cell_data |= {f"limit_cost_{case.name}": np.asarray(case.limit_costs) for case in costed}
    if result.recheck is not None:
        cell_data |= {f"recheck_von_mises_{x.name}": x.von_mises for x in result.recheck.cases}
    if result.thicknesses is not None:
        cell_data["thickness"] = result.thicknesses
    point_data = {f"displacement_{case.name}": case.displacement for case in result.cases}
    write_vtu(path, result.mesh, cell_data, point_data)
