# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Solution 6
#
# Not here. Squares have more ways to deform than triangles, and a sheet whose stiffness is
# proportional to its mass gains next to nothing from a checkerboard of them.

# %%
import warnings

import numpy as np

import fmo_model as fmo

warnings.simplefilter("ignore", fmo.Notice)
grid = fmo.box(cells=(24, 12), size=(2, 1))
quads = grid.cells["quad"]
halves = np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
triangles = fmo.Mesh(grid.points, {"triangle": halves})


def optimize(name, mesh, model, order):
    design = model(fmo.Structure(mesh, [fmo.Support(fmo.where(x=0))], order=order))
    down = fmo.equilibrium(design, fmo.Load(fmo.where(x=2), force=(0, -1)))
    result = fmo.Problem(fmo.Minimize(design.mass), [down.compliance <= 90]).solve()
    rise = result.recheck.cases[0].compliance / 90 - 1
    print(f"{name}, order {order}: the recheck finds {rise:.0%} more compliance")
    return result, rise


squares, rise = optimize("VTS on squares", grid, fmo.Thickness, 1)
_, of_triangles = optimize("VTS on triangles", triangles, fmo.Thickness, 1)
assert rise < 0.05 and of_triangles > 1
squares.plot("density")

# %% [markdown]
# On squares both the density and the directions of the free material are smooth. But it is stiff
# against one strain only, and as soft as its lower bound against all others. A first-order square
# cannot deform in those soft ways without straining the stiff one, so it locks and seems stiffer
# than it is. A higher lower bound takes that gain away, and so does second order.

# %%
free, rise = optimize("FMO", grid, fmo.FreeMaterial, 1)
firmer, _ = optimize("FMO, lower=0.05", grid, lambda body: fmo.FreeMaterial(body, lower=0.05), 1)
second, _ = optimize("FMO", grid, fmo.FreeMaterial, 2)
assert rise > 0.1 and firmer.recheck.holds and second.recheck.holds
free.plot("material")
