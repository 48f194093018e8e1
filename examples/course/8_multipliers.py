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
# # 8. Multipliers: the price of a limit
#
# At an optimum the objective's gradient is balanced by those of the limits that bind, each times
# its Lagrange multiplier. That number is a price. Ease the limit by a little δ, and the optimum
# falls by the multiplier times δ. So one solve tells what many others would find.

# %%
import numpy as np

import fmo_model as fmo

body = fmo.Structure(fmo.lshape(cells=(16, 16)), [fmo.Support(fmo.where(y=1))])
E = fmo.FreeMaterial(body)
down = fmo.equilibrium(E, fmo.Load(fmo.where(x=1), force=(0, -1)), name="down")


def solve(compliance=130, stress=17):
    limits = [down.compliance <= compliance, down.von_mises <= stress]
    return fmo.Problem(fmo.Minimize(E.mass), limits).solve(recheck=False)


result = solve()
on_compliance = result.multipliers[down.compliance <= 130]
on_stress = result.multipliers[down.von_mises <= 17]
print(f"mass {result.mass:.5f}; {on_stress.size} stress limits, each with its own multiplier")

# %% [markdown]
# ## Check them
#
# Move each limit a little both ways, and solve again. The stress limit moves in all elements at
# once, so its price is the sum of theirs.

# %%
slopes = {
    "compliance": (on_compliance, (solve(compliance=129).mass - solve(compliance=131).mass) / 2),
    "stress": (on_stress.sum(), (solve(stress=16.9).mass - solve(stress=17.1).mass) / 0.2),
}
for name, (multiplier, slope) in slopes.items():
    print(
        f"{name:10} multiplier {multiplier:.3e}, slope {slope:.3e}: ratio {multiplier / slope:.2f}"
    )

# %% [markdown]
# The two are in different units: mass per compliance, and mass per stress. To compare them, ask
# what 1 % of each limit is worth.

# %%
print(f"1 % more compliance saves {on_compliance * 130 / result.mass:.2f} % of the mass")
print(f"1 % more stress saves {on_stress.sum() * 17 / result.mass:.2f} %")

# %% [markdown]
# ## Where the stress limit costs mass
#
# A limit that does not bind has no price: that is complementarity. But those that bind are far from
# equal. Compare the elements at the limit with the elements that pay for it.

# %%
usage, shares = result.value(down.von_mises) / 17, np.sort(on_stress)[::-1] / on_stress.sum()
print(
    f"{(usage > 0.99).sum()} elements are at the limit; the dearest 3 bear {shares[:3].sum():.0%}"
)
print(f"all the others bear {on_stress[usage <= 0.99].sum() / on_stress.sum():.0%}")
figure = result.plot("active")
figure.savefig("lesson8-active.png")
figure

# %%
figure = result.plot("multipliers")
figure.savefig("lesson8-multipliers.png")
figure

# %% [markdown]
# That is advice for a designer: a stronger insert or a rounded corner pays where the discs are
# large, and nowhere else.

# %% [markdown]
# ## Exercise
#
# A limit can be an array. Allow 2 % more stress in the dearest element alone. Predict the saving,
# and then solve. Then allow 50 % more there: why does the prediction fail, and on which side?
# Last, write the compliance limit as `down.compliance / 130 <= 1`. What is its multiplier now?
