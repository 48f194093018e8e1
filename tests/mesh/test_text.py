import pytest

from fmo_model import InputError, Notice, limits
from fmo_model.text import read_text
from mesh.samples import TEXTS, read


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_with_and_without_a_mark(tmp_path, encoding, mark):
    (tmp_path / "a").write_bytes(f"{mark}a = é\r\nb\rc\n".encode(encoding))
    assert read_text(tmp_path / "a") == "a = é\nb\nc\n"


def test_a_legacy_code_page_is_not_guessed_silently(tmp_path):
    (tmp_path / "a").write_bytes("a\né €".encode("cp1252"))
    with pytest.warns(Notice, match=r"line 2.*Windows-1252"):
        assert read_text(tmp_path / "a") == "a\né €"


def test_refusals(tmp_path, monkeypatch):
    (tmp_path / "binary").write_bytes(b"\x89HDF\0\1\2\3")
    (tmp_path / "cut").write_bytes("abc".encode("utf-16")[:-1])
    (tmp_path / "large").write_text(101 * "a")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    for name, message in [
        ("absent", "no such file"),
        (".", "is a folder"),
        ("binary", "binary data"),
        ("cut", "UTF-16.* damaged"),
        ("large", "101 bytes, and the limit is 100"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


SAVED_AS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "latin1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no final newline": str.rstrip,
    "trailing blanks": lambda text: text.replace("\n", "  \n"),
    "leading blank line": lambda text: "\n" + text,
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("name", TEXTS)
def test_every_text_format_reads_like_a_clean_file(tmp_path, name, way):
    clean, _ = read(tmp_path / name, TEXTS[name])
    mesh, _ = read(tmp_path / name, SAVED_AS[way](TEXTS[name]))
    assert (mesh.element_count, mesh.measure) == (3, pytest.approx(2))
    assert (mesh.points == clean.points).all()
    assert list(mesh.groups) == list(clean.groups)
