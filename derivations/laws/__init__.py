"""Service and interarrival laws. A new law is one module and one entry in `LAWS`."""

from derivations.laws.base import Law
from derivations.laws.bounded import Deterministic, Uniform
from derivations.laws.gamma import Erlang, Exponential, Gamma
from derivations.laws.general import General
from derivations.laws.heavy import Lomax, Pareto
from derivations.laws.phase_type import HyperExponential, PhaseType

LAWS: tuple[type[Law], ...] = (
    Exponential,
    Deterministic,
    Erlang,
    HyperExponential,
    PhaseType,
    Gamma,
    Uniform,
    Pareto,
    Lomax,
)

__all__ = [
    "LAWS",
    "Deterministic",
    "Erlang",
    "Exponential",
    "Gamma",
    "General",
    "HyperExponential",
    "Law",
    "Lomax",
    "Pareto",
    "PhaseType",
    "Uniform",
]
