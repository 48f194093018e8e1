"""The settings of the algorithm, and everything that it remembers between iterations."""

from dataclasses import dataclass, field

import numpy as np

from fmo_model.extending import Floats, Record, require_choice, require_number, require_type

from .approximations import APPROXIMATIONS


@dataclass(frozen=True, kw_only=True)
class Options:
    """``theta`` is the paper's ϑ, ``objective_tolerance`` its ε₁ and ``kkt_tolerance`` its ε₂.

    ε₁ bounds the relative change of the objective per iteration, over the last 15 iterations.
    With the hyperbolic ``approximation`` and no ``acceleration``, it is Algorithm 1 as printed.
    """

    acceleration: bool = True
    theta: float = 2.0
    objective_tolerance: float = 2e-6
    kkt_tolerance: float = 5e-5
    approximation: str = "reciprocal"

    def __post_init__(self) -> None:
        require_type("acceleration", self.acceleration, bool)
        name = require_choice("approximation", self.approximation, list(APPROXIMATIONS))
        object.__setattr__(self, "approximation", name)
        require_number("theta", self.theta, above=1)
        require_number("objective_tolerance", self.objective_tolerance, above=0)
        require_number("kkt_tolerance", self.kkt_tolerance, above=0)


@dataclass(frozen=True, eq=False)
class Secant:
    """Where a step began; and per block its squared length, and the curvature of the model."""

    blocks: Floats
    gradient: Floats
    length: Floats
    expected: Floats


@dataclass
class State:
    """What one iteration leaves to the next."""

    multipliers: Floats  # one per constraint
    inflation: Floats  # one per function: the factor on its τ
    penalty: float = 10.0  # η of the search for a feasible point
    kkt_error: float = 1.0
    unit: float = 1.0  # the objective's present scale
    objectives: list[float] = field(default_factory=list)  # the last few

    # The rest belongs to the acceleration.
    age: float = 0  # iterations along the schedule of the smoothing
    streak: float = 0  # iterations for which momentum has built up
    root: Floats | None = None  # square roots of the last subproblem's solution
    damping: Floats | None = None  # one per block: added to the objective's τ
    secant: Secant | None = None  # of the last step

    @classmethod
    def fresh(cls, constraints: int) -> "State":
        return cls(np.zeros(constraints), np.ones(1 + constraints))


STATE = Record(
    State,
    "multipliers caution penalty kkt_error unit objectives age streak root damping",
    attributes={"caution": "inflation"},
    secant=Record(Secant, "blocks gradient length expected"),
)
