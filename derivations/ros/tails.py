"""The tail of the waiting time under random order: power tails, and exponential service."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from derivations.fcfs.tails import nu
from derivations.laws import Law
from derivations.queues import ros
from derivations.queues.fcfs import z
from derivations.queues.ros import MEAN, shifted, unshifted
from derivations.symbols import lam, mu, rho, s, x

u, y, r, angle = sp.symbols("u y r theta", positive=True)
ODDS = rho / (1 - rho)  # r
_NEAR_ONE = 1 - MEAN * s * u / (1 - rho)  # z; the busy period's LST is this at u = 1, for small s


@cache
def limit_exponent() -> sp.Expr:
    """Ψ tends to (1 − u) to this power as s → 0, which is (4.17)."""
    drift = ros.DRIFT.xreplace({shifted: 1 - MEAN * (s + lam * (1 - z))})
    return sp.factor((1 - u) * -_NEAR_ONE.diff(u) / drift.xreplace({z: _NEAR_ONE}))


@cache
def limit_law() -> sp.Expr:
    """Lemma 3.1: P(W(q) > βqy/(1 − ρ)) for a long queue q.

    After q·y/(1 − ρ) draws q(1 − y) customers wait, and each draw picks one of them.
    """
    hazard = 1 / (1 - rho) / (1 - y)
    return (1 - y) ** sp.cancel(-hazard * (1 - y) / (1 - y).diff(y))


@cache
def h_terms() -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr], ...]:
    """f of (4.12) as a sum of coefficient·u^p·(1 + ru)^q·(1 − u)^m, each as those four.

    With b(w) = 1 − βw + Cw^ν, Φ̂ is 0 at C = 0, and its derivative in C gives the tail.
    """
    arguments = {shifted: s + lam * (1 - z), unshifted: lam * (1 - z)}
    linear = {name: 1 - MEAN * at for name, at in arguments.items()}
    scale = -ros.FACTOR * -_NEAR_ONE.diff(u) * (1 - rho) * s / lam  # over the FCFS asymptote
    terms = []
    for name in arguments:
        slope = ros.form_4_6().weight.diff(name).xreplace(linear).xreplace({z: _NEAR_ONE})
        factor = sp.factor((scale * slope).xreplace({rho: r / (1 + r)}))
        power = sp.cancel(limit_exponent().xreplace({rho: r / (1 + r)}))
        if name == shifted:  # its argument is s(1 + ru)
            terms.append((sp.cancel(factor * (1 - u)), sp.S.Zero, nu, power - 1))
        else:  # s·ru
            terms.append((sp.cancel(factor * u) * r**nu, nu - 1, sp.S.Zero, power))
    return tuple(terms)


def h_integrand() -> sp.Expr:
    return sp.Add(*(k * u**p * (1 + r * u) ** q * (1 - u) ** m for k, p, q, m in h_terms()))


@cache
def h_closed() -> sp.Expr:
    """Each term is Euler's integral for ₂F₁."""
    total = sp.S.Zero
    for k, p, q, m in h_terms():
        euler_beta = sp.gamma(p + 1) * sp.gamma(m + 1) / sp.gamma(p + m + 2) if p else 1 / (m + 1)
        total += k * euler_beta * (sp.hyper([-q, p + 1], [p + m + 2], -r) if q else 1)
    return total


# Theorem 3.2. In its terms a job of size z came v interarrival times ago, and they are 1/λ long.

tail, excess_work = sp.Function("T"), sp.Function("R")  # P(B > y), and its integral from y on


class FourTerms(NamedTuple):
    """The asymptote is `in_service` + ∫₀¹ `integrand` du. The job's size is cut at two points."""

    in_service: sp.Expr
    integrand: sp.Expr
    low: sp.Expr
    high: sp.Expr


@cache
def four_terms() -> FourTerms:
    """Substitute u for the argument of Lemma 3.1's law, and integrate over the other variable."""
    v, size = sp.symbols("v size", positive=True)
    survival = limit_law().xreplace({y: u})

    # Terms 2 and 3: the job is still in service, so its size is at least v/λ, and v ≥ 0.
    (age,) = sp.solve((x + v / lam - size) * (1 - rho) / (rho * size) - u, v)
    low, high = (sp.factor(sp.solve(age - end, size)[0]) for end in (0, lam * size))
    partial_mean = low * tail(low) + excess_work(low) - high * tail(high) - excess_work(high)
    serving = sp.factor(age.diff(u) / size) * partial_mean

    # Term 4: it has left. Its size is then fixed by u and v, and runs from `high` upward with v.
    (left,) = sp.solve(x * (1 - rho) / (size - v * (1 - rho) / lam) - u, size)
    gone = sp.factor(-left.diff(u) / left.diff(v)) * tail(high)
    return FourTerms(lam * excess_work(x), (serving + gone) * survival, low, high)


def integrated_tail(service: Law) -> sp.Expr:
    """∫ from y to ∞ of a power tail, for y in the support: tail²/(density·(1 − 1/index))."""
    ratio = sp.cancel(sp.powsimp(service.tail(y) / service.density(y)))  # linear in y
    return service.tail(y) * ratio / (1 - ratio.diff(y))


# Exponential service. Pollaczek's integral is the defining formula; here r is √ρ.

DISTANCE = 1 + r**2 - 2 * r * sp.cos(angle)
phase = sp.Symbol("phi")  # the argument of cos θ − r + i·sin θ


def pollaczek_integrand() -> sp.Expr:
    """P(W > x) is its integral over θ from 0 to π."""
    slope = sp.cos(angle) / sp.sin(angle)
    waves = sp.exp((2 * phase - angle) * slope - mu * DISTANCE * x) / (sp.exp(sp.pi * slope) + 1)
    return 2 * r**2 * (1 - r**2) * waves * sp.sin(angle) / DISTANCE**2


class Flatto(NamedTuple):
    """P(W > x) ~ constant·x^power·exp(−stretch·x^(1/3) − rate·x)."""

    constant: sp.Expr
    power: sp.Expr
    stretch: sp.Expr
    rate: sp.Expr
    exponent: sp.Expr
    saddle: sp.Expr

    @property
    def asymptote(self) -> sp.Expr:
        cube_root = x ** sp.Rational(1, 3)
        return self.constant * x**self.power * sp.exp(-self.stretch * cube_root - self.rate * x)


@cache
def flatto() -> Flatto:
    """Laplace's method on Pollaczek's integral, whose peak moves to θ = 0 as x grows."""
    time = sp.Dummy(positive=True)
    nearest, bend = (DISTANCE.diff(angle, k).xreplace({angle: 0}) for k in (0, 2))
    phase_slope = sp.atan(sp.sin(angle) / (sp.cos(angle) - r)).diff(angle).xreplace({angle: 0})
    growth = sp.exp(sp.factor(2 * phase_slope - 1))
    height = 2 * r**2 * (1 - r**2) * growth / nearest**2
    exponent = sp.pi / angle + mu * time * bend * angle**2 / 2
    (saddle,) = sp.solve(exponent.diff(angle), angle)
    width = sp.sqrt(2 * sp.pi / exponent.diff(angle, 2).xreplace({angle: saddle}))
    constant, power = (saddle * width).as_coeff_exponent(time)
    stretch = exponent.xreplace({angle: saddle}).xreplace({time: 1})
    in_x = (formula.xreplace({time: x}) for formula in (exponent, saddle))
    return Flatto(
        sp.factor(height / growth) * growth * constant,
        power,
        stretch,
        mu * sp.factor(nearest),
        *in_x,
    )
