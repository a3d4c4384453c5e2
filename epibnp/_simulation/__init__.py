"""Exact stochastic epidemics in a closed population."""

from .arguments import simulate
from .truth import Simulation

__all__ = ["Simulation", "simulate"]
