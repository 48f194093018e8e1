"""The reports in headless Chromium."""

import io
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import fmo_model as fmo
from fmo_model.results.report import notebook_html, write_report
from fmo_model.studies.report import write_study_report
from fmo_model.studies.study import Study, StudyRun
from pictures.specimens import ODD_NAMES, made_up, solved, study_run

pytestmark = pytest.mark.slow

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
]


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails on a console error, a broken picture or any other request."""
    page, faults = browser.new_page(offline=True), []

    def open_file(path):
        own = (path.as_uri(), "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(own) or faults.append(r.url))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_file
    page.close()
    assert faults == []


def pixels(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return np.array(Image.open(io.BytesIO(page.locator("#viewer").screenshot())).convert("RGB"))


def test_a_plane_report_with_odd_names(visit, tmp_path):
    result = solved(ODD_NAMES)
    write_report(result, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.locator("main > :first-child h1").text_content() == result.status
    assert page.locator("h2").all_text_contents() == [
        "Pictures",
        "Problem",
        "Settings and versions",
    ]
    assert f"{result.mass:.6g}" in page.locator("dd").all_text_contents()
    assert page.locator(".cases td:first-child").all_text_contents() == list(ODD_NAMES)
    limits = page.locator(".limits td:nth-child(2)").all_text_contents()
    assert limits == ["met" if each.met else "exceeded" for each in result.constraints]
    assert page.locator("pre").text_content() == result.statement
    assert page.locator("math mtr").count() == 11
    assert page.locator("math").bounding_box()["height"] > 200
    assert page.get_by_role("row", name=f"numpy {np.__version__}").count() == 1
    assert (page.locator("img").count(), page.locator("script").count()) == (10, 0)
    assert [x.split()[0] for x in page.locator(".glossary p").all_text_contents()] == [
        "Mass",
        "Gap",
        "Tolerance",
        "Multiplier",
        "Recheck",
    ]


def test_a_solid_report_rotates_and_changes_colour(visit, tmp_path):
    result = made_up(fmo.lshape((4, 4, 2)), ODD_NAMES[:1], limit=0.5)
    write_report(result, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    options = page.locator("#viewer-field option").all_text_contents()
    assert options == ["density", f"von Mises stress, case {ODD_NAMES[0]}"]

    def red(image):
        return ((image[..., 0] > 150) & (image[..., 1] < 40) & (image[..., 2] < 60)).mean()

    assert red(pixels(page)) < 0.001
    page.select_option("#viewer-field", index=1)
    before = pixels(page)
    assert red(before) > 0.01

    box = page.locator("#viewer").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 250, y, steps=3)
    page.mouse.up()
    assert (pixels(page) != before).any(axis=2).mean() > 0.03


def test_a_comparison_with_a_failed_run(visit, tmp_path):
    runs = (
        study_run("first", solved()),
        study_run("a #1?", replace(solved(), history=()), backend=ODD_NAMES[0]),
        StudyRun("third", "sdp", "direct", "refused", ODD_NAMES[0]),
    )
    study = Study("compare", runs)
    write_study_report(study, tmp_path)
    page = visit(tmp_path / "report.html")
    assert page.locator(".verdict p").text_content() == study.verdict.text
    backends = page.locator(".runs td:first-child").all_text_contents()
    assert backends == ["penscp", ODD_NAMES[0], "sdp"]
    links = page.evaluate("[...document.links].map(link => link.href)")
    assert links == [(tmp_path / run.folder / "report.html").as_uri() for run in runs[:2]]
    assert page.locator("img").count() == 3
    assert {path.name for path in tmp_path.iterdir()} == {"report.html", "convergence.png"}


def test_a_sweep_of_solids_shares_its_scale(visit, tmp_path):
    runs = tuple(
        study_run(name, made_up(fmo.box((n, 2, 2)), density=n), {ODD_NAMES[1]: name})
        for n, name in enumerate(ODD_NAMES[:2], start=2)
    )
    write_study_report(Study("sweep", runs, (ODD_NAMES[1],)), tmp_path)
    page = visit(tmp_path / "report.html")
    assert page.locator("h1").text_content() == f"Sweep of {ODD_NAMES[1]}"
    assert page.locator("#viewer-design option").all_text_contents() == list(ODD_NAMES[:2])
    for index, density in enumerate((2, 3)):
        page.select_option("#viewer-design", index=index)
        trace = page.evaluate("document.getElementById('viewer').data[0]")
        assert trace["cmax"] == pytest.approx(3)
        assert trace["intensity"] == pytest.approx([density] * (16 * density + 16), abs=0.01)
    assert (tmp_path / "tradeoff.png").exists()


def test_notebook_cells(visit, tmp_path):
    result = solved(ODD_NAMES)
    study = Study("compare", (study_run(ODD_NAMES[0], result),))
    cells = f"<meta charset=utf-8><h1>mine</h1>{notebook_html(result)}{study._repr_html_()}"
    (tmp_path / "cells.html").write_text(cells, encoding="utf-8")
    page = visit(tmp_path / "cells.html")
    assert page.locator("h1").all_text_contents() == ["mine", result.status, "Comparison"]
    assert page.locator("h1").first.evaluate("h => getComputedStyle(h).fontSize") == "32px"
    assert (page.locator("img").count(), page.locator("script, a").count()) == (2, 0)
