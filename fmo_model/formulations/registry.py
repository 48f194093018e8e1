"""The built-in formulations by name."""

from ..checks import require_choice, require_type
from .active_set import ActiveSet
from .aggregated import KS, PNorm, Regional
from .augmented import Augmented
from .base import Formulation
from .direct import Direct
from .epsilon import Epsilon
from .penalty import Penalty

FORMULATIONS: dict[str, type[Formulation]] = {
    kind.name: kind
    for kind in (Direct, ActiveSet, PNorm, Penalty, Augmented, KS, Epsilon, Regional)
}


def find_formulation(formulation: str | Formulation) -> Formulation:
    if isinstance(formulation, str):
        return FORMULATIONS[require_choice("formulation", formulation, list(FORMULATIONS))]()
    return require_type("formulation", formulation, Formulation)
