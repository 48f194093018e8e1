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
# # Solution 2
#
# A bar of thickness y has the compliance c/y. That is the second hyperbola with L = 0 and τ = 0, so
# for a bar the approximation is exact. In a structure, keep the stresses of the current design as y
# changes. They stay in equilibrium, and their energy is again a + c/y. The true stresses have the
# least energy of all in equilibrium. So the approximation lies above the function, everywhere.

# %%
import matplotlib.pyplot as plt
import numpy as np

import fmo_model as fmo

rho = fmo.Thickness(fmo.Structure(fmo.lshape(cells=(8, 8)), [fmo.Support(fmo.where(y=1))]))
down = fmo.equilibrium(rho, fmo.Load(fmo.where(x=1), force=(0, -1)))
ratio = down.compliance / 130
element = fmo.Analysis(rho, rho.solid).value(down.von_mises).argmax()


def analyse(y):
    blocks = 0.5 * rho.solid
    blocks[element] = y
    return fmo.Analysis(rho, blocks)


current, grid = 0.6, np.linspace(0.01, 1, 100)
value, slope = analyse(current).value(ratio), analyse(current).gradient(ratio)[element].item()
function = np.array([analyse(y).value(ratio) for y in grid])
model = value - slope * (current**2 / grid - current)
print(f"the slope is {slope:.3f}; approximation − function is at least {min(model - function):.0e}")
assert slope < 0 and min(model - function) > -1e-9

figure, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
axes.plot(grid, function, color="black", linewidth=2, label="function")
axes.plot(grid, model, label="τ = 0")
axes.plot(current, value, "ks", label="current point")
axes.set(xlabel="thickness of the corner element", ylabel="compliance / limit")
axes.set_ylim(function.min() - 0.05, function.max() + 0.05)
axes.legend()
plt.close(figure)
figure
