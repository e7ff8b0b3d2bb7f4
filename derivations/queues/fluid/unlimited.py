"""Cumulants and decay rates without admission control, from geometric eigenvectors.

Try v_n = yⁿ in (Q + θR)v = Λv. The rates depend on n only through the flows' share, and row n
is linear in it, so two equations fix y and Λ for every policy. That eigenvector counts while
ρy² < 1, where it is square-summable under π. At y = 1/√ρ the continuous spectrum begins.
That the decay rates follow from these eigenvalues as they do for finite N is confirmed
numerically, not proved. Here μ = c = 1.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from derivations.queues.fluid import equations
from derivations.queues.fluid.model import Shape, state_rates
from derivations.queues.fluid.notation import n, z
from derivations.queues.fluid.sums import Stationary
from derivations.queues.fluid.systems import row_of
from derivations.queues.fluid.tridiagonal import Number
from derivations.symbols import rational, rho, s, x

theta, y, share = sp.symbols("theta y u")
policy = sp.Symbol("m", nonnegative=True)
UNPROVED = "for N = ∞ this rests on decay rates that are confirmed numerically, not proved"


def _solved(equation: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The zero of an expression whose numerator is linear in the unknown."""
    slope, level = sp.Poly(sp.numer(sp.together(equation)), unknown).all_coeffs()
    return sp.factor(-level / slope)


def _on_geometric(equation: sp.Eq, at: dict[sp.Symbol, sp.Expr], state: sp.Expr = n) -> sp.Expr:
    """Minus a row of a defining equation applied to v(n) = yⁿ, over v(n)."""
    found = row_of(equation).in_state(state, state_rates(share, 1, rho, 1, 1))
    return found.up * y + found.down / y - found.leaving.xreplace(at)


def row(band: str) -> sp.Expr:
    """((Q + θR)v)_n/v_n, where R holds the `net` input or the `output` rates."""
    if band == "net":
        return _on_geometric(equations.DESCENT, {s: -theta})
    return _on_geometric(equations.DRAIN, {s: sp.S.Zero, z: theta})


def _transfer_row(state: sp.Expr) -> sp.Expr:
    """((Q* + θR_A)v)_n/v_n."""
    return _on_geometric(equations.TRANSFER, {s: sp.S.Zero, z: -theta}, state)


class Cumulant(NamedTuple):
    """Λ(θ) is `isolated` where `margin` is positive, and `edge` elsewhere."""

    ratio: sp.Expr
    isolated: sp.Expr
    edge: sp.Expr
    margin: sp.Expr


@cache
def cumulant(band: str) -> Cumulant:
    ratio = _solved(row(band).diff(share), y)
    isolated = sp.apart(row(band).xreplace({share: 0, y: ratio}), theta)
    edge = row(band).xreplace({share: 1, y: 1 / sp.sqrt(rho)})
    tilt = edge.diff(theta) * theta
    return Cumulant(ratio, isolated, tilt + square_in_root(edge - tilt), 1 / ratio - sp.sqrt(rho))


def square_in_root(formula: sp.Expr) -> sp.Expr:
    """Factored as a polynomial in √ρ, and written with 1 − √ρ."""
    gap = sp.Symbol("gap", positive=True)
    factored = sp.factor(sp.expand(formula).subs(sp.sqrt(rho), 1 - gap).subs(rho, (1 - gap) ** 2))
    return factored.xreplace({gap: 1 - sp.sqrt(rho)})


@cache
def rate_function(band: str) -> tuple[sp.Expr, sp.Expr]:
    """I(x), and the flows' mean share that gives the rate x; I is finite if that is in [0, 1]."""
    found = cumulant(band)
    needed = _solved(getattr(state_rates(share, 1, rho, 1, 1), band) - x, share)
    # Λ'(θ) is the mean rate under the tilted law, in which the flows' mean share is ρy².
    tilt = _solved(found.ratio - y, theta)
    slope = found.isolated.diff(theta).xreplace({theta: tilt})
    root, load = sp.symbols("root load", positive=True)
    legendre = (tilt * slope - found.isolated.xreplace({theta: tilt})).xreplace({y: root / load})
    value = sp.factor(legendre.xreplace({rho: load**2}))
    return value.xreplace({root: sp.sqrt(needed), load: sp.sqrt(rho)}), needed


@cache
def workload_pole() -> sp.Expr:
    """θ*, the zero other than 0 of the isolated Λ_A."""
    return sp.expand(_solved(sp.cancel(cumulant("net").isolated / theta), theta))


@cache
def workload_edge() -> sp.Expr:
    return -cumulant("net").edge.xreplace({theta: 0})


