"""The five formulations at three mesh sizes: python examples/benchmarks/formulations.py"""

from measuring import machine, print_header, print_row, read, warm_up

STRESS_LIMITS = {16: 17.0, 32: 20.0, 48: 22.0}  # by the L-shape's cells along a side
FORMULATIONS = ("direct", "active-set", "pnorm", "penalty", "augmented")


def main() -> None:
    warm_up("lshape16_fmo_stress")
    print(machine() + "\n")
    titles = "elements, formulation, status, mass, peak/limit, active, iterations, adjoint solves"
    print_header(*titles.split(", "), "seconds")
    for cells, limit in STRESS_LIMITS.items():
        file = read("lshape16_fmo_stress", {"mesh.cells": [cells] * 2, "case.down.stress": limit})
        for formulation in FORMULATIONS:
            result = file.solve("penscp", formulation, max_elements=10_000, time_limit=90)
            count = result.mesh.element_count
            print_row(
                [
                    count,
                    formulation,
                    result.status,
                    f"{result.mass:.5f}",
                    f"{result.cases[0].peak_stress / limit:.4f}",
                    f"{result.constraints[1].active / count:.1%}",
                    result.iterations,
                    result.adjoint_solves,
                    f"{result.seconds:.1f}",
                ]
            )


if __name__ == "__main__":
    main()
