"""Joins a stage's expressions to the mechanics by the chain rule, in the form IPOPT takes."""

import casadi as ca
import numpy as np

from fmo_model.extending import Constraint, Expression, Floats

from .lowering import Lowering
from .mechanics import Mechanics


class Program:
    """The unknowns are those of the mechanics, then the lifted ones.

    The constraints are the mechanics' equalities, then the stage's inequalities and equalities.
    ``functions``, ``derivatives`` and ``limits`` are what ``casadi.nlpsol`` takes.
    """

    def __init__(self, mechanics: Mechanics, stage: Lowering) -> None:
        self.lifted_start = np.concatenate([[], *(each.start for each in stage.lifted)])
        floors = [np.full(len(each.start), each.lower) for each in stage.lifted]
        rows = [np.full(each.numel(), -np.inf) for each in stage.inequalities]
        rows += [np.zeros(each.numel()) for each in stage.equalities]
        self.limits: dict[str, Floats] = {
            "lbx": np.concatenate([mechanics.lower, *floors]),
            "ubx": np.r_[mechanics.upper, np.full(len(self.lifted_start), np.inf)],
            "lbg": np.concatenate([mechanics.right_sides, *rows]),
            "ubg": np.concatenate([mechanics.right_sides, *map(np.zeros_like, rows)]),
        }
        self._stage, self._equalities = stage, mechanics.equalities
        self.functions, self.derivatives = _compose(mechanics, stage)

    def multipliers(self, on_constraints: Floats) -> dict[Constraint | Expression, Floats]:
        """The problem's, from a solver's ``lam_g``."""
        return self._stage.multipliers(on_constraints[self._equalities :])


def _compose(mechanics: Mechanics, stage: Lowering) -> tuple[ca.Function, dict[str, ca.Function]]:
    """With F(y(x)) for the stage, ∇F = JᵀF′ and ∇²F = JᵀF″J + Σ F′ᵢ·∇²yᵢ."""
    y = ca.vertcat(stage.responses, *(each.unknowns for each in stage.lifted))
    lifted, split = y.numel() - mechanics.responses, mechanics.equalities
    outer = ca.densify(ca.vertcat(stage.objective, *stage.inequalities, *stage.equalities))
    objective, rows = outer[0], outer[1:, 0]

    x, parameters = ca.MX.sym("x", mechanics.size + lifted), ca.MX.sym("p", 0)
    own, extra = ca.vertsplit(x, [0, mechanics.size, x.numel()])
    left, responses = mechanics.values(own)
    left_jacobian, response_jacobian = mechanics.jacobians(own)
    inner, chain = ca.vertcat(responses, extra), ca.diagcat(response_jacobian, ca.MX.eye(lifted))

    def at_x(expression: ca.SX) -> ca.MX:
        return ca.Function("stage", [y], [expression])(inner)

    f, g = at_x(objective), ca.vertcat(left, at_x(rows))
    gradient = ca.densify(at_x(ca.jacobian(objective, y)) @ chain).T
    jacobian = ca.vertcat(
        ca.horzcat(left_jacobian, ca.MX(split, lifted)), at_x(ca.jacobian(rows, y)) @ chain
    )

    weights = ca.SX.sym("weights", outer.numel())
    second, first = ca.hessian(ca.dot(weights, outer), y)
    on_f, on_g = ca.MX.sym("on_f"), ca.MX.sym("on_g", g.numel())
    on_left, on_rows = ca.vertsplit(on_g, [0, split, g.numel()])
    slopes = ca.Function("slopes", [y, weights], [second, ca.densify(first)])
    bend, slope = slopes(inner, ca.vertcat(on_f, on_rows))
    hessian = ca.diagcat(mechanics.hessian(own, on_left, slope), ca.MX(lifted, lifted))
    if bend.nnz():
        hessian += ca.triu(chain.T @ (bend @ chain))

    point = [x, parameters]
    return ca.Function("program", point, [f, g], ["x", "p"], ["f", "g"]), {
        "grad_f": ca.Function("gradient", point, [f, gradient]),
        "jac_g": ca.Function("jacobian", point, [g, jacobian]),
        "hess_lag": ca.Function("hessian", [*point, on_f, on_g], [hessian]),
    }
