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
# # 4. Stress against strain, and vanishing constraints
#
# Stress is stiffness times strain, so it fades as an element empties. Strain does not: void is
# dragged along by its neighbours. A strain limit therefore binds where there is no material. Such a
# constraint ought to vanish with its element, hence the name (section 3.1 of the paper).
#
# A sheet's stress has both kinds. As a density, ρ gives the stress ρE₀e. As a thickness it gives
# E₀e, which is a strain in disguise.

# %%
import warnings

import fmo_model as fmo

warnings.simplefilter("ignore", fmo.Notice)  # the solver would remind us of this lesson
body = fmo.Structure(fmo.lshape(cells=(16, 16)), [fmo.Support(fmo.where(y=1))])
load = fmo.Load(fmo.where(x=1), force=(0, -1))


def cut_peak(design, response):
    """Solve without a local limit, then with the peak of the response cut by a quarter."""
    down = fmo.equilibrium(design, load, name="down")
    local, objective = getattr(down, response), fmo.Minimize(design.mass)
    free = fmo.Problem(objective, [down.compliance <= 130]).solve()
    limit = 0.75 * free.value(local).max()
    result = fmo.Problem(objective, [down.compliance <= 130, local <= limit]).solve()
    active = result.value(local) >= 0.99 * limit
    thin = result.density < 0.1 * result.density.max()
    print(
        f"  {result.status}: {result.mass / free.mass - 1:.1%} more mass; {active.sum()} elements "
        f"at the limit, {(active & thin).sum()} of them nearly void"
    )
    return result


print("FMO, stress")
cut_peak(fmo.FreeMaterial(body), "von_mises")
print("FMO, strain")
cut_peak(fmo.FreeMaterial(body), "strain")
print("VTS, stress by density")
by_density = cut_peak(fmo.Thickness(body, stress_measure="density"), "von_mises")
print("VTS, stress by thickness")
by_thickness = cut_peak(fmo.Thickness(body, stress_measure="thickness"), "von_mises")

# %% [markdown]
# By density the limit binds at the corner, in solid material. Compare where it binds by thickness.

# %%
figure = by_density.plot("active")
figure.savefig("lesson4-density.png")
figure

# %%
figure = by_thickness.plot("active")
figure.savefig("lesson4-thickness.png")
figure

# %% [markdown]
# ## Exercise
#
# Limit `design.density * down.strain` instead of the strain. Does the limit still bind in void?
# Then set `lower=1e-6` in each design above. Which results move, and why?
