"""Files that earlier versions wrote must open in this one. Never regenerate them; add new ones.

Each folder holds a problem, its finished result, and a run of it stopped after eight iterations.
"""

import json
import shutil
from pathlib import Path

import pytest

import fmo_model as fmo

FOLDERS = sorted(Path(__file__).parent.glob("format*"))
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def test_a_stored_result_opens_whole(folder):
    result = fmo.load_result(folder / "finished")
    stored = json.loads((folder / "finished" / "summary.json").read_text())
    assert {key: result.summary()[key] for key in stored} == stored
    case = fmo.read_problem(folder / "problem.toml").problem().cases[0]
    assert result.value(case.von_mises) == pytest.approx(result.cases[0].von_mises)
    assert result.history[-1].mass == pytest.approx(result.mass)


def test_a_stored_checkpoint_resumes(folder, tmp_path):
    shutil.copytree(folder / "stopped", tmp_path / "run")
    rows = []
    result = fmo.read_problem(folder / "problem.toml").solve(
        checkpoint=tmp_path / "run" / "checkpoint.npz", resume=True, progress=rows.append
    )
    assert (rows[0].phase, rows[0].iteration) == ("design", 9)
    assert result.solved
    assert result.mass == pytest.approx(fmo.load_result(folder / "finished").mass, rel=1e-3)
