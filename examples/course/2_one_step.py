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
# # 2. One step of PENSCP
#
# PENSCP replaces each function by a convex approximation, equation (15) of Kočvara and Stingl
# (2012), and minimizes that. For a single number y, with slope g at the current point ȳ and
# asymptotes L < y < U, the approximation is a sum of two hyperbolas:
#
# f(ȳ) + (g₊ + τ)·[(U − ȳ)²/(U − y) − (U − ȳ)] + (τ − g₋)·[(ȳ − L)²/(y − L) − (ȳ − L)]
#
# Here g₊ = max(g, 0) and g₋ = min(g, 0), and τ ≥ 0 adds curvature. Our default back end takes the
# same steps with a simpler approximation, which has only the second hyperbola.
#
# We draw it for a real function: a smooth peak of the stress in an L-shape, as the thickness of the
# element beside the corner changes.

# %%
import matplotlib.pyplot as plt
import numpy as np

import fmo_model as fmo
from fmo_penscp import PenscpClarabel

mesh = fmo.lshape(cells=(8, 8))
rho = fmo.Thickness(fmo.Structure(mesh, [fmo.Support(fmo.where(y=1))]))
down = fmo.equilibrium(rho, fmo.Load(fmo.where(x=1), force=(0, -1)))
peak = fmo.pnorm(down.von_mises, 20) / 17
element = fmo.Analysis(rho, rho.solid).value(down.von_mises).argmax()


def analyse(y):
    blocks = 0.5 * rho.solid
    blocks[element] = y
    return fmo.Analysis(rho, blocks)


current, lower, upper = 0.6, 0.0, 1.1  # ȳ, and the paper's asymptotes
value, slope = analyse(current).value(peak), analyse(current).gradient(peak)[element].item()


def approximation(y, tau):
    above, below = upper - current, current - lower
    rising = (max(slope, 0) + tau) * (above**2 / (upper - y) - above)
    falling = (tau - min(slope, 0)) * (below**2 / (y - lower) - below)
    return value + rising + falling


# %% [markdown]
# Step 3 of Algorithm 1 minimizes the approximation. Step 4 accepts the minimizer only if the
# approximation lies above the function there. Otherwise step 5 raises τ, which shortens the step.

# %%
grid = np.linspace(0.01, 1, 200)
function = np.array([analyse(y).value(peak) for y in grid])
figure, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
axes.plot(grid, function, color="black", linewidth=2, label="function")
for tau in abs(slope) * np.array([0.0005, 0.1, 1]):
    model = approximation(grid, tau)
    best = model.argmin()
    verdict = "accepted" if model[best] >= function[best] else "rejected"
    (line,) = axes.plot(grid, model, label=f"τ = {tau:.2g}: {verdict}")
    axes.plot(grid[best], model[best], "o", color=line.get_color())
    print(f"τ = {tau:.2g} proposes y = {grid[best]:.2f}: {verdict}")
axes.plot(current, value, "ks", label="current point")
axes.vlines([lower, upper], 0, 9, "grey", "dashed", label="asymptotes")
axes.set(xlabel="thickness of the corner element", ylabel="smooth peak stress / limit")
axes.set_ylim(value - 0.6 * abs(slope) - 0.03, function.max() + 0.05)
axes.legend()
figure.savefig("lesson2-step.png")
plt.close(figure)  # or a notebook would show it twice
figure

# %% [markdown]
# The real method does this with a matrix in every element at once. Without acceleration it is the
# algorithm as printed: every iterate is feasible, and the mass never rises.

# %%
problem = fmo.Problem(fmo.Minimize(rho.mass), [down.compliance <= 130])
for row in problem.solve(PenscpClarabel(acceleration=False), max_iterations=8).history:
    print(f"{row.iteration}  mass {row.mass:.4f}  compliance/limit {1 + row.worst_excess:.4f}")

# %% [markdown]
# ## Exercise
#
# Draw the same picture for `down.compliance / 130`. Show that τ = 0 is always accepted there, and
# explain why: what is the compliance of a single bar as a function of its thickness?
