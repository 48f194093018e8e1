import base64
import io
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import fmo_model as fmo
from fmo_model.results.pictures import write_pictures
from fmo_model.results.pictures.sheet import Picture
from fmo_model.results.report import page, write_report
from fmo_model.results.report.mathematics import mathml
from fmo_model.results.report.viewer import viewer
from fmo_model.symbolic.notation import LATEX
from pictures.specimens import made_up, solved


@pytest.mark.slow
def test_40_000_solid_elements_and_four_cases_stay_under_15_mb(tmp_path):
    """A checkerboard shows the most faces, and noise makes the largest pictures."""
    mesh = fmo.box((40, 40, 25), (40, 40, 25))
    density = np.where(np.floor(mesh.centroids).sum(axis=1) % 2, 1, 0.01)
    write_report(made_up(mesh, "abcd", density=density), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 15e6


def test_pictures_shrink_to_the_room_that_is_left(tmp_path):
    noise = np.random.default_rng(0).integers(256, size=(1500, 1500, 3), dtype=np.uint8)
    Image.fromarray(noise).save(file := io.BytesIO(), "png", compress_level=0)
    pictures = dict.fromkeys("abcdefgh", file.getvalue())
    page.write_page(tmp_path / "r.html", "result.html", pictures, result=solved(), viewer=None)
    assert 5e6 < (tmp_path / "r.html").stat().st_size < 15e6
    assert (tmp_path / "r.html").read_text("utf-8").count("<img") == 8


def test_the_view_of_many_large_runs_takes_those_that_fit():
    result = made_up(fmo.box((20, 20, 20)))
    found = viewer([(str(number), result) for number in range(30)])
    assert len(str(found["data"])) < 5.1e6
    assert 0 < found["left_out"] == 30 - len(found["data"]["designs"]) < 30


def test_the_report_holds_the_pictures_already_drawn(tmp_path, monkeypatch):
    result = replace(solved(), latex=r"\left(", message="a \udc80 in a file name")
    write_pictures(result, tmp_path)
    monkeypatch.delattr(Picture, "png")
    write_report(result, tmp_path / "report.html")
    report = (tmp_path / "report.html").read_bytes()
    assert base64.b64encode((tmp_path / "design.png").read_bytes()) in report
    assert b"<details open>" in report and b"<math" not in report  # the statement as text instead
    assert len(report) < 1.5e6


def test_large_and_small_numbers_are_powers_of_ten_except_in_names():
    root = ElementTree.fromstring(mathml(r"u_{\text{1e-05}} \le 2.5e+11 \le 1e-05"))
    assert ["".join(power.itertext()) for power in root.iter("msup")] == ["1011", "10−5"]
    assert root.find(".//mtext").text == "1e-05"


@given(st.text(r"<>&;#/\{}$%_^~'\" =abé1", min_size=1))
def test_any_name_is_typeset_as_text(name):
    root = ElementTree.fromstring(mathml(f"u_{LATEX.quote(name)}"))
    assert "".join(root.itertext()).replace("\xa0", " ") == f"u{name}"


@pytest.mark.parametrize("latex", [r"\text{<script>1</script>}", r"\text{<img src=x>}"])
def test_markup_in_a_stored_statement_does_not_reach_the_page(latex):
    typeset = mathml(latex) or ""
    assert "<script" not in typeset and "<img" not in typeset
