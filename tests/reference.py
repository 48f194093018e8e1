"""The reference cases in tests/cases, and their independently computed answers."""

import csv
from pathlib import Path

import fmo_model as fmo

CASES = Path(__file__).parent / "cases"
with (CASES / "expected.csv").open() as table:
    EXPECTED = {row["case"]: row for row in csv.DictReader(table)}

SMALL_FEASIBLE = [
    name for name, row in EXPECTED.items() if int(row["elements"]) < 1000 and row["best_known_mass"]
]


def problem(name, values=None):
    return fmo.read_problem(CASES / f"{name}.toml", values).problem()


def best_mass(name):
    return float(EXPECTED[name]["best_known_mass"])


def assert_within_limits(result):
    """By the result's numbers, not by its own verdict."""
    for case in result.cases:
        assert case.compliance_limit is None or case.compliance <= case.compliance_limit * 1.0001
        assert (case.von_mises <= case.stress_limits * 1.001).all()
        assert (case.strain <= case.strain_limits * 1.001).all()
