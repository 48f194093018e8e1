"""Files that earlier versions wrote must open in this one. Never regenerate them; add new ones.

Each folder holds a problem, its finished result, and a run of it stopped after eight iterations.
"""

import json
import shutil
from pathlib import Path

import pytest

import fmo_model as fmo
from cli.commands import fmo as command

FOLDERS = sorted(Path(__file__).parent.glob("format*"))
pytestmark = [
    pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name),
    pytest.mark.filterwarnings("ignore:.*order"),
]


def test_a_stored_result_opens_whole(folder):
    result = fmo.load_result(folder / "finished")
    stored = json.loads((folder / "finished" / "summary.json").read_text())
    assert {key: result.summary()[key] for key in stored} == stored
    case = fmo.read_problem(folder / "problem.toml").problem().cases[0]
    assert result.value(case.von_mises) == pytest.approx(result.cases[0].von_mises)
    assert result.history[-1].mass == pytest.approx(result.mass)


def test_a_stored_result_has_its_multipliers_or_says_why_not(folder):
    result = fmo.load_result(folder / "finished")
    limit = fmo.read_problem(folder / "problem.toml").problem().constraints[0]
    if folder.name < "format4":
        with pytest.raises(fmo.InputError, match="stored without them"):
            result.multipliers[limit]
    else:
        assert result.multipliers[limit] == result.summary()["constraints"][0]["multiplier"] > 0


def test_a_stored_checkpoint_resumes(folder, tmp_path):
    shutil.copytree(folder / "stopped", tmp_path / "run")
    rows = []
    result = fmo.read_problem(folder / "problem.toml").solve(
        checkpoint=tmp_path / "run" / "checkpoint.npz", resume=True, progress=rows.append
    )
    assert (rows[0].phase, rows[0].iteration) == ("design", 9)
    assert result.solved
    assert result.mass == pytest.approx(fmo.load_result(folder / "finished").mass, rel=1e-3)


def test_a_stored_result_can_be_rechecked(folder):
    stored = fmo.load_result(folder / "finished")
    file = fmo.read_problem(folder / "problem.toml", {"mesh.order": stored.order})
    today = fmo.recheck(file.solve(start=stored, max_iterations=0, bound=False), split=1)
    found = fmo.recheck(stored, split=1)
    assert found.cases[0].compliance == pytest.approx(today.cases[0].compliance, rel=1e-5)


def test_the_command_finds_a_finished_run(folder, tmp_path):
    shutil.copytree(folder / "finished", tmp_path / "run")
    run = command("solve", folder / "problem.toml", "--out", tmp_path / "run", "--resume")
    assert run.exit_code == 0 and "nothing to resume" in run.stderr


def test_a_finished_run_is_told_by_what_it_uses_of_the_mesh(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    resume = ("solve", tmp_path / "problem.toml", "--out", tmp_path / "finished", "--resume")
    order = fmo.load_result(folder / "finished").order
    assert "nothing to resume" in command(*resume, "--set", f"mesh.order={order}").stderr
    assert "mesh" in command(*resume, "--set", f"mesh.order={3 - order}").stderr
    assert command(*resume, "--set", "mesh.thickness=3").exit_code == 2
    for deck in tmp_path.glob("*.inp"):
        deck.write_text(deck.read_text() + "*NSET, NSET=unused\n1\n")
        assert "nothing to resume" in command(*resume).stderr
        deck.write_text(deck.read_text() + "*NSET, NSET=tip\n9\n")
        assert "mesh changed" in command(*resume).stderr
