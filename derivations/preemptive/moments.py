"""Moments given the size, from the power series of the transforms at s = 0."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import sympy as sp
from sympy.polys.ring_series import rs_exp, rs_trunc

from derivations.preemptive.transforms import conditional_lst
from derivations.queues.preemptive import KENDALL, beta, busy, larger, residence, same, sigma
from derivations.symbols import lam, s, tau
from derivations.transforms import moments_from_series

HIGHEST_ORDER = 4  # that is quick enough for numbers
_NAMED = 200  # as many as any moment may ask for
# The load of the work that goes first, and the moments b₂, b₃, ... of each job's share of it.
ahead = sp.Symbol("rho_tau")
work_moments = (sp.S.One, ahead / lam, *sp.symbols(f"b_2:{_NAMED + 2}"))
# The Taylor coefficients of R, the integral of σ over the sizes, without their signs.
residence_terms = sp.symbols(f"R_1:{_NAMED + 1}")
_stretch = sp.Dummy()  # 1/(1 − ρ_τ)


@cache
def _root_terms(order: int) -> tuple[sp.Expr, ...]:
    """The coefficients of s, s², ... in σ, solved for one at a time."""
    terms: list[sp.Expr] = []
    for n in range(1, order + 1):
        unknown = sp.Dummy()
        root = sp.Poly([unknown, *reversed(terms), 0], s)
        lst: sp.Poly = sum(
            (-root) ** k * (work_moments[k] / sp.factorial(k)) for k in range(1, n + 1)
        )
        excess = KENDALL.xreplace({beta: 1 + lst.as_expr()}) - root.as_expr()
        equation = sp.Poly(sp.Poly(excess, s).nth(n), unknown)
        scale = sp.cancel(-1 / equation.LC() / (1 / (1 - ahead)))
        terms.append(sp.expand(equation.TC() * scale * _stretch))
    return tuple(terms)


def root_term(order: int) -> sp.Expr:
    """The coefficient of s^order in σ, without its sign."""
    return ((-1) ** (order - 1) * _root_terms(order)[-1]).xreplace({_stretch: 1 / (1 - ahead)})


def _series(formula: sp.Expr, terms: int) -> list[sp.Expr]:
    """The Taylor coefficients in s of polynomials and of exponentials of polynomials."""
    exponentials = {part: sp.Dummy() for part in formula.atoms(sp.exp)}
    inside = [part.args[0] for part in exponentials]
    symbols = sorted(formula.free_symbols - {s}, key=str)
    ring, variable, *_ = sp.ring([s, *symbols, *exponentials.values()], sp.QQ)
    values = [
        (ring(name), rs_exp(ring(exponent), variable, terms))
        for name, exponent in zip(exponentials.values(), inside, strict=True)
    ]
    whole = rs_trunc(ring(formula.xreplace(exponentials)).compose(values), variable, terms)
    return [whole.coeff_wrt(variable, k).as_expr() for k in range(terms)]


@cache
def conditional_moment(discipline: str, order: int, tied: bool = False) -> sp.Expr:
    """E V(τ)^order. `tied` says that all jobs have the size τ, so that SRPT is FCFS."""
    root = sp.Add(*(c * s**k for k, c in enumerate(_root_terms(order + (discipline != "lcfs")), 1)))
    total = sp.Add(*(-c * (-s) ** k for k, c in enumerate(residence_terms[:order], 1)))
    if tied:
        values = {sigma: s, residence: s * tau, same: 1, larger: 0, busy: lam * tau}
    else:
        values = {sigma: root, residence: total, same: 0}
    top, bottom = conditional_lst(discipline).xreplace(values), sp.S.One
    if discipline != "lcfs":  # both sides vanish at s = 0
        bottom = sp.Mul(*(f.base for f in top.args if f.is_Pow and f.exp == -1))
        top = sp.Mul(*(f for f in top.args if not (f.is_Pow and f.exp == -1)))
    skip = int(bottom != 1)
    above, below = (_series(side, order + 1 + skip)[skip:] for side in (top, bottom))
    quotient: list[sp.Expr] = []
    for n, coefficient in enumerate(above):
        earlier = sp.Add(*(below[n - k] * quotient[k] for k in range(n)))
        quotient.append(
            sp.expand(coefficient - earlier)
            if below[0] == 1
            else sp.cancel((coefficient - earlier) / below[0])
        )
    return _tidy(moments_from_series(quotient)[order], discipline, tied)


def _tidy(moment: sp.Expr, discipline: str, tied: bool) -> sp.Expr:
    """Use that the LST is 1 at s = 0, which ties ρ̄ to the load of the work ahead."""
    if tied:
        return sp.factor(moment)
    idle = 1 / _stretch - (lam * tau * larger if discipline == "srpt" else 0)
    return _grouped(moment.xreplace({busy: 1 - idle}))


@cache
def conditional_variance(discipline: str, tied: bool = False) -> sp.Expr:
    first, second = (conditional_moment(discipline, order, tied) for order in (1, 2))
    if tied:
        return sp.factor(second - first**2)
    return _grouped((second - first**2).xreplace({1 - ahead: 1 / _stretch}))


def averaged_over(polynomial: sp.Expr, moment: Callable[[int], sp.Expr]) -> sp.Expr:
    """The mean over sizes of a polynomial in τ, from the service time's moments."""
    terms = sp.Poly(polynomial.xreplace({1 - ahead: 1 / _stretch}), tau).terms()
    return _grouped(sp.Add(*(weight * moment(power) for (power,), weight in terms)))


def _grouped(polynomial: sp.Expr) -> sp.Expr:
    grouped = sp.collect(sp.expand(polynomial), _stretch, sp.factor)
    return grouped.xreplace({_stretch: 1 / (1 - ahead)})
