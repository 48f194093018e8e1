"""The report of a comparison or a sweep."""

from os import PathLike
from pathlib import Path

from ..results.pictures.catalogue import write_file
from ..results.report.page import fragment, write_page
from ..results.report.viewer import viewer
from .report_charts import convergence, trade_off
from .report_gallery import galleries, shown_runs
from .study import Study

_CHARTS = {"compare": ("convergence", convergence), "sweep": ("tradeoff", trade_off)}


def write_study_report(study: Study, folder: str | PathLike[str]) -> None:
    """Write ``report.html``, with ``convergence.png`` or ``tradeoff.png`` beside it."""
    pictures = _chart(study)
    for name, _ in _CHARTS.values():
        path = Path(folder, f"{name}.png")
        if name in pictures:
            write_file(path, pictures[name])
        else:
            path.unlink(missing_ok=True)  # or an earlier study's would pass for this one's
    pictures |= {name: picture.png() for name, picture in galleries(study)}
    solids = viewer(shown_runs(study))
    write_page(Path(folder, "report.html"), "study.html", pictures, study=study, viewer=solids)


def notebook_html(study: Study) -> str:
    """The verdict, the table of runs and the chart."""
    return fragment("study_cell.html", _chart(study), study=study)


def _chart(study: Study) -> dict[str, bytes]:
    name, draw = _CHARTS[study.kind]
    return {name: draw(study).png()} if study.results else {}
