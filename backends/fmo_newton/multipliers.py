"""The multipliers of a form as those of its problem, and back."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from fmo_model.extending import Constraint, Expression, Floats

from .form import Form

Key = Constraint | Expression  # a constraint, or a branch of the objective's peak


class Translation:
    """At its limit, a constraint of the form has the slope of the stated one's excess.

    So their multipliers differ only by the objective's ``scale``, and a peak's not at all.
    """

    def __init__(self, form: Form, scale: float) -> None:
        self._ends = np.cumsum([len(where) for _, where in form.sources], dtype=int)
        self._parts: list[tuple[Key, float, sparse.sparray]] = []
        for key, _ in form.sources:
            if isinstance(key, Constraint):
                self._parts.append((key, scale, form.problem.reading.limits[key].shares))
            else:
                self._parts.append((key, 1.0, sparse.eye_array(key.size, format="csr")))

    def stated(self, multipliers: Floats) -> dict[Key, Floats]:
        pairs = zip(self._parts, np.split(multipliers, self._ends), strict=False)
        return {key: unit * (shares @ own) for (key, unit, shares), own in pairs}

    def of_form(self, multipliers: Mapping[Key, Floats]) -> Floats:
        parts = (multipliers[key] @ shares.sign() / unit for key, unit, shares in self._parts)
        return np.concatenate([np.zeros(0), *parts])
