"""The report of one run."""

from os import PathLike
from pathlib import Path

from ..pictures.catalogue import kinds_of, pngs
from ..result import Result
from .page import fragment, write_page
from .viewer import viewer


def write_report(result: Result, path: str | PathLike[str]) -> None:
    # The overview holds the density, and the stress too if there is one load case.
    repeats = ("density", "stress") if len(result.cases) < 2 else ("density",)
    pictures = pngs(result, [kind for kind in kinds_of(result) if kind not in repeats])
    write_page(Path(path), "result.html", pictures, result=result, viewer=viewer([("", result)]))


def notebook_html(result: Result) -> str:
    """The verdict and the overview picture."""
    return fragment("result_cell.html", pngs(result, ["design"]), result=result)
