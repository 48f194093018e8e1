"""A small problem file for tests to change."""

import fmo_model as fmo

BEAM = """\
[mesh]
shape = "box"
cells = [6, 3]
size = [2.0, 1.0]

[material]
model = "fmo"
lower = 0.001
upper = 1.0

[[support]]
where = { x = 0.0 }

[[case]]
name = "down"
compliance = 80.0
load = [{ where = { x = 2.0 }, force = [0.0, -1.0] }]
"""

PULL = """
[[case]]
name = "pull"
compliance = 20.0
load = [{ where = { x = 2.0 }, force = [2.0, 0.0] }]
"""


def write(folder, text=BEAM, *replacements, name="beam.toml"):
    """Write the text with each (old, new) pair applied, and return the path."""
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def read(folder, text=BEAM, *replacements):
    return fmo.read_problem(write(folder, text, *replacements))
