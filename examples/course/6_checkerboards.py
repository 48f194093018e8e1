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
# # 6. Checkerboards and the recheck
#
# An optimizer sees a part only through its mesh. First-order triangles can deform in so few ways
# that a checkerboard of solid and void seems stiff to them. In the real part its solid pieces touch
# only at points, and it is very soft. The optimizer finds such errors, since they save mass.
#
# We cut each square of a cantilever's grid into two triangles, and optimize at both orders.

# %%
import warnings

import numpy as np

import fmo_model as fmo

warnings.simplefilter("ignore", fmo.Notice)  # the solver would warn us of this lesson
grid = fmo.box(cells=(24, 12), size=(2, 1))
quads = grid.cells["quad"]
mesh = fmo.Mesh(grid.points, {"triangle": np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])})


def optimize(order):
    rho = fmo.Thickness(fmo.Structure(mesh, [fmo.Support(fmo.where(x=0))], order=order))
    down = fmo.equilibrium(rho, fmo.Load(fmo.where(x=2), force=(0, -1)), name="down")
    return fmo.Problem(fmo.Minimize(rho.mass), [down.compliance <= 90]).solve()


first, second = optimize(order=1), optimize(order=2)
print(f"order 1: {first.status}, mass {first.mass:.4f}")
print(f"order 2: {second.status}, mass {second.mass:.4f}")

# %% [markdown]
# Both are proved optimal, and the first is lighter. But a proof is about the problem on its mesh.
# Look at the two designs.

# %%
figure = first.plot("density")
figure.savefig("lesson6-first.png")
figure

# %%
figure = second.plot("density")
figure.savefig("lesson6-second.png")
figure

# %% [markdown]
# The recheck keeps a design as it is, and analyses it with more freedom to deform: at second order,
# and on a mesh whose cells are split. More freedom can only raise the compliance, toward that of
# the real part. A design holds if the rise is small.

# %%
for result in (first, second):
    seen = result.cases[0].compliance
    found = [fmo.recheck(result, split).cases[0].compliance for split in (1, 2)]
    print(
        f"order {result.order}: compliance {seen:.1f} on its own mesh; at second order, split once "
        f"and twice, {np.round(found, 1)}; holds: {result.recheck.holds}"
    )

# %% [markdown]
# The first design breaks its limit of 90 by far, and by more on each finer mesh. The mass that it
# saved was never there to save. This is why triangles get second order by default, and why every
# solve ends with a recheck.

# %% [markdown]
# ## Exercise
#
# Use `grid` in place of `mesh`. Do first-order squares make checkerboards too? Then put
# `fmo.FreeMaterial` in place of `fmo.Thickness`. Its density can look smooth while its design fails
# the recheck. What does it exploit instead? Look at `result.plot("material")`, and try
# `lower=0.05`.
