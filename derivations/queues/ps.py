"""M/G/1 processor sharing: Yashkov's (1983) delay elements, from their defining equation.

Equation numbers are those of Egorova and Zwart (2006). With u = 1/δ, each variable's LST is a
quotient of two functions of τ whose transforms are rational in q and the service LST β. The
exponent κ, the rate of arrivals and the load are read off the equation, and typed nowhere else.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from derivations.laws import General, Law
from derivations.symbols import lam, q, s

ANY_LAW = General()
psi_tilde, beta = sp.symbols("psitilde beta")


def defining_equation(service: Law) -> sp.Expr:
    """The left side of (3.9), which is 0 for the transform ψ̃(q, s) of ψ(s, ·)."""
    shifted = q + s + lam
    lst = service.lst(shifted)
    return q * psi_tilde - 1 + lam * psi_tilde * lst + lam * (1 - lst) / shifted


@cache
def shift() -> sp.Expr:
    """p, by which the equation shifts the argument of β. By (3.7), u = exp(pτ)·ψ."""
    (lst,) = defining_equation(ANY_LAW).atoms(ANY_LAW.lst().func)
    return lst.args[0] - q


@cache
def exponent() -> sp.Expr:
    """κ, in q and the value `beta` of β(q). The transform of u has its poles where κ = s."""
    factor = defining_equation(ANY_LAW).diff(psi_tilde).xreplace({q: q - shift()})
    factor = factor.xreplace({ANY_LAW.lst(q): beta})
    return sp.expand(factor / factor.diff(q) + s)


@cache
def arrival_rate() -> sp.Expr:
    """The weight of β in κ, which is the rate of the jumps that κ describes."""
    return exponent().diff(beta)


def load(service: Law) -> sp.Expr:
    """ρ = 1 − κ′(0)."""
    return arrival_rate() * service.mean


def at_load(service: Law, value: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """The λ that gives this load, as a substitution."""
    return {lam: value / load(service).diff(lam)}


class SizeTransforms(NamedTuple):
    """Laplace transforms in τ, at q."""

    psi: sp.Expr
    u: sp.Expr  # of 1/δ
    u_phi: sp.Expr  # of φ/δ
    w: sp.Expr  # of 1/v


@cache
def size_transforms(service: Law) -> SizeTransforms:
    equation = defining_equation(service)
    psi = -equation.xreplace({psi_tilde: 0}) / equation.diff(psi_tilde)
    u = psi.xreplace({q: q - shift()})

    # By (3.6), u(τ)·φ(s, x, τ) is u(τ − x) below τ and 1 above it. Averaging over the residual
    # service time x is a convolution with its density, plus its tail.
    residual = (1 - service.lst(q)) / (q * service.mean)
    u_phi = u * residual + (1 - residual) / q

    # (3.5): 1/v = (1 − ρφ)/((1 − ρ)δ).
    busy = load(service)
    return SizeTransforms(psi, u, u_phi, (u - busy * u_phi) / (1 - busy))


INTEGRATION, CONVOLUTION = sp.symbols("I K")


@cache
def renewal_equation(variable: str) -> tuple[sp.Poly, sp.Poly]:
    """(operator, forcing): the LST is 1/(1 + y), where operator·y = forcing, in functions of τ.

    Both are polynomials in integration from 0, which is 1/q, and in convolution with the service
    time's tail, which is (1 − β)/q. The forcing acts on a unit impulse.
    """
    top, bottom = quotient_transforms(ANY_LAW, variable)
    rise = (bottom / (q * top) - 1 / q).xreplace({ANY_LAW.lst(q): 1 - q * CONVOLUTION})
    forcing, operator = sp.fraction(sp.cancel(rise.xreplace({q: 1 / INTEGRATION})))
    level = operator.xreplace({INTEGRATION: 0, CONVOLUTION: 0})
    return tuple(sp.Poly(side / level, INTEGRATION, CONVOLUTION) for side in (operator, forcing))


def quotient_transforms(service: Law, variable: str) -> tuple[sp.Expr, sp.Expr]:
    """The transforms in τ of the numerator and the denominator of a variable's LST."""
    found = size_transforms(service)
    return {
        "sojourn": (1 / q, found.w),
        "own-delay": (1 / q, found.u),
        "other-delay": (found.u_phi, found.u),
    }[variable]
