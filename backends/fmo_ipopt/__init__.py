"""The whole problem as one nonlinear program, through CasADi and IPOPT."""

from .backend import Ipopt

__all__ = ["Ipopt"]
