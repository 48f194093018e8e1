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
# # 7. Benchmarking a formulation of your own
#
# One problem cannot tell which formulation is better, since each has problems that suit it. Here we
# write one, and rank it on several problems of the collection.
#
# Our idea is a cubic penalty, which is smoother than the quadratic one. A formulation is asked for
# one stage after another, until it answers `None`. Each of our stages has ten times the weight of
# the last.

# %%
from dataclasses import dataclass

from PIL import Image

import fmo_model as fmo


@dataclass(frozen=True)
class Cubic(fmo.Formulation):
    stages: int = 2
    name = "cubic"

    def next_stage(self, problem, last, memory):
        memory["stage"] = stage = memory.get("stage", 0) + 1
        if stage > self.stages:
            return None
        terms = [(fmo.pos(each.excess) ** 3).sum() for each in problem.vector_constraints]
        objective = problem.objective.expression + 10**stage * sum(terms)
        return fmo.Stage(fmo.Problem(fmo.Minimize(objective), problem.scalar_constraints))


# %% [markdown]
# We enter it twice, with few stages and with many, against two built-in formulations. The names are
# those that `fmo example` lists. The folder gets the tables, the report and `profile.png`.

# %%
problems = ["lbracket-vts-small", "mbb-vts-small", "hole-vts-small"]
rivals = [Cubic(stages=2), Cubic(stages=5), "augmented", "pnorm"]
ranking = fmo.benchmark(problems, formulations=rivals, recheck=False, out="lesson7")
print(ranking)

# %% [markdown]
# Judged by mass alone, two stages would win. But those designs are light because they break their
# limits, so they solve nothing.

# %%
for row in ranking.rows("runs"):
    if row["problem"] == "mbb-vts-small":
        print(
            f"{row['method']:24} mass {row['objective']:.5f}  over a limit by {row['excess']:.2%}  "
            f"{row['outcome']}"
        )

# %% [markdown]
# Among the runs that do solve a problem, cost decides. Divide each one's cost by the least cost of
# any method on that problem. A ratio of 1 is the winner, and a problem that is not solved has an
# infinite ratio. Linear solves are a cost that does not depend on the computer.

# %%
for method, ratios in ranking.ratios("vts", "linear_solves").items():
    print(f"{method:24} {ratios.round(1)}")

# %% [markdown]
# A performance profile draws, for each τ, the share of the problems with a ratio of at most τ. Find
# these numbers in its steps.

# %%
Image.open("lesson7/profile.png").convert("RGB")

# %% [markdown]
# ## Exercise
#
# Run the benchmark on the same three problems in FMO, such as `"mbb-fmo-small"`. Does the ranking
# last? Pass `within=0.05`: which method can gain, and why? Then make the penalty aim a little below
# the limit, at `each.excess + 0.002`. How many stages does it need now?
