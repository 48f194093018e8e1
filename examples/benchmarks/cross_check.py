"""Every back end and formulation on the reference cases: python examples/benchmarks/cross_check.py

Exits 1 if an exact method breaks a limit or misses the best known mass.
"""

import argparse
import sys
import warnings

from measuring import EXPECTED, one_core_each, print_header, print_row, read

import fmo_model as fmo

NONLINEAR = ("penscp", "penscp-clarabel", "ipopt")
EXACT = ("direct", "active-set", "augmented", "epsilon")
APPROXIMATE = ("pnorm", "regional", "ks", "penalty")


def methods(name: str) -> list[tuple[str, str]]:
    backends = (*NONLINEAR, "mma") if "vts" in name else NONLINEAR
    if EXPECTED[name]["best_known_mass"] == EXPECTED[name]["relaxation_mass"]:
        return [(backend, "direct") for backend in (*backends, "sdp")]
    return [(backend, each) for backend in backends for each in EXACT + APPROXIMATE]


def attempt(name: str, backend: str, formulation: str) -> fmo.Result:
    with warnings.catch_warnings(action="ignore", category=fmo.Notice):
        return read(name).solve(backend, formulation, recheck=False)


def main() -> int:
    small = [n for n, row in EXPECTED.items() if int(row["elements"]) <= 50 and "infeas" not in n]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=small, help="default: those of ≤ 50 elements")
    runs = [(name, *method) for name in parser.parse_args().cases for method in methods(name)]
    print_header("case", "back end", "formulation", "status", "mass", "against best", "seconds", "")
    misses = 0
    with one_core_each() as pool:
        for run, result in zip(runs, pool.map(attempt, *zip(*runs, strict=True)), strict=True):
            name, backend, formulation = run
            difference = result.mass / float(EXPECTED[name]["best_known_mass"]) - 1
            agrees = result.solved and abs(difference) <= (1e-5 if backend == "sdp" else 5e-3)
            misses += formulation in EXACT and not agrees
            verdict = "agrees" if agrees else "MISSES" if formulation in EXACT else "approximate"
            numbers = f"{result.mass:.7f}", f"{100 * difference:+.4f} %", f"{result.seconds:.1f}"
            print_row([*run, result.status, *numbers, verdict])
    print(f"\n{misses} exact runs miss")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
