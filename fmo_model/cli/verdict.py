"""A result and its recheck as the commands print them."""

import math
from collections.abc import Iterator

from ..results.result import Recheck, Result
from ..results.status import Status

Row = tuple[str, str]

_LISTED = 12  # constraints of a recheck


def result_rows(result: Result) -> Iterator[Row]:
    yield "status", f"{result.status}. {result.message}"
    yield "mass", f"{result.mass:.6g}"
    if result.volume_fraction is not None:
        yield "volume fraction", f"{result.volume_fraction:.6g}"
    if result.total_mass is not None:
        yield "total mass", f"{result.total_mass:.6g}"
    if result.objective != result.mass:
        yield "objective", f"{result.objective:.6g}"
    bound = result.objective_bound if result.lower_bound is None else result.lower_bound
    if bound is not None:
        gap = f" (gap {100 * (result.gap or 0):.2f} %)" if result.limits_met else ""
        yield "lower bound", f"{bound:.6g}{gap}"
    if result.status == Status.STATIONARY and result.kkt_error is not None:
        yield "KKT error", f"{result.kkt_error:.1e}"
    for case in result.cases:
        parts = [
            _against("compliance", case.compliance, case.compliance_limit),
            _against("peak stress", case.peak_stress, case.stress_limit),
        ]
        if (limit := case.strain_limits.min()) < float("inf"):
            parts.append(_against("peak strain", case.strain.max(), limit))
        if case.peak_displacement is not None:
            parts.append(f"largest displacement {case.peak_displacement:.4g}")
        yield f"case {case.name}", ", ".join(parts)
    if result.recheck is not None:
        yield from recheck_rows(result, result.recheck)


def recheck_rows(result: Result, recheck: Recheck) -> Iterator[Row]:
    yield "recheck", recheck.message
    for reported, found in zip(result.cases, recheck.cases, strict=True):
        parts = [
            _beside("compliance", found.compliance, reported.compliance),
            _beside("peak stress", found.peak_stress, reported.peak_stress),
        ]
        yield f"  case {found.name}", ", ".join(parts)
    if recheck.constraints is None:
        return
    if recheck.objective is None:
        yield "  objective", "not checked"
    elif recheck.objective != result.objective:
        yield "  objective", f"{recheck.objective:.5g} (reported {result.objective:.5g})"
    pairs = list(zip(result.constraints, recheck.constraints, strict=True))
    if len(pairs) > _LISTED:  # then the unchecked and the worst
        pairs.sort(key=lambda pair: -math.inf if pair[1].excess is None else -pair[1].excess)
    for before, after in pairs[:_LISTED]:
        excess = "not checked" if after.excess is None else f"excess {100 * after.excess:+z.1f} %"
        yield "  limit", f"{after.text}: {excess} (reported {100 * before.excess:+z.1f} %)"
    if len(pairs) > _LISTED:
        yield "  limit", f"and {len(pairs) - _LISTED:,} more, which `fmo check --json` lists"


def _against(name: str, value: float, limit: float | None) -> str:
    return f"{name} {value:.6g}" + ("" if limit is None else f" (limit {limit:.6g})")


def _beside(name: str, found: float, reported: float) -> str:
    return f"{name} {found:.5g} (reported {reported:.5g}, {100 * (found / reported - 1):+z.1f} %)"
