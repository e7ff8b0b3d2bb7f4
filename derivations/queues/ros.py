"""M/G/1 under random order: Le Gall's transform of the wait, and the forms that follow from it.

Equation numbers are those of Boxma, Foss, Lasgouttes and Núñez Queija (2004). The algebra is
done on two symbols for the service LST, at s + λ(1 − z) and at λ(1 − z), so it holds for any law.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from derivations.laws import Law
from derivations.queues.fcfs import ANY_LAW, busy_equation, w, waiting_lst, z
from derivations.symbols import lam, rho, s

shifted, unshifted = sp.symbols("b_s b_0")
MEAN = rho / lam

# The defining equations: (4.2), the denominator in (4.3), (4.4), and the factor in (4.1).
PHI = (1 - z) * (shifted - unshifted) / (z - unshifted)
DRIFT = busy_equation(ANY_LAW, z).xreplace({ANY_LAW.lst(s + lam * (1 - z)): shifted})
RESIDUAL = (1 - ANY_LAW.lst()) / (MEAN * s)
FACTOR = rho * (1 - rho) / (MEAN * s)
OUTSIDE = 1 - rho + rho * RESIDUAL


def for_law(formula: sp.Expr, service: Law, at: sp.Expr = lam * (1 - z)) -> sp.Expr:
    """With the law's own LST; `at` is the argument of the unshifted one."""
    own = formula.replace(ANY_LAW.lst().func, service.lst)
    return own.xreplace({shifted: service.lst(s + at), unshifted: service.lst(at)})


@cache
def phi_at_one() -> sp.Expr:
    """Φ(s, 1) by l'Hôpital's rule: the unshifted LST is 1 − ρ(1 − z) to first order."""
    near = PHI.xreplace({shifted: ANY_LAW.lst(), unshifted: 1 - rho * (1 - z)})
    return sp.factor(sp.cancel(near).xreplace({z: 1}))


class ByParts(NamedTuple):
    """The LST is `constant` + FACTOR·∫ `weight`·Ψ dz, from the busy period's LST to 1."""

    constant: sp.Expr
    weight: sp.Expr


@cache
def once_by_parts() -> ByParts:
    """Ψ is 0 at the lower end and 1 at the upper, and ∂Ψ/∂z = Ψ/DRIFT by (4.3)."""
    return ByParts(sp.cancel(OUTSIDE - FACTOR * phi_at_one()), PHI / DRIFT)


@cache
def form_4_6() -> ByParts:
    """∫Ψ/DRIFT dz is 1, so a multiple of 1/DRIFT raises the constant to 1."""
    first = once_by_parts()
    return ByParts(sp.S.One, (PHI - sp.factor((1 - first.constant) / FACTOR)) / DRIFT)


@cache
def bounded_form() -> ByParts:
    """The part p(z)/DRIFT of the weight is p·∂Ψ/∂z. By parts again, as p(1) = 0, it is −p′."""
    first = once_by_parts()
    polar = sp.cancel(PHI.xreplace({shifted: z}))
    rest = sp.factor(first.weight - polar / DRIFT)
    return ByParts(first.constant, rest - polar.diff(z))


@cache
def weight() -> sp.Expr:
    """G(w), the bounded form's weight in w = λ(1 − z), on the symbol `unshifted`."""
    whole, part = bounded_form().weight.xreplace({z: 1 - w / lam}).as_coeff_Add()
    top, bottom = sp.fraction(sp.cancel(part))
    sign = -1 if top.could_extract_minus_sign() else 1
    return whole + sign * top / sp.collect(sign * bottom, lam)


@cache
def excess() -> sp.Expr:
    """E(w) = λ·DRIFT, on the symbol `shifted`; log Ψ = −∫₀^w dv/E(v)."""
    return sp.expand_mul(lam * DRIFT.xreplace({z: 1 - w / lam}))


integral = sp.Symbol("J")


@cache
def waiting_from_integral() -> sp.Expr:
    """The LST, from J = ∫₀^w* Ψ·G dw."""
    idle = bounded_form().constant
    return idle * (1 + sp.cancel(FACTOR / lam / idle) * integral)


class RationalPsi(NamedTuple):
    """Ψ is the product of (1 − w/root)^exponent over the roots of `polynomial`, both in w."""

    polynomial: sp.Poly
    exponent: sp.Expr


def rational_psi(service: Law) -> RationalPsi:
    """−1/E is a proper rational function, so it is the sum of its simple fractions."""
    top, bottom = sp.fraction(sp.cancel(for_law(excess(), service, w)))
    polynomial = sp.Poly(top, w)
    if polynomial.LC().could_extract_minus_sign():
        polynomial, bottom = -polynomial, -bottom
    return RationalPsi(polynomial, sp.factor(-bottom) / polynomial.diff(w).as_expr())


# The chain of competitors, which does not use Le Gall's transform.


def left_waiting(service: Law) -> sp.Expr:
    """The generating function of the queue at the start of a service.

    It is the same for any order of service; under FCFS, it counts the arrivals during a wait.
    """
    return waiting_lst(service, lam * (1 - z))


def left_waiting_from_lst() -> sp.Expr:
    """The same, on the symbol `unshifted`."""
    return left_waiting(ANY_LAW).xreplace({ANY_LAW.lst(lam * (1 - z)): unshifted})


def first_draw(service: Law) -> sp.Expr:
    """E[exp(−s·time to the first draw)·z^competitors there; the server is busy on arrival].

    Services start at rate λ, and one of length B holds arrivals with every rest in (0, B).
    """
    spread = (service.lst(lam * (1 - z)) - service.lst(s + lam * (1 - z))) / s
    return left_waiting(service) * lam * spread


def density_at_zero_integrand() -> sp.Expr:
    """A draw comes at once, and is won with probability E 1/(N + 1) = ∫₀¹ E z^N dz."""
    at_once = (s * first_draw(ANY_LAW)).xreplace({ANY_LAW.lst(s + lam * (1 - z)): 0})
    return at_once.xreplace({ANY_LAW.lst(lam * (1 - z)): unshifted})
