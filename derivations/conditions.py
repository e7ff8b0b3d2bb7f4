"""The conditions on parameters, as relations that are `true` where numbers already meet them."""

from __future__ import annotations

import sympy as sp

from derivations.laws import Erlang, HyperExponential, Law, PhaseType, Uniform
from derivations.laws.heavy import PowerTailed

Conditions = tuple[sp.Basic, ...]


def whole(value: sp.Expr) -> sp.Basic:
    return sp.Eq(sp.floor(value), value)


def of_law(law: Law) -> Conditions:
    """What a law's constructor asks of numbers."""
    if not any(value.free_symbols for value in sp.flatten(law.arguments)):
        return ()
    if isinstance(law, Uniform):
        return law.a >= 0, law.a < law.b
    if isinstance(law, PhaseType):
        start = (*(weight >= 0 for weight in law.alpha), sp.Eq(sp.Add(*law.alpha), 1))
        if isinstance(law, HyperExponential):
            return *start, *(rate > 0 for rate in law.rates)
        entries = (
            rate < 0 if i == j else rate >= 0
            for i, row in enumerate(law.T)
            for j, rate in enumerate(row)
        )
        return *start, *entries, *(sp.Add(*row) <= 0 for row in law.T)
    positive = tuple(value > 0 for value in law.parameters)
    return *positive, *has_moment(law, 1), *([whole(law.k)] if isinstance(law, Erlang) else [])


def has_moment(law: Law, order: int) -> Conditions:
    return (law.index > order,) if isinstance(law, PowerTailed) else ()
