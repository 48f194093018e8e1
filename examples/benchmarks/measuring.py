"""What the benchmarks share: the problem files, the unit F, stopwatches and table output."""

import csv
import multiprocessing
import os
import platform
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import fmo_model as fmo

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
EXAMPLES = ROOT / "fmo_model" / "examples"
with (CASES / "expected.csv").open() as _table:
    EXPECTED = {row["case"]: row for row in csv.DictReader(_table)}

T = TypeVar("T")


def read(name: str, values: Mapping[str, Any] | None = None) -> fmo.ProblemFile:
    """A reference case, or one of the paper's examples."""
    folder = EXAMPLES if name.startswith("paper-") else CASES
    return fmo.read_problem(folder / f"{name}.toml", values)


def warm_up(name: str) -> None:
    """Compile and load all that a problem of this kind needs, on a small mesh."""
    cells = [6, 6, 2][: len(read(name).tables["mesh"]["cells"])]
    for iterations in (0, 60):
        read(name, {"mesh.cells": cells}).solve(max_iterations=iterations)
    read("lshape8_vts_stress" if "vts" in name else "lshape8_fmo_stress").solve()


def factorization_seconds(result: fmo.Result, supports: list[fmo.Support]) -> float:
    """F: the median time of one numeric rslab factorization of the result's stiffness matrix."""
    body = fmo.Structure(result.mesh, supports)
    stiffness, times = body.assembler.assemble(result.elasticity), list[float]()
    body.factorizer.numeric(stiffness)  # the symbolic analysis is not part of F
    while len(times) < 3 or (sum(times) < 2 and len(times) < 25):
        times.append(timed(lambda: body.factorizer.numeric(stiffness))[1])
    return statistics.median(times)


def timed(work: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def peak_gigabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e9 if sys.platform == "darwin" else peak * 1024 / 1e9


def isolated(function: Callable[..., T], *arguments: Any) -> T:
    """Call in a fresh process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def machine() -> str:
    model = platform.processor()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        model = names[0].partition(":")[2].strip() if names else model
    return (
        f"{model}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    )


def print_header(*titles: str) -> None:
    print_row(titles)
    print_row(["---"] * len(titles))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
