"""``fmo export``, and what it refuses."""

import errno
import os
from dataclasses import replace
from pathlib import Path

import pytest

import fmo_model as fmo
from cli.commands import fmo as command
from exports.designs import given
from fmo_model.results.files import save_result
from fmo_model.results.result import Recheck

SUFFIXES = ["inp", "bdf", "stl", "csv"]


@pytest.fixture(scope="module")
def result():
    return given(fmo.box((4, 3)), "fmo", order=2, upper=3.0)


@pytest.fixture
def stored(result):
    save_result(result, "run", pictures=False)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_command_writes_what_python_writes(result, stored, suffix):
    figures, target = result.export(f"python.{suffix}"), Path("new", f"design.{suffix.upper()}")
    for _ in range(2):
        done = command("export", "run", "--to", target)
        assert done.exit_code == 0
    assert target.read_bytes() == Path(f"python.{suffix}").read_bytes()
    assert str(target) in done.stdout and all(x.replace("_", " ") in done.stdout for x in figures)
    assert list(Path("new").iterdir()) == [target]
    assert ("only solid or empty" in done.stderr) == (suffix == "stl")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --to a.step", "the suffix is '.step'; a result is exported to .inp, .bdf"),
        ("run --to a", "there is no suffix"),
        ("nowhere --to a.inp", "nowhere holds no result"),
        ("run --to a.inp --level 1", "only .stl is cut at a level"),
        ("run --to a.stl --level 99", "level is 99, which leaves nothing"),
        ("run --to a.stl --level 0", "must be greater than 0"),
        ("run --to a.stl --level nan", "must be finite"),
        ("run --to run/summary.json/a.csv", "it is a file"),
        ("run --to folder.csv", "folder.csv is a folder"),
        (f"run --to {'a' * 300}.inp", "cannot be written"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_writes_nothing(stored, words, message):
    Path("folder.csv").mkdir()
    before = set(Path().rglob("*"))
    done = command("export", *words.split())
    assert done.exit_code == 2 and message in done.stderr
    assert set(Path().rglob("*")) == before


def test_bad_input_in_python(result):
    with pytest.raises(fmo.InputError, match="3 is not a path"):
        result.export(3)
    with pytest.raises(fmo.InputError, match="level is 'half'"):
        result.export("a.stl", level="half")
    with pytest.raises(fmo.InputError, match="no load case"):
        replace(result, cases=()).export("a.bdf")


@pytest.mark.parametrize(
    ("name", "text"), [("part.inp", "** mine\n*Node\n1, 0, 0\n"), ("part.bdf", "GRID*   1\n")]
)
def test_a_users_own_deck_is_replaced_only_by_force(stored, name, text):
    Path(name).write_text(text)
    done = command("export", "run", "--to", name)
    assert done.exit_code == 2 and "--force" in done.stderr and Path(name).read_text() == text
    assert command("export", "run", "--to", name, "--force").exit_code == 0
    assert Path(name).read_text() != text


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_the_earlier_file(result, suffix, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (target := Path(f"design.{suffix}")).write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(fmo.InputError, match="No space left"):
        result.export(target, force=True)
    assert list(Path().iterdir()) == [target] and target.read_text() == "earlier"


def test_a_doubtful_design_is_exported_with_a_notice(result):
    with pytest.warns(fmo.Notice, match="not a solution: its status is time_limit"):
        replace(result, status="time_limit").export("a.csv")
    with pytest.warns(fmo.Notice, match="failed its recheck. Too soft"):
        replace(result, recheck=Recheck("", False, "Too soft.", (), 0)).export("a.csv")
