"""Moments given the size, from the power series of the transforms at s = 0."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

import sympy as sp
from sympy.polys.ring_series import rs_exp, rs_subs

from derivations.algebra.factoring import factored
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
    if not order:
        return ()
    earlier = _root_terms(order - 1)
    lst = sp.Add(*(work_moments[k] * (-sigma) ** k / sp.factorial(k) for k in range(order + 1)))
    excess = sp.expand(KENDALL.xreplace({beta: lst}) - sigma)
    scale = sp.cancel(-(1 - ahead) / excess.coeff(sigma))
    known = _series(excess, {sigma: _polynomial(earlier)}, order + 1)[order]
    return *earlier, sp.expand(known * scale * _stretch)


def _polynomial(terms: Iterable[sp.Expr]) -> sp.Expr:
    """With these coefficients of s, s², ..."""
    return sp.Add(*(term * s**k for k, term in enumerate(terms, 1)))


def root_term(order: int) -> sp.Expr:
    """The coefficient of s^order in σ, without its sign."""
    return ((-1) ** (order - 1) * _root_terms(order)[-1]).xreplace({_stretch: 1 / (1 - ahead)})


def _series(formula: sp.Expr, series: dict[sp.Symbol, sp.Expr], terms: int) -> list[sp.Expr]:
    """The Taylor coefficients in s of a polynomial in these series and their exponentials."""
    waves = {part: sp.Dummy() for part in formula.atoms(sp.exp)}
    symbols = sp.Tuple(formula, *series, *series.values()).free_symbols - {s}
    ring, variable, *_ = sp.ring([s, *sp.ordered(symbols), *waves.values()], sp.QQ)
    values = {ring(name): ring(value) for name, value in series.items()}
    for wave, name in waves.items():
        exponent = rs_subs(ring(wave.args[0]), values, variable, terms)
        values[ring(name)] = rs_exp(exponent, variable, terms)
    whole = rs_subs(ring(formula.xreplace(waves)), values, variable, terms)
    return [whole.coeff_wrt(variable, k).as_expr() for k in range(terms)]


@cache
def conditional_moment(discipline: str, order: int, tied: bool = False) -> sp.Expr:
    """E V(τ)^order. `tied` says that all jobs have the size τ, so that SRPT is FCFS."""
    series = {
        sigma: _polynomial(_root_terms(order + (discipline != "lcfs"))),
        residence: _polynomial(c * (-1) ** k for k, c in enumerate(residence_terms[:order])),
    }
    values = {same: 0}
    if tied:
        values = {sigma: s, residence: s * tau, same: 1, larger: 0, busy: lam * tau}
    top, bottom = conditional_lst(discipline).xreplace(values), sp.S.One
    if discipline != "lcfs":  # both sides vanish at s = 0
        bottom = sp.Mul(*(f.base for f in top.args if f.is_Pow and f.exp == -1))
        top = sp.Mul(*(f for f in top.args if not (f.is_Pow and f.exp == -1)))
    skip = int(bottom != 1)
    above, below = (_series(side, series, order + 1 + skip)[skip:] for side in (top, bottom))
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
    grouped = sp.collect(sp.expand(polynomial), _stretch, factored)
    return grouped.xreplace({_stretch: 1 / (1 - ahead)})
