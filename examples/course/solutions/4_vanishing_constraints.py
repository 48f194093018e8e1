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
# # Solution 4
#
# Density times strain fades as an element empties, just as stress does. So void is free of the
# limit.

# %%
import warnings

import fmo_model as fmo

warnings.simplefilter("ignore", fmo.Notice)
body = fmo.Structure(fmo.lshape(cells=(16, 16)), [fmo.Support(fmo.where(y=1))])
load = fmo.Load(fmo.where(x=1), force=(0, -1))


def cut_peak(design, response, formulation="augmented"):
    """The mass with the peak cut to 60 %, and the void elements in which the limit binds."""
    down = fmo.equilibrium(design, load)
    local, objective = response(down), fmo.Minimize(design.mass)
    free = fmo.Problem(objective, [down.compliance <= 130]).solve(recheck=False)
    limit = 0.6 * free.value(local).max()
    problem = fmo.Problem(objective, [down.compliance <= 130, local <= limit])
    result = problem.solve(formulation=formulation, recheck=False)
    return result.mass, ((result.value(local) >= 0.99 * limit) & (result.density < 0.05)).sum()


rho = fmo.Thickness(body)
plain, in_void = cut_peak(rho, lambda case: case.strain)
_, still_in_void = cut_peak(rho, lambda case: rho.density * case.strain)
print(f"strain binds in {in_void} void elements, and density times strain in {still_in_void}")
assert in_void > 0 == still_in_void

# %% [markdown]
# `epsilon` ends on the same problem by another path. That can lead to another local optimum, but
# here there is next to nothing to gain.

# %%
relaxed, _ = cut_peak(rho, lambda case: case.strain, "epsilon")
print(f"mass {plain:.4f} by augmented, and {relaxed:.4f} by epsilon")
assert abs(relaxed / plain - 1) < 0.01

# %% [markdown]
# No mass moves by much. The lower bound's own mass goes, and FMO has the most of that: two idle
# eigenvalues in every element, and three in void. But the extra mass of the two strain limits
# stays. However soft void is, its neighbours drag it along, so a smaller bound does not free it.

# %%
models = {
    "FMO, stress": (fmo.FreeMaterial, {}, lambda case: case.von_mises),
    "FMO, strain": (fmo.FreeMaterial, {}, lambda case: case.strain),
    "VTS, by density": (fmo.Thickness, {}, lambda case: case.von_mises),
    "VTS, by thickness": (
        fmo.Thickness,
        {"stress_measure": "thickness"},
        lambda case: case.von_mises,
    ),
}
change = {}
for name, (model, options, response) in models.items():
    before, after = (cut_peak(model(body, lower=x, **options), response)[0] for x in (1e-3, 1e-6))
    change[name] = after / before - 1
    print(f"{name:18} mass {before:.4f} → {after:.4f}, {change[name]:+.1%}")
assert all(-0.02 < x < 0.002 for x in change.values())
assert min(change, key=change.get).startswith("FMO")
