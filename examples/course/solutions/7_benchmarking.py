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
# # Solution 7
#
# The formulation gets a `margin`, by which it aims below the limit.

# %%
from dataclasses import dataclass

import fmo_model as fmo


@dataclass(frozen=True)
class Cubic(fmo.Formulation):
    stages: int = 2
    margin: float = 0.0
    name = "cubic"

    def next_stage(self, problem, last, memory):
        memory["stage"] = stage = memory.get("stage", 0) + 1
        if stage > self.stages:
            return None
        terms = [(fmo.pos(x.excess + self.margin) ** 3).sum() for x in problem.vector_constraints]
        objective = problem.objective.expression + 10**stage * sum(terms)
        return fmo.Stage(fmo.Problem(fmo.Minimize(objective), problem.scalar_constraints))


# %% [markdown]
# In FMO two stages still break the limits, so they stay last. A wider `within` forgives mass, and
# never a broken limit. So only a method that errs on the safe side can gain from it: the p-norm.

# %%
problems = ["lbracket-fmo-small", "mbb-fmo-small", "hole-fmo-small"]
rivals = [Cubic(stages=2), Cubic(stages=5), "augmented", "pnorm"]
for options in ({}, {"within": 0.05}):  # the second call finds the first one's runs
    ranking = fmo.benchmark(
        problems, formulations=rivals, recheck=False, out="solution7", **options
    )
    print(ranking)
    outcomes = {name: [] for name in ranking.ratios("fmo", "linear_solves")}
    for row in ranking.rows("runs"):
        outcomes[row["method"]].append(row["outcome"])
    (two,), (pnorm,) = (
        [x for name, x in outcomes.items() if key in name] for key in ("=2", "pnorm")
    )
    assert "limit broken" in two
assert set(pnorm) == {"solved"}

# %% [markdown]
# The cubic's slope is 3·weight·excess², so a tenfold weight divides the excess by only √10. A
# margin of 0.2 % and the tolerance of 0.1 % allow three times the excess, which saves one stage.

# %%
body = fmo.Structure(fmo.lshape(cells=(8, 8)), [fmo.Support(fmo.where(y=1))])
rho = fmo.Thickness(body)
down = fmo.equilibrium(rho, fmo.Load(fmo.where(x=1), force=(0, -1)))
problem = fmo.Problem(fmo.Minimize(rho.mass), [down.compliance <= 130, down.von_mises <= 17])


def stages_needed(margin):
    results = (problem.solve(formulation=Cubic(n, margin), recheck=False) for n in range(1, 9))
    return next(n for n, result in enumerate(results, 1) if result.limits_met)


plain, aimed = stages_needed(0.0), stages_needed(0.002)
print(f"{plain} stages without a margin, and {aimed} with it")
assert aimed == plain - 1
