"""Brings the content of an earlier ``result.npz`` up to the next format."""

import contextlib
import functools
import json
import re
from typing import Any

import numpy as np

from ..errors import InputError, unheard
from ..fem.loads import Load
from ..fem.space import Space
from ..mesh.mesh import Group, Mesh
from ..mesh.selection import Selection, group, where
from ..schema import Stored

_LOAD = re.compile(r"(.*): (force|pressure|body) ([^:]*)", re.DOTALL)
_NUMBER = r"[\d.]+(?:e[+-]\d+)?"
_OF_THE_DESIGN = re.compile(rf"(?:mass|density|{_NUMBER}|[-+−·/^()≤≥ ])+")
_WEIGHTED = re.compile(rf"({_NUMBER})·(.*)", re.DOTALL)
_LIMIT = re.compile(rf"(.*) ≤ ({_NUMBER}|\[\d+ values from \S+ to \S+\])", re.DOTALL)
_PRINTED = 5e-6  # the relative error of a number that is written with six digits


def from_format_1(content: Stored) -> Stored:
    """Format 1 is of first order and unit depth, with no averaging and no recheck."""
    fields = content["result"]
    stored = fields["mesh"]
    groups = {name: Group(*members) for name, *members in stored["groups"]}
    stored["groups"] = [[name, vars(group)] for name, group in groups.items()]
    stored["mid_sides"] = None
    content["origin"] |= {"format 1": ""} if content["origin"] else {}
    with unheard():
        mesh = Mesh(stored["points"], dict(stored["cells"]), groups)
    for case in fields["cases"]:
        case |= {"peak_displacement": None, "peaks": []}
        case["loads"] = _recovered_loads(mesh, fields["setup"], case)
    bound, ratio = fields["lower_bound"], fields["objective"] / fields["mass"]
    fields["objective_bound"] = None if bound is None else ratio * bound
    fields["history"] = [[*row, None] for row in fields["history"]]
    fields |= {"order": 1, "thickness": 1.0, "held": fields["fixed"], "averaged_density": None}
    fields |= dict.fromkeys(("volume_fraction", "total_mass", "recheck", "kkt_error"))
    fields["notices"] = []
    return content


def from_format_2(content: Stored) -> Stored:
    return content | {"result": content["result"] | {"linear_solves": None}}


def from_format_3(content: Stored) -> Stored:
    """Format 3 states its problem as text alone, from which the plain parts can be read back."""
    fields = content["result"]
    if fields["recheck"] is not None:
        fields["recheck"] |= {"constraints": None, "objective": None}
    reader = _Reader(fields["cases"])
    goal = fields["statement"].partition("\nsubject to")[0].removeprefix("minimize").strip()
    fields["formulas"] = {
        "objective": reader.objective(goal, fields["objective"]),
        "constraints": [reader.constraint(x["text"], x["excess"]) for x in fields["constraints"]],
        "steps": reader.steps,
    }
    fields["objective_constant"] = 0.0
    fields |= {"prices": None, "last_design": None, "finish": None, "first_history": []}
    for case in fields["cases"]:
        case["limit_costs"] = None
    return content


class _Reader:
    """Turns format 3's text into steps. What it reads counts only if it gives the stored value."""

    def __init__(self, cases: list[Stored]) -> None:
        self.steps: list[Stored] = []
        self._cases = cases
        self._responses = {
            f"{kind}({case['name']})": (kind, number)
            for number, case in enumerate(cases)
            for kind in ("compliance", "von_mises", "strain")
        }

    def objective(self, text: str, value: float) -> int | None:
        """That of a problem file: the mass, a weighted sum of compliances, or the peak stress."""
        if _OF_THE_DESIGN.fullmatch(text):
            return self._step("constant", data=value)
        names = [case["name"] for case in self._cases]
        peak = ""
        for name in names:
            peak = f"max({peak}, max(von_mises({name})))" if peak else f"max(von_mises({name}))"
        if text == peak:
            peaks = [self._step("max", self._step("von_mises", case=n)) for n in range(len(names))]
            return functools.reduce(functools.partial(self._step, "maximum"), peaks)
        terms, total = [], 0.0
        for term in text.split(" + "):
            weight, label = match.groups() if (match := _WEIGHTED.fullmatch(term)) else (1, term)
            kind, case = self._responses.get(label, ("", 0))
            if kind != "compliance":
                return None
            total += float(weight) * self._cases[case][kind]
            factor = self._step("constant", data=float(weight))
            terms.append(self._step("multiply", factor, self._step(kind, case=case)))
        if abs(total - value) > _PRINTED * abs(value):
            return None
        return functools.reduce(functools.partial(self._step, "add"), terms)

    def constraint(self, text: str, excess: float) -> list[int]:
        """One on the design alone, or a plain limit on a compliance, a stress or a strain."""
        if _OF_THE_DESIGN.fullmatch(text):
            return [self._step("constant", data=excess)]
        if not (match := _LIMIT.fullmatch(text)) or match[1] not in self._responses:
            return []
        kind, number = self._responses[match[1]]
        case = self._cases[number]
        key = {"von_mises": "stress_limits", "strain": "strain_limits"}.get(kind, f"{kind}_limit")
        # The case has the tightest limit with all its digits, and the text any other with six.
        printed = [] if match[2].startswith("[") else [float(match[2])]
        for limit in ([] if case[key] is None else [case[key]]) + printed:
            if abs(np.max(case[kind] / limit) - 1 - excess) <= _PRINTED * (1 + excess):
                bound = self._step("constant", data=limit)
                ratio = self._step("divide", self._step(kind, case=number), bound)
                return [self._step("subtract", ratio, self._step("constant", data=1.0))]
        return []

    def _step(self, kind: str, *operands: int, data: Any = None, case: int | None = None) -> int:
        self.steps.append({"kind": kind, "operands": operands, "data": data, "case": case})
        return len(self.steps) - 1


def _recovered_loads(mesh: Mesh, setup: list[str], case: Stored) -> list[Stored]:
    """Format 1 has a case's loads as lines of text. They count if they give its nodal forces."""
    space, start = Space(mesh), f"case {case['name']}, load at "
    lines = [_LOAD.fullmatch(line.removeprefix(start)) for line in setup if line.startswith(start)]
    for slack in (0, _PRINTED):
        with contextlib.suppress(InputError, ValueError, TypeError):
            loads = [
                Load(_selection(line[1], slack), **{line[2]: json.loads(line[3])}).placed(space)
                for line in filter(None, lines)
            ]
            miss = sum(load.forces(space) for load in loads) - case["force"]
            if np.abs(miss).max() <= 1e-9 * np.abs(case["force"]).max():
                return [vars(load) for load in loads]
    return []


def _selection(text: str, slack: float) -> Selection | None:
    if text == "all elements":
        return None
    if text.startswith("group '"):
        return group(text.removeprefix("group '").removesuffix("'"))
    spans = {}
    for part in text.split(", "):
        axis, _, span = part.partition(" = ")
        ends = [float(end) for end in span.split(" to ")]
        spans[axis] = (ends[0] - slack * abs(ends[0]), ends[-1] + slack * abs(ends[-1]))
    return where(**spans)
