"""A damaged file gives a sound mesh or an InputError, and nothing else."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmo_model as fmo
from mesh.samples import TEXTS, read

WORDS = [
    *(
        b"",
        b"0",
        b"-1",
        b"7",
        b"2.5",
        b"1e308",
        b"1e-320",
        b"nan",
        b"inf",
        b"999999999",
        5000 * b"9",
    ),
    *(b",", b"\n", b" ", b"\t", b"*", b"$", b"+", b"=", b".", b'"', b"'", b"<", b"\0", b"\xff"),
    *("²".encode(), b"THRU", b"generate", b"\n*INCLUDE,INPUT=", b"\nINCLUDE ", b"\n*SYSTEM\n"),
]
EDITS = st.tuples(
    st.sampled_from(["replace", "insert", "drop line", "repeat line", "swap lines", "cut"]),
    st.randoms(use_true_random=True),
)


def damaged(data, how, random):
    if how == "cut":
        return data[: random.randrange(len(data) + 1)]
    words = how in ("replace", "insert")
    parts = re.split(rb"([\w.]+)" if words else rb"(?<=\n)", data)
    here, there = random.randrange(len(parts)), random.randrange(len(parts))
    if words:
        parts[here] = random.choice(WORDS) + (parts[here] if how == "insert" else b"")
    elif how == "swap lines":
        parts[here], parts[there] = parts[there], parts[here]
    else:
        parts[here] *= 2 if how == "repeat line" else 0
    return b"".join(parts)


@pytest.mark.parametrize("name", TEXTS)
@settings(max_examples=120)
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_damaged_text(tmp_path_factory, name, edits):
    data = TEXTS[name].encode()
    for how, random in edits:
        data = damaged(data, how, random)
    try:
        mesh, _ = read(tmp_path_factory.getbasetemp() / name, data)
    except fmo.InputError as error:
        assert name in str(error)
    else:
        assert np.isfinite(mesh.points).all()
        assert (mesh.volumes > 0).all()
