"""Newton's method: a primal-dual interior-point method on the design alone."""

from .backend import Newton

__all__ = ["Newton"]
