"""Runs the lessons, and the code blocks of today's manual and of each released one."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import jupytext
import pytest

from .running import ROOT, run_blocks, run_python

PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RELEASES = sorted(ROOT.glob("tests/stored/manual-*"), reverse=True)
LESSONS = sorted(ROOT.glob("examples/course/*.py"))
SOLUTIONS = [lesson.parent / "solutions" / lesson.name for lesson in LESSONS]
BENCHMARKS = ROOT / "examples" / "benchmarks"
# What a lesson's text says that it will print.
CLAIMS = {
    "4": r"(void has [0-2]% .*? binds in 0 of .*? void has [89]\d% .*? binds in [12]\d of .*){2}",
    "6": r"order 1: optimal.*order 2: optimal.*holds: False.*holds: True",
    "7": r"augmented +3 +0.*stages=2.*?% +limit broken",
    "8": r"(ratio (0.99|1.00|1.01).*){2}all the others bear 0%",
}
# Pages and lessons that solve parts of a real size, or run many methods.
SLOW = {"README", "tutorial", "3_formulations", "7_benchmarking", "8_multipliers"}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

pytestmark = [
    pytest.mark.usefixtures("studies_in_this_process"),
    pytest.mark.filterwarnings("ignore::fmo_model.Notice"),
]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks_of(page):
    found = BLOCK.findall(page.read_text())
    return [block for block in found if block[0] not in ("text", "json")]


def begins_with(blocks, old, but=None):
    blocks, old = ([x for x in each if x[0] != but] for each in (blocks, old))
    return blocks[: len(old)] == old


@dataclass
class Reading:
    """The editions of a page that share their commands and files, and so can share a folder."""

    page: Path
    editions: dict[str, list[tuple[str, str]]]  # the blocks of each, the newest first

    def takes(self, page, blocks):
        newest = next(iter(self.editions.values()))
        return page == self.page and begins_with(newest, blocks, but="python")

    def parts(self):
        """The newest edition, then the Python of each one that does not begin a newer one."""
        newest, *older = editions = list(self.editions.values())
        yield newest
        for count, blocks in enumerate(older, 1):
            if not any(begins_with(newer, blocks) for newer in editions[:count]):
                yield [block for block in blocks if block[0] == "python"]


def readings():
    """Each edition of a page that has code is in one reading, whose name lists it."""
    manuals = [("today", ROOT, PAGES)]
    manuals += [(each.name, each, sorted(each.rglob("*.md"))) for each in RELEASES]
    found = []
    for edition, folder, paths in manuals:
        for path in paths:
            page, blocks = path.relative_to(folder), blocks_of(path)
            if not blocks:
                continue
            if shared := next((each for each in found if each.takes(page, blocks)), None):
                shared.editions[edition] = blocks
            else:
                found.append(Reading(page, {edition: blocks}))
    return [case(each, each.page, f"{each.page}:{'+'.join(each.editions)}") for each in found]


def case(value, path, name):
    return pytest.param(value, id=name, marks=[pytest.mark.slow] if path.stem in SLOW else [])


@pytest.mark.parametrize("reading", readings())
def test_code_blocks_run(reading):
    for blocks in reading.parts():
        run_blocks(blocks)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_blocks_name_their_language_and_links_lead_somewhere(page):
    assert {language for language, _ in blocks_of(page)} <= {"python", "sh", "toml"}
    text = BLOCK.sub("", page.read_text())
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


@pytest.mark.parametrize("lesson", [case(each, each, each.stem) for each in LESSONS])
def test_lesson_runs_and_opens_as_a_notebook(lesson):
    printed = run_python(lesson)
    assert printed.strip() and re.search(CLAIMS.get(lesson.stem[0], ""), printed, re.DOTALL), (
        printed
    )
    cells = jupytext.read(lesson).cells
    assert {cell.cell_type for cell in cells} == {"markdown", "code"}
    assert cells[-1].source.startswith("## Exercise")


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", LESSONS + SOLUTIONS, ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_a_kernel_runs_it_and_shows_each_picture_once(script, tmp_path):
    """A solution asserts what its text says, so to run it is to test it."""
    from nbclient import NotebookClient

    notebook = jupytext.read(script)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        draws = re.search(r"^(figure|Image\.open.*|\w+\.plot\(.*)\Z", cell.source, re.MULTILINE)
        pictures = [x for x in cell.outputs if "image/png" in x.get("data", {})]
        assert len(pictures) == bool(draws), cell.source
    assert script in LESSONS or "\nassert " in script.read_text().replace("    assert", "assert")


def benchmark(script, *words):
    command = [sys.executable, BENCHMARKS / script, *words]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_benchmarks_run():
    assert "× faster" in benchmark("speed.py", "--quick", "clarabel")
    assert benchmark("cross_check.py", "bar_vts").count("agrees") == 5


@pytest.mark.slow
def test_a_sample_of_the_seeded_problems():
    table = benchmark("dependability.py", "--problems=8", "--against-ipopt=2", "--jobs=1")
    assert "| with a wrong status or bound | 0 |" in table
    assert "| within 600 iterations | 8 |" in table and "| of those, solved by us | 2 |" in table
