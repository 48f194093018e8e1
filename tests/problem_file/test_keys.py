import numpy as np
import pytest

import fmo_model as fmo
from fmo_model.problem_file.keys import parse_assignment
from problem_file.texts import BEAM, PULL, read


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=30,35.5, 4e1", [30, 35.5, 40.0]),
        ("k=[20,20],[40, 40]", [[20, 20], [40, 40]]),
        ("k=20x20,4X4x2,1.5x1", [[20, 20], [4, 4, 2], [1.5, 1]]),
        ("k=(0,-1),.5", [[0, -1], 0.5]),
        ('k=fmo,"a,b",box', ["fmo", "a,b", "box"]),
        ("k=True,false,none", [True, False, None]),
        ("k={x=1,y=[0,1]}", [{"x": 1, "y": [0, 1]}]),
    ],
)
def test_values_as_they_are_typed(text, values):
    assert parse_assignment(text) == ("k", values)


@pytest.mark.parametrize("text", ["k", "k=", "=3", "k=1,,2", "k=[1,2"])
def test_a_malformed_assignment_is_refused(text):
    with pytest.raises(fmo.InputError):
        parse_assignment(text)


@pytest.mark.parametrize(
    ("key", "stresses"),
    [
        ("case.down.stress", [5, None]),
        ("Case.DOWN.Stress", [5, None]),
        ("case.2.stress", [None, 5]),
        ("case.v1.5.stress", [None, 5]),
        ("case.*.stress", [5, 5]),
        ("case.stress", [5, 5]),
    ],
)
def test_a_case_is_picked_by_name_or_number_or_all_are(tmp_path, key, stresses):
    file = read(tmp_path, BEAM + PULL, ('"pull"', '"v1.5"'))
    changed = file.with_values({key: np.int64(5)})
    assert [case.get("stress") for case in changed.tables["case"]] == stresses
    assert not any("stress" in case for case in file.tables["case"])


def test_a_key_replaces_the_one_it_excludes_and_none_removes(tmp_path):
    file = read(tmp_path).with_values({"case.down.compliance_ratio": 2, "case.down.stress": 9})
    assert "compliance" not in file.tables["case"][0]
    assert not file.with_values({"case.down.stress": None}).problem().vector_constraints


def test_keys_reach_the_mesh_and_nested_tables(tmp_path):
    values = {"mesh.cells": (4, 2, 2), "mesh.size": [2, 1, 1], "case.down.load.1.force": [0, 0, 3]}
    problem = read(tmp_path).with_values(values | {"support.1.where.z": [0, 0.5]}).problem()
    assert problem.variable.bounds.count == 16
    assert problem.variable.body.fixed.all(axis=1).sum() == 6
    assert problem.cases[0].force.reshape(-1, 3).sum(axis=0) == pytest.approx([0, 0, 3])


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("case.dwn.stress", "there is no case 'dwn'; did you mean 'down'"),
        ("case.down.stres", "did you mean 'stress'"),
        ("mesh.cells.1", "set it as a whole"),
        ("passive.1.state", "has no passive"),
        ("stress", "not a dotted key"),
    ],
)
def test_a_wrong_key_is_explained(tmp_path, key, message):
    with pytest.raises(fmo.InputError, match=message):
        read(tmp_path).with_values({key: 1})


def test_removing_a_misspelt_key_is_refused_too(tmp_path):
    with pytest.raises(fmo.InputError, match="did you mean 'stress'"):
        read(tmp_path).with_values({"case.down.stres": None})
