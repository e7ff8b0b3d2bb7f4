"""Asymptotes for subexponential service times, where one large job causes a long delay.

Only the heavy parts of a law count. Equation numbers are those of Boxma et al. (2004).
"""

from __future__ import annotations

import sympy as sp

from derivations.laws import Law
from derivations.symbols import lam, rho, x


def heavy_parts(law: Law) -> list[tuple[sp.Expr, sp.Expr, Law]]:
    """The named laws in it that have no MGF, each after its probability and its delay."""
    if not law._parts:
        return [(sp.S.One, sp.S.Zero, law)] if law._is_subexponential else []
    return [
        (weight * share, delay + later, heavy)
        for weight, delay, part in law._placed_parts
        for share, later, heavy in heavy_parts(part)
    ]


def is_insensitive(law: Law) -> bool:
    """Whether P(B > x + √x) ~ P(B > x), so that the other jobs' fluctuations do not matter."""
    return law._is_subexponential and all(part._is_insensitive for _, _, part in heavy_parts(law))


def start(law: Law) -> sp.Expr:
    """The size from which the formulas of the heavy parts hold."""
    return sp.Max(*(delay + part.support[0] for _, delay, part in heavy_parts(law)))


def long_wait(law: Law) -> sp.Expr:
    """FCFS, by (1.3): ρ/(1 − ρ) times the tail of the residual service time."""
    excess = sp.Add(*(w * part.excess(x - delay) for w, delay, part in heavy_parts(law)))
    return lam * excess / (1 - rho)


def long_stay(law: Law, size: sp.Expr = (1 - rho) * x) -> sp.Expr:
    """A job so large that it takes x at the rate 1 − ρ which the others leave it."""
    return sp.Add(*(w * part.tail(size - delay) for w, delay, part in heavy_parts(law)))


def long_busy_period(law: Law) -> sp.Expr:
    """By (2.6) and Remark 2.1: any of its 1/(1 − ρ) jobs, on average, may be that one."""
    return long_stay(law) / (1 - rho)
