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
# # 3. Five ways to state a stress limit
#
# A stress limit is one constraint per element, and each has a gradient over all elements.
#
# | formulation | what the solver sees | adjoint solves per iteration |
# | --- | --- | --- |
# | `direct` | every constraint | one per element |
# | `active-set` | those near their limit | one per element in the set |
# | `pnorm` | one smooth peak | one |
# | `penalty` | a price on the squared excess | one |
# | `augmented` | the penalty, shifted by multipliers | one |
#
# The package has three more: `ks` is in the exercise, `epsilon` in lesson 4, and `regional` in the
# manual.

# %%
import fmo_model as fmo

body = fmo.Structure(fmo.lshape(cells=(16, 16)), [fmo.Support(fmo.where(y=1))])
E = fmo.FreeMaterial(body)
down = fmo.equilibrium(E, fmo.Load(fmo.where(x=1), force=(0, -1)), name="down")
problem = fmo.Problem(fmo.Minimize(E.mass), [down.compliance <= 130, down.von_mises <= 22])


def show(label, formulation):
    result = problem.solve(formulation=formulation)
    print(
        f"{label:12} {result.status:16} mass {result.mass:.5f}  "
        f"peak/limit {result.cases[0].peak_stress / 22:.4f}  "
        f"{result.iterations:4} iterations  {result.adjoint_solves:5} adjoint solves"
    )


for name in ("direct", "active-set", "pnorm", "penalty", "augmented"):
    show(name, name)

# %% [markdown]
# Three of them solve the problem as stated. The p-norm errs on the safe side, because it also
# pushes down stresses that are below the limit. The penalty errs on the other side: it trades a
# little excess for mass, and the status says so. Both errors shrink as their parameter grows.

# %%
for p in (4, 16, 64):
    show(f"p = {p}", fmo.PNorm(p=p))
for kappa in (10, 300, 10_000):
    show(f"κ = {kappa}", fmo.Penalty(initial=kappa, stages=1))

# %% [markdown]
# ## Exercise
#
# The penalty's excess should fall as 1/κ. Check that with more values of κ. Then try
# `fmo.KS(sharpness=16)`, another smooth peak, and find the sharpness at which it comes within 0.5 %
# of `direct`. On which side of the optimum does it err?
