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
# # Solution 1
#
# Under one load case the best material is stiff against the one stress that it meets: E is a
# multiple of σ⊗σ, plus the lower bound. So one eigenvalue leaves that bound, and the stiffest
# direction is that of the larger principal stress. It is ill defined in void and under pure shear.

# %%
import numpy as np

import fmo_model as fmo

body = fmo.Structure(fmo.lshape(cells=(20, 20)), supports=[fmo.Support(fmo.where(y=1))])
E = fmo.FreeMaterial(body)
down = fmo.equilibrium(E, fmo.Load(fmo.where(x=1), force=(0, -1)), name="down")
side = fmo.equilibrium(E, fmo.Load(fmo.where(x=1), force=(1, 0)), name="side")
one = fmo.Problem(fmo.Minimize(E.mass), [down.compliance <= 130]).solve()

dense, stress = one.density > 0.05, one.cases[0].stress
stiffest = np.linalg.eigh(one.elasticity).eigenvectors[..., -1]
cosines = abs((stiffest * stress).sum(axis=1)) / np.linalg.norm(stress, axis=1)
print(
    f"E's first eigenvector is the stress in {np.mean(cosines[dense] > 0.99):.0%} of the material"
)
assert np.mean(cosines[dense] > 0.99) > 0.95
one.plot("material")

# %%
one.plot("principal")

# %% [markdown]
# A second case brings a second stress, and E needs stiffness in the plane that the two span. The
# third eigenvalue stays at its bound, since no case would use it.

# %%
two = fmo.Problem(fmo.Minimize(E.mass), [down.compliance <= 130, side.compliance <= 40]).solve()
for cases, result in enumerate((one, two), 1):
    values = np.linalg.eigvalsh(result.elasticity[result.density > 0.05])
    ranks = (values > 3 * E.lower).sum(axis=1)
    print(
        f"{cases} case(s): elements with 0, 1, 2, 3 eigenvalues off the bound:",
        np.bincount(ranks, minlength=4),
    )
    assert np.median(ranks) == ranks.max() == cases
