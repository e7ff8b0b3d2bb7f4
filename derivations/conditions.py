"""The conditions on parameters, as relations that are `true` where numbers already meet them."""

from __future__ import annotations

import sympy as sp

from derivations.laws import Law

Conditions = tuple[sp.Basic, ...]


def whole(value: sp.Expr) -> sp.Basic:
    return sp.Eq(sp.floor(value), value)


def of_law(law: Law) -> Conditions:
    """What a law's constructor asks of numbers."""
    return law._conditions if law._has_symbols and law.arguments else ()


def has_moment(law: Law, order: int) -> Conditions:
    return law._has_moment(order)
