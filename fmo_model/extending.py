"""All that a back end or a response may import beyond ``fmo_model`` itself. Ours use no more.

The manual's page on extending describes the names that a user's own code is likely to need.
"""

from .arrays import Floats, Indices, Mask
from .blocks.algebra import compose, congruence, eigen, inner, shifted, trace
from .blocks.bounds import BlockBounds
from .blocks.hyperbolic import HyperbolicModel
from .blocks.kkt import SMALL_KKT_ERROR, kkt_error
from .blocks.momentum import extrapolate, nesterov, smoothing, square_root
from .blocks.separable import ReciprocalModel, Solution, solve_dual
from .checks import require_choice, require_number, require_type
from .fem.factorization import Factorizer
from .fem.mandel import basis as mandel_basis
from .fem.model import Property
from .limits import available_memory
from .schema import Record
from .solving.conic import ConicReport, require_clarabel_options, run_clarabel, run_solver
from .solving.returned import judge_design
from .solving.run import Run
from .solving.stoppable import call_stoppably, check_stop
from .solving.termination import Stop
from .symbolic.constraint import Constraint, terms
from .symbolic.equilibrium import Equilibrium
from .symbolic.expression import Constant, Expression, Index, Operation
from .symbolic.linear import NotLinear
from .symbolic.responses import (
    CaseResponse,
    ElementMeasure,
    Quantities,
    Response,
    Slopes,
    Unsupported,
)
from .symbolic.variables import DesignVariable

__all__ = [
    "SMALL_KKT_ERROR",
    "BlockBounds",
    "CaseResponse",
    "ConicReport",
    "Constant",
    "Constraint",
    "DesignVariable",
    "ElementMeasure",
    "Equilibrium",
    "Expression",
    "Factorizer",
    "Floats",
    "HyperbolicModel",
    "Index",
    "Indices",
    "Mask",
    "NotLinear",
    "Operation",
    "Property",
    "Quantities",
    "ReciprocalModel",
    "Record",
    "Response",
    "Run",
    "Slopes",
    "Solution",
    "Stop",
    "Unsupported",
    "available_memory",
    "call_stoppably",
    "check_stop",
    "compose",
    "congruence",
    "eigen",
    "extrapolate",
    "inner",
    "judge_design",
    "kkt_error",
    "mandel_basis",
    "nesterov",
    "require_choice",
    "require_clarabel_options",
    "require_number",
    "require_type",
    "run_clarabel",
    "run_solver",
    "shifted",
    "smoothing",
    "solve_dual",
    "square_root",
    "terms",
    "trace",
]
