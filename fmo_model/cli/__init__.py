"""The ``fmo`` command."""

from .app import main

__all__ = ["main"]
