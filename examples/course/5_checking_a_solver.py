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
# # 5. Checking a solver
#
# A solver that says "converged" has only stopped moving. There are three better reasons to believe
# it: its gradients are right, another solver agrees, and duality leaves no room for much better.

# %%
import fmo_model as fmo

body = fmo.Structure(fmo.lshape(cells=(8, 8)), [fmo.Support(fmo.where(y=1))])


def state(design):
    down = fmo.equilibrium(design, fmo.Load(fmo.where(x=1), force=(0, -1)), name="down")
    limits = [down.compliance <= 130, down.von_mises <= 17]
    return down, fmo.Problem(fmo.Minimize(design.mass), limits)


down, problem = state(fmo.FreeMaterial(body))
print(f"gradient against finite differences: {fmo.check_gradient(down.von_mises):.0e}")

# %% [markdown]
# ## A second opinion
#
# IPOPT shares no iteration with PENSCP. It keeps the displacements as unknowns and uses second
# derivatives. Each result is judged by a fresh analysis of its design, whoever produced it.

# %%
ours, theirs = problem.solve("penscp"), problem.solve("ipopt", "direct")
print(f"PENSCP {ours.mass:.5f}, IPOPT {theirs.mass:.5f}")

# %% [markdown]
# ## A proof
#
# Both solvers are local, and could agree on a poor local optimum. Let the stress be any field in
# equilibrium, whether or not a displacement produces it, and the problem becomes convex. Its
# optimum can only be lighter. Any point of its dual gives a lower bound, in closed form.
# `sdp-relaxation` solves the same relaxation by an interior-point method, as a check.

# %%
for name, design in {"FMO": fmo.FreeMaterial(body), "VTS": fmo.Thickness(body)}.items():
    _, problem = state(design)
    result, relaxed = problem.solve(), problem.solve("sdp-relaxation")
    print(
        f"{name}: bound {result.lower_bound:.5f} ≤ relaxation {relaxed.mass:.5f} "
        f"≤ design {result.mass:.5f}; gap {result.gap:.2%}"
    )

# %% [markdown]
# The FMO design is proved within half a percent of the global optimum. The VTS gap is wide, but
# that need not mean a poor design: the relaxation may steer stress in ways that no isotropic sheet
# can. The same dual also proves when there is no design at all.

# %%
too_low = fmo.Problem(
    fmo.Minimize(down.variable.mass), [down.compliance <= 130, down.von_mises <= 6]
)
print(too_low.solve().message)

# %% [markdown]
# ## Exercise
#
# Solve the VTS problem with IPOPT, and with `bound=False`, which starts PENSCP from the solid
# design. Does either find a lighter design inside the gap? Then plot the gap against the stress
# limit, from 14 to 30. Why does it close?
