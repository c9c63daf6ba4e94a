"""Recordings with known truth, for the demo, tutorials and tests."""

from .scene import Simulation, simulate

__all__ = ["Simulation", "simulate"]
