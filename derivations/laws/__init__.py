"""Service and interarrival laws. A new law is one module and one entry in `NAMED_LAWS`."""

from derivations.laws.base import Law
from derivations.laws.bounded import Deterministic, Uniform
from derivations.laws.discrete import Discrete
from derivations.laws.gamma import Erlang, Exponential, Gamma
from derivations.laws.general import General
from derivations.laws.heavy import Lomax, Pareto
from derivations.laws.lognormal import Lognormal
from derivations.laws.mix import Mix
from derivations.laws.parse import spell
from derivations.laws.phase_type import HyperExponential, PhaseType
from derivations.laws.shift import Shift
from derivations.laws.weibull import Weibull

# The classical laws: the LST, its delays and its singularity all have closed forms.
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
NAMED_LAWS: tuple[type[Law], ...] = (*LAWS, Lognormal, Weibull, Discrete, Mix, Shift)
spell(*NAMED_LAWS, General)

__all__ = [
    "LAWS",
    "NAMED_LAWS",
    "Deterministic",
    "Discrete",
    "Erlang",
    "Exponential",
    "Gamma",
    "General",
    "HyperExponential",
    "Law",
    "Lognormal",
    "Lomax",
    "Mix",
    "Pareto",
    "PhaseType",
    "Shift",
    "Uniform",
    "Weibull",
]
