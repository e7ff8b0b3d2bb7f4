"""The waiting time as the load tends to 1, under FCFS and random order (Boxma et al. 2004, §6)."""

from __future__ import annotations

from functools import cache

import sympy as sp

from derivations.fcfs.tails import nu
from derivations.queues.fcfs import ANY_LAW, beta, in_lst_values, waiting_lst
from derivations.symbols import c, lam, rho, s, t

Delta, omega, sigma, C, y, v, a = sp.symbols("Delta omega sigma C y v a", positive=True)


def scaled_lst(correction: sp.Expr) -> sp.Expr:
    """The FCFS transform at ωΔ, if the service LST is 1 − βs + correction(s) near 0."""
    near_zero = in_lst_values(waiting_lst(ANY_LAW)).xreplace({beta: 1 - rho * s / lam + correction})
    return 1 / sp.expand(1 / near_zero).collect(s, sp.cancel).xreplace({s: omega * Delta})


def correction(finite_variance: bool) -> sp.Expr:
    """The service LST's next term. At a load of 1 the mean service time is 1/λ."""
    return (sigma**2 + 1 / lam**2) * s**2 / 2 if finite_variance else C * s**nu


def power_constant() -> sp.Expr:
    """C for P(B > x) ~ (c/x)^ν, by Lemma A.1 with n = 1."""
    return -sp.gamma(1 - nu) * c**nu


def exponent(finite_variance: bool) -> sp.Expr:
    return sp.S.One if finite_variance else nu - 1


@cache
def scale(finite_variance: bool) -> sp.Expr:
    """The Δ that makes the scaled transform 1/2 at ω = 1, and so free of ρ."""
    excess = sp.powsimp((1 / scaled_lst(correction(finite_variance)) - 1).xreplace({omega: 1}))
    coefficient = sp.factor(excess.xreplace({Delta: 1}))
    return (1 / coefficient) ** (1 / exponent(finite_variance))


def fcfs_limit(finite_variance: bool) -> sp.Expr:
    return 1 / (1 + omega ** exponent(finite_variance))


def random_order_integrand(finite_variance: bool) -> sp.Expr:
    """Lemma 6.2: the limit is the FCFS one times an independent unit exponential t."""
    return sp.exp(-t) * fcfs_limit(finite_variance).xreplace({omega: omega * t})


def exponential_tail(discipline: str) -> sp.Expr:
    """The limit's tail at y for a finite variance. Remark 6.2 is ∫ exp(−t − y/t) dt."""
    return sp.exp(-y) if discipline == "fcfs" else 2 * sp.sqrt(y) * sp.besselk(1, 2 * sp.sqrt(y))


@cache
def mixing_density() -> sp.Expr:
    """1/(1 + ω^a) mixes exponential laws; this is the density of v, their rate to the power a.

    It is the jump of the tail's transform across the negative axis.
    """
    cosine, sine = sp.symbols("cosine sine", real=True)
    jump = sp.im(1 / (1 + v * (cosine - sp.I * sine)))
    jump = jump.xreplace({sine**2: 1 - cosine**2}) / (sp.pi * a * v)
    top, bottom = sp.fraction(jump)
    return (top / sp.factor_terms(sp.expand(bottom))).xreplace(
        {cosine: sp.cos(sp.pi * a), sine: sp.sin(sp.pi * a)}
    )


def mixed_tail_integrand(discipline: str) -> sp.Expr:
    """The limit's tail at y for an infinite variance is the integral of this over v > 0."""
    return mixing_density() * exponential_tail(discipline).xreplace({y: y * v ** (1 / a)})
