"""An export replaces only a file that fmo wrote and that nobody has edited."""

import csv
import re
import shutil
from pathlib import Path

import pytest
from PIL import Image

import fmo_model as fmo
from cli.commands import CASES
from cli.commands import fmo as command
from exports.designs import given
from fmo_model.results.files import save_result

SUFFIXES = ["inp", "bdf", "stl", "csv", "dat-s", "png"]
PROBLEMS = [CASES / "bar_vts.toml", CASES / "lshape8_vts.toml"]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    """Writes one of two different things, in the format that the name asks for."""
    results = [tmp_path_factory.mktemp("result") for _ in PROBLEMS]
    for cells, folder in zip([(4, 3), (3, 2)], results, strict=True):
        save_result(given(fmo.box(cells), "fmo", upper=3.0), folder, pictures=False)

    def write(which, file, *flags):
        if file.suffix == ".png":
            return command("inspect", PROBLEMS[which], "--picture", file, *flags)
        source = PROBLEMS[which] if file.suffix == ".dat-s" else results[which]
        return command("export", source, "--to", file, *flags)

    return write


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_only_our_own_unedited_file_is_replaced_without_force(write, suffix):
    file, copy = Path(f"a.{suffix}"), Path("elsewhere", f"b.{suffix}")
    assert write(0, file).exit_code == 0
    ours = file.read_bytes()
    middle = len(ours) // 2
    for content, reason in [
        (b"my notes\n", "is not a file that fmo wrote"),
        (ours + b"\n", "has been edited"),
        (ours[:middle] + bytes([ours[middle] ^ 1]) + ours[middle + 1 :], "has been edited"),
    ]:
        file.write_bytes(content)
        refused = write(0, file)
        assert refused.exit_code == 2 and reason in refused.stderr and "--force" in refused.stderr
        assert file.read_bytes() == content
    assert write(0, file, "--force").exit_code == 0 and file.read_bytes() == ours

    copy.parent.mkdir()
    shutil.copyfile(file, copy)
    assert write(1, copy).exit_code == 0 and copy.read_bytes() != ours
    assert set(Path().rglob("*")) == {file, copy, copy.parent}


@pytest.mark.parametrize("suffix", ["inp", "bdf", "dat-s"])
def test_a_file_of_an_earlier_version_is_replaced_only_by_the_same_content(write, suffix):
    write(0, file := Path(f"a.{suffix}"))
    earlier, count = re.subn(rb" #\d{16}\n", b"\n", file.read_bytes())
    assert count == 1
    file.write_bytes(earlier)
    assert "earlier version" in write(1, file).stderr and file.read_bytes() == earlier
    assert write(0, file).exit_code == 0 and write(1, file).exit_code == 0


def test_the_checksum_changes_nothing_that_a_reader_sees(write):
    result = given(fmo.box((3, 7), (1e-3, 1.1)), "fmo")
    result.export("a.csv")
    with Path("a.csv").open() as table:
        volumes = [float(row["volume"]) for row in csv.DictReader(table)]
    assert volumes == list(result.thickness * result.mesh.volumes)
    write(0, Path("a.png"))
    with Image.open("a.png") as picture:
        picture.verify()


def test_python_refuses_as_the_command_does():
    result, file = given(fmo.box((3, 2)), "fmo"), Path("loads.csv")
    file.write_text("node,force\n1,2.5\n")
    with pytest.raises(fmo.InputError, match="force=True"):
        result.export(file)
    assert file.read_text() == "node,force\n1,2.5\n"
    result.export(file, force=True)
    assert file.read_text().startswith("element,")


def test_inspect_goes_on_without_its_picture_if_the_usual_name_is_taken():
    (file := Path("bar_vts-inspect.png")).write_text("mine")
    done = command("inspect", PROBLEMS[0])
    assert done.exit_code == 0 and "no picture was drawn" in done.stderr
    assert file.read_text() == "mine"
