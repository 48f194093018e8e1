import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import fmo_model as fmo


@pytest.mark.parametrize(("shape", "share"), [(fmo.box, 1), (fmo.lshape, 3 / 4), (fmo.tbar, 2 / 3)])
def test_measure(shape, share):
    assert shape((6, 4), (2, 3)).measure == pytest.approx(6 * share)
    assert shape(np.array([6, 4, 2]), [2, 3, 5]).measure == pytest.approx(30 * share)


@pytest.mark.parametrize(
    "cells", [4, "44", None, [4], [4, 4, 4, 4], [4, 0], [4, -4], [4, 2.5], [4, True], [4, np.inf]]
)
def test_bad_counts(cells):
    with pytest.raises(fmo.InputError, match=r"box: cells = .*two or three positive whole"):
        fmo.box(cells)


@pytest.mark.parametrize("size", [1, [1], [1, 1, 1], [1, 0], [1, -1], [1, np.nan], [1, "1"]])
def test_bad_sizes(size):
    with pytest.raises(fmo.InputError, match=r"size = .*give 2 positive finite"):
        fmo.lshape((4, 4), size)


def test_grids_that_do_not_fit_the_outline():
    with pytest.raises(fmo.InputError, match=r"too coarse.*\[3, 2\]"):
        fmo.tbar((2, 2))
    with pytest.warns(fmo.Notice, match=r"multiples of \[2, 2\]"):
        fmo.lshape((5, 4))


@pytest.mark.parametrize("cells", [(1000, 1000, 1000), np.array([2**32, 2**32]), (10**400, 2)])
def test_too_many_cells_are_refused_before_any_allocation(cells):
    box = fmo.box
    tracemalloc.start()
    with pytest.raises(fmo.InputError, match="the limit is 5,000,000"):
        box(cells)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address space limit")
def test_refusals_under_a_memory_cap():
    script = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import fmo_model as fmo
for cells in (1000, 1000, 1000), (160, 160, 160):
    try:
        fmo.box(cells)
    except fmo.InputError as error:
        print(error)
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert "1,000,000,000 cells" in lines[0]
    assert "GB of memory" in lines[1]
