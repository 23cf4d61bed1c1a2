"""The command `mdp-inv`."""

from .app import main

__all__ = ["main"]
