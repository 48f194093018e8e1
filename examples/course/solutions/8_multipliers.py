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
# # Solution 8
#
# A multiplier is a slope, so it predicts a small step. As one element's limit is eased, its
# neighbours take over the price, and at last the limit no longer binds there. So a large step saves
# less than the slope promises.

# %%
import numpy as np

import fmo_model as fmo

body = fmo.Structure(fmo.lshape(cells=(16, 16)), [fmo.Support(fmo.where(y=1))])
E = fmo.FreeMaterial(body)
down = fmo.equilibrium(E, fmo.Load(fmo.where(x=1), force=(0, -1)))
stiff, strong = down.compliance <= 130, down.von_mises <= 17


def solve(*limits):
    return fmo.Problem(fmo.Minimize(E.mass), limits).solve(recheck=False)


result = solve(stiff, strong)
prices, ratios = result.multipliers[strong], []
for more in (0.02, 0.5):
    eased = np.where(prices == prices.max(), 17 * more, 0)
    predicted, saved = prices @ eased, result.mass - solve(stiff, down.von_mises <= 17 + eased).mass
    print(f"{more:.0%} more in one element: predicted {predicted:.2e}, saved {saved:.2e}")
    ratios.append(saved / predicted)
assert 0.85 < ratios[0] < 1.02 and ratios[1] < 0.6

# %% [markdown]
# A multiplier is per unit of the limit as it is written. One unit of the ratio is 130 of
# compliance.

# %%
relative = down.compliance / 130 <= 1
factor = solve(relative, strong).multipliers[relative] / result.multipliers[stiff]
print(f"its multiplier is {factor:.0f} times as large")
assert abs(factor / 130 - 1) < 0.01
