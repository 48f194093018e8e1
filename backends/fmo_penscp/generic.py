"""The paper's generic problem (P), as the algorithm sees it. It knows no finite elements."""

from typing import Protocol, Self

from fmo_model.extending import Floats


class Point(Protocol):
    """Blocks (blocks, size, size) with the functions of (P) evaluated there.

    Function 0 is the objective and the others are constraints, ≤ 0. All are scaled to order one.
    """

    @property
    def blocks(self) -> Floats: ...

    @property
    def values(self) -> Floats:
        """(functions,)"""

    @property
    def gradients(self) -> Floats:
        """(functions, blocks, size, size), symmetric; computed when first asked for."""

    @property
    def unit(self) -> float:
        """The objective's scale here: what it changes by, per relative change of the blocks."""

    def at(self, blocks: Floats) -> Self:
        """The same functions at other blocks."""
