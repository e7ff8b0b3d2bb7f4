"""Estimates by simulation. The samplers know the queues' rules, and none of their formulas."""

from numerics.simulation.api import simulate
from numerics.simulation.estimate import Estimate, Estimates, SimulationWarning

__all__ = ["Estimate", "Estimates", "SimulationWarning", "simulate"]
