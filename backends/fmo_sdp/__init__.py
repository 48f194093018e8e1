"""Convex problems in one conic solve, through CVXPY and Clarabel."""

from .backend import Sdp, SdpRelaxation

__all__ = ["Sdp", "SdpRelaxation"]
