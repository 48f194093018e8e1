"""Reading time against mesh size, for each format: ten times the cells, about ten times the time.

Run it as ``python examples/benchmarks/reading.py [CELLS]``, where CELLS is the smaller size.
"""

import sys
import tempfile
import time
import timeit
from pathlib import Path

import meshio
import numpy as np

import fmo_model as fmo

FILES = ("2.2.msh", "4.1.msh", "a.vtu", "a.vtk", "a.xdmf", "a.med", "a.exo", "a.inp", "a.bdf")


def write(path: Path, mesh: fmo.Mesh) -> None:
    points = list(enumerate(mesh.points.tolist(), 1))
    cells = list(enumerate((mesh.cells["quad"] + 1).tolist(), 1))
    if path.suffix == ".inp":
        lines = ["*NODE, NSET=all", *(f"{i}, {x}, {y}" for i, (x, y) in points)]
        lines += ["*ELEMENT, TYPE=CPS4, ELSET=all"]
        lines += [", ".join(map(str, [i, *nodes])) for i, nodes in cells]
        path.write_text("\n".join(lines))
    elif path.suffix == ".bdf":
        lines = [f"GRID    {i:8}{0:8}{x:8.5f}{y:8.5f}" for i, (x, y) in points]
        lines += ["CQUAD4  " + "".join(f"{n:8}" for n in [i, 1, *nodes]) for i, nodes in cells]
        path.write_text("\n".join(lines))
    else:
        source = meshio.Mesh(np.pad(mesh.points, ((0, 0), (0, 1))), dict(mesh.cells))
        if path.suffix == ".msh":
            tags = [np.ones(len(cells), dtype=int)]
            source.cell_data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
            meshio.gmsh.write(path, source, path.stem, binary=False)
        else:
            source.write(path)


def seconds_to_read(path: Path, cells: int) -> float:
    """The least processor time of three readings, checks included."""
    write(path, fmo.box((cells // 100, 100)))
    timer = timeit.Timer(lambda: fmo.read_mesh(path), "gc.enable()", time.process_time)
    return min(timer.repeat(repeat=3, number=1))


def main(cells: int = 20_000) -> None:
    print(f"{'format':8}{f'{cells:,} cells':>16}{f'{10 * cells:,} cells':>16}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for name in FILES:
            small, large = (seconds_to_read(Path(folder, name), n) for n in (cells, 10 * cells))
            print(f"{name.removeprefix('a'):8}{small:14.3f} s{large:14.3f} s{large / small:8.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
