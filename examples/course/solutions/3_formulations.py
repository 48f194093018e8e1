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
# # Solution 3
#
# At the penalty's optimum its slope, which is κ times the excess up to a factor, stands in for the
# limit's multiplier. That tends to the true one as κ grows. So κ times the excess levels off.

# %%
import fmo_model as fmo

body = fmo.Structure(fmo.lshape(cells=(16, 16)), [fmo.Support(fmo.where(y=1))])
E = fmo.FreeMaterial(body)
down = fmo.equilibrium(E, fmo.Load(fmo.where(x=1), force=(0, -1)), name="down")
problem = fmo.Problem(fmo.Minimize(E.mass), [down.compliance <= 130, down.von_mises <= 22])

products = []
for kappa in (10, 100, 1000, 3000):
    result = problem.solve(formulation=fmo.Penalty(initial=kappa, stages=1), recheck=False)
    products.append(kappa * (excess := result.constraints[1].excess))
    print(f"κ = {kappa:4}: excess {excess:.3%}, κ·excess {products[-1]:.3f}")
assert 0.8 < products[-1] / products[-2] < 1.25

# %% [markdown]
# The KS function is scaled so that the true peak meets the limit. Like the p-norm it also pushes
# down stresses that are below the limit, so its design is feasible and too heavy.

# %%
direct, extra = problem.solve(formulation="direct", recheck=False), {}
for sharpness in (16, 32, 64, 128):
    result = problem.solve(formulation=fmo.KS(sharpness=sharpness), recheck=False)
    extra[sharpness] = result.mass / direct.mass - 1
    print(
        f"sharpness {sharpness:3}: {extra[sharpness]:+.2%} of mass, limits met: {result.limits_met}"
    )
print("within 0.5 % from a sharpness of", min(x for x in extra if extra[x] <= 0.005))
assert extra[16] > 0.005 > extra[128] > -0.001
