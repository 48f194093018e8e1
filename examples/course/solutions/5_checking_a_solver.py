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
# # Solution 5
#
# Another solver and another start come to the same mass. That proves nothing, but it suggests that
# the wide gap is the bound's doing.

# %%
import matplotlib.pyplot as plt

import fmo_model as fmo

rho = fmo.Thickness(fmo.Structure(fmo.lshape(cells=(8, 8)), [fmo.Support(fmo.where(y=1))]))
down = fmo.equilibrium(rho, fmo.Load(fmo.where(x=1), force=(0, -1)))


def problem(stress):
    return fmo.Problem(fmo.Minimize(rho.mass), [down.compliance <= 130, down.von_mises <= stress])


ours = problem(17).solve()
others = {
    "IPOPT": problem(17).solve("ipopt", "direct"),
    "solid start": problem(17).solve(bound=False),
}
for name, other in others.items():
    print(f"{name}: {other.mass / ours.mass - 1:+.2%} of mass, within a gap of {ours.gap:.1%}")
    assert abs(other.mass / ours.mass - 1) < 0.002

# %% [markdown]
# The relaxation drops compatibility, which matters only to the stress limits. Once they no longer
# bind, the problem is the convex one of compliance alone, and duality leaves no gap.

# %%
results = {stress: problem(stress).solve(recheck=False) for stress in range(14, 31, 2)}
gaps = {stress: 100 * result.gap for stress, result in results.items() if result.limits_met}
print({stress: round(gap, 2) for stress, gap in gaps.items()})
assert gaps[16] > 1 and gaps[30] <= 0.1 and results[30].constraints[1].active == 0

figure, axes = plt.subplots(layout="constrained")
axes.plot(list(gaps), list(gaps.values()), "o-")
axes.set(xlabel="stress limit", ylabel="gap in %")
plt.close(figure)
figure