@cache
def max_load() -> sp.Rational:
    """The load at which the mean net input, Λ_A'(0), is zero."""
    return _solved(cumulant("net").isolated.diff(theta).xreplace({theta: 0}), rho)


@cache
def threshold() -> sp.Rational:
    """The load above which θ* is a pole: there its eigenvector is square-summable."""
    ratio = cumulant("net").ratio.xreplace({theta: workload_pole()})
    return _solved(sp.cancel(rho * ratio**2 - 1), rho)


@cache
def delay_rate() -> sp.Expr:
    """−Λ_O(−θ), as in Theorem 7.4."""
    return -cumulant("output").isolated.xreplace({theta: -theta})


@cache
def transfer_attraction() -> sp.Expr:
    """Positive if Q* + θR_A has an eigenvalue above its continuous spectrum.

    This is the coefficient of 1/n by which row n exceeds the edge, for y = 1/√ρ.
    """
    step = sp.Symbol("h")
    at_edge = sp.expand(_transfer_row(1 / step)).xreplace(
        {y: 1 / sp.sqrt(rho), share: 1 / (1 + policy * step)}
    )
    return sp.collect(sp.expand(at_edge.diff(step).xreplace({step: 0})), policy)


@cache
def transfer_ratio() -> sp.Expr:
    """For m = 1, Q* has a geometric eigenvector too; this is its y."""
    exact = _transfer_row(n).xreplace({theta: 0, share: Shape(sp.oo).regular_share(n)})
    return _solved(sp.cancel(exact.diff(n)), y)


def transfer_pole() -> sp.Expr:
    """−Λ_F(0) for m = 1. All rows give the same, so take the first."""
    first = {theta: 0, share: Shape(sp.oo).regular_share(sp.S.One), y: transfer_ratio()}
    return sp.expand(-_transfer_row(sp.S.One).xreplace(first))


@cache
def transfer_tilt() -> sp.Expr:
    """θ_F, the smaller root of Λ_F(θ) = Λ_O(−θ), if Λ_F is at its edge, which is that of Λ_A."""
    equation = sp.numer(sp.together(cumulant("net").edge + delay_rate()))
    square, linear, constant = sp.Poly(equation, theta).monic().all_coeffs()
    discriminant = sp.expand(4 * (linear**2 - 4 * square * constant))
    return (sp.expand(-2 * linear) - sp.sqrt(discriminant)) / 4


@cache
def workload_constant(m: int) -> sp.Expr:
    """The weight of exp(−θ*x) in P(W > x), above the threshold.

    The eigenvectors are orthogonal for the weights π_n·r_A,n, and the empty buffer loses the
    capacity −drift in state 0. So the weight is −drift·E(v)/E(r_A·v²).
    """
    law = Stationary(Shape(sp.oo, m), rho, rational)
    ratio = sp.cancel(cumulant("net").ratio.xreplace({theta: workload_pole()}))
    norm = law.total(lambda n, rates: rates.net, tilt=ratio**2)
    return sp.factor(-law.drift() * law.total(tilt=ratio) / norm)


class Regime(NamedTuple):
    """A decay rate in ρ, or None if it has no closed form; and whether it is a pole."""

    rate: sp.Expr | None
    is_pole: bool


def regime(variable: str, m: int, load: sp.Rational) -> Regime:
    def value(formula: sp.Expr, tilt: Number = 0) -> sp.Expr:
        return formula.xreplace({theta: tilt}).xreplace({rho: load, policy: m})

    heavy = bool(load > threshold())
    if variable == "busy-input":  # without state 0, the pull of m ≥ 1 is what binds the pole
        return Regime(None, True) if heavy and m else Regime(workload_edge(), False)
    if variable == "transfer":
        if not _is_positive(value(transfer_attraction())):
            return Regime(workload_edge(), False)
        return Regime(transfer_pole() if m == 1 else None, True)
    tilt = workload_pole() if heavy else workload_edge()
    if variable == "workload":
        return Regime(tilt, heavy)
    if variable == "sojourn":
        if _is_positive(value(transfer_attraction(), transfer_tilt())):
            return Regime(None, True)
        if not _is_positive(value(transfer_tilt() - tilt)):
            tilt, heavy = transfer_tilt(), False
    return Regime(delay_rate().xreplace({theta: tilt}), heavy)


def _is_positive(number: sp.Expr) -> bool:
    """For an algebraic number of low degree, which is 0 if sympy's most digits show no sign."""
    digits = 50 + 8 * sum(len(bin(r.p)) + len(bin(r.q)) for r in number.atoms(sp.Rational))
    try:
        return bool(number.evalf(5, maxn=digits, strict=True) > 0)
    except sp.PrecisionExhausted:
        return False
