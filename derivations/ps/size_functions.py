"""The three LSTs for any service law, in two functions of the size that the law alone fixes.

With κ from `derivations.queues.ps`, let W₁ and W₂ be the inverses in τ of 1/(q(κ − s)) and
1/(q²(κ − s)). Each LST is a quotient of two linear forms in them.
"""

from __future__ import annotations

from functools import cache

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.queues import ps
from derivations.queues.ps import ANY_LAW, beta
from derivations.symbols import q, rho, s, tau

kappa, W1, W2, u, U = sp.symbols("kappa W_1 W_2 u U")
one = sp.Symbol("one")  # marks the constant term, so that each form is homogeneous
excess = sp.Symbol("m")  # E (B − τ)⁺
count = sp.Symbol("n")


def _in_symbols(transform: sp.Expr) -> sp.Expr:
    return transform.xreplace({ANY_LAW.lst(q): beta, ANY_LAW.mean: rho / ps.arrival_rate()})


def pole(at: sp.Expr) -> sp.Expr:
    """The root p of κ(q) = `at` if β is left out, as it is for the shortest sizes."""
    return (s - ps.exponent().xreplace({beta: 0, q: 0})).xreplace({s: at})


def is_levy_exponent() -> bool:
    """Whether κ is that of a unit drift less compound Poisson jumps, with nothing killed."""
    kappa = ps.exponent()
    is_linear = not ps.arrival_rate().has(q, s, beta)
    return bool(is_linear and kappa.xreplace({beta: 1}) == q)


def _inverted(transform: sp.Expr, pole: sp.Expr, inverses: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """Invert a sum of powers of 1/q, each with or without the factor `pole`, by table."""
    terms = sp.Poly(sp.cancel(transform * q**2), pole, q).terms()
    weights = {pole**i * q ** (j - 2): weight for (i, j), weight in terms}
    if not weights.keys() <= inverses.keys():
        raise UnsupportedError("the defining equation gives an LST that is not one in W₁ and W₂")
    return sp.Add(*(weight * inverses[term] for term, weight in weights.items()))


def _over(transform: sp.Expr, name: sp.Symbol, definition: sp.Expr) -> sp.Expr:
    """A transform with β eliminated in favour of `name`, which stands for `definition`."""
    top = sp.numer(sp.together(definition - name))
    value = -top.subs(beta, 0) / top.diff(beta)
    return _in_symbols(transform).xreplace({beta: value})


def _tidied(form: sp.Expr, *names: sp.Symbol) -> sp.Expr:
    terms = []
    for name in names:
        top, bottom = sp.fraction(sp.factor(form.diff(name)))
        flip = -1 if bottom.subs(rho, 0).is_negative else 1
        terms.append(name * (flip * top) / (flip * bottom))
    return sp.Add(*terms)


@cache
def sides(variable: str) -> tuple[sp.Expr, sp.Expr]:
    """The numerator and the denominator of a variable's LST, in `one`, τ, W₁ and W₂."""
    pole = sp.Dummy()
    table = {1 / q: one, 1 / q**2: tau, pole / q: W1, pole / q**2: W2}
    top, bottom = (
        _inverted(_over(side, pole, 1 / (ps.exponent() - s)), pole, table)
        for side in ps.quotient_transforms(ANY_LAW, variable)
    )
    return _tidied(top, one, tau, W1, W2), _tidied(bottom, one, tau, W1, W2)


@cache
def sides_in_u(variable: str) -> tuple[sp.Expr, sp.Expr]:
    """The same in `one`, u = 1/δ and its integral U from 0 to τ."""
    hat = sp.Dummy()
    table = {1 / q: one, hat: u, hat / q: U}
    top, bottom = (
        _inverted(_over(side, hat, _in_symbols(ps.size_transforms(ANY_LAW).u)), hat, table)
        for side in ps.quotient_transforms(ANY_LAW, variable)
    )
    return _tidied(top, one, u, U), _tidied(bottom, one, u, U)


@cache
def sides_at_infinity(variable: str) -> tuple[tuple[sp.Expr, sp.Expr], tuple[sp.Expr, sp.Expr]]:
    """What each side keeps as s → ∞, which fixes the atoms: its growing part, and the rest.

    In the part that grows like exp(sτ), sU tends to u, here 1. In the rest, u tends to 0 and
    sU to minus the inverse of κ/q², which is 1 − λ·E min(B, τ).
    """
    growing = {one: 0, u: 1, U: 1 / s}
    rest = {one: 1, u: 0, U: -(1 - rho + ps.arrival_rate() * excess) / s}
    top, bottom = (
        (sp.cancel(side.xreplace(growing)), sp.cancel(side.xreplace(rest)))
        for side in sides_in_u(variable)
    )
    return top, bottom


@cache
def atom(variable: str, multiple: sp.Expr) -> sp.Expr:
    """P(X = multiple·τ), for a service law with no atom below τ. There u grows like e^((s+λ)τ)."""
    (_, top), (growing, rest) = sides_at_infinity(variable)
    undisturbed = sp.exp((s - pole(s)) * tau)
    lead, ratio = (sp.cancel(side / growing) * undisturbed for side in (top, -rest))
    return lead * (sp.KroneckerDelta(multiple, 1) if ratio == 0 else ratio ** (multiple - 1))


@cache
def mean(variable: str) -> sp.Expr:
    """E X, in U at s = 0, which is τ, and in W₁ at s = 0."""
    top, bottom = (side.xreplace({one: sp.S.One}) for side in sides(variable))
    return _tidied(sp.expand((bottom - top).diff(s).subs(s, 0)), tau, W1)
