"""PENSCP: sequential convex programming over many small matrix blocks."""

from .backend import Penscp, PenscpClarabel
from .standalone import minimize

__all__ = ["Penscp", "PenscpClarabel", "minimize"]
