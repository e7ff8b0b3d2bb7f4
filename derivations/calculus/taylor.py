"""The series of the standard functions: at ordinary points, and at their branch points."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, cycle

import sympy as sp

from derivations.calculus.puiseux import Coefficient, Field, NoExpansion
from derivations.special import erfcx, hyp2f1, rgamma

_at = sp.Symbol("#at")


def taylor(call: sp.Function, point: Coefficient, field: Field) -> Iterator[Coefficient]:
    """The Taylor coefficients at `point` of a function in its last argument."""
    function, parameters = call.func, call.args[:-1]

    def value(formula: sp.Expr) -> Coefficient:
        return field.evaluate(formula, {_at: point})

    if function is erfcx:  # y′ = 2zy − 2/√π
        earlier, last = value(-1 / sp.sqrt(sp.pi)), value(erfcx(_at))
        for k in count(1):
            yield last
            earlier, last = last, 2 * (point * last + earlier) / k
    slope, weight = function(*parameters, _at), field.of_exponent(1)
    if function in (sp.exp, sp.sinh, sp.cosh, sp.sin, sp.cos):
        period = {sp.exp: 1, sp.sinh: 2, sp.cosh: 2}.get(function, 4)
        for k, known in enumerate(cycle([value(slope.diff(_at, k)) for k in range(period)]), 1):
            yield known * weight
            weight = weight / k
    for k in count(1):
        yield value(slope) * weight
        slope, weight = slope.diff(_at), weight / k


def binomials(exponent: Coefficient, one: Coefficient) -> Iterator[Coefficient]:
    """Of (1 + r)^exponent."""
    for k in count():
        yield one
        one = one * (exponent - k) / (k + 1)


def _ratio(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """Γ(top)/Γ(bottom), as a rational function if they differ by a whole number."""
    gap = sp.expand(bottom - top)
    return 1 / sp.rf(top, gap) if gap.is_Integer else rgamma(bottom) / rgamma(top)


def _series(above: list[sp.Expr], below: sp.Expr, terms: int) -> Iterator[sp.Expr]:
    term = sp.S.One
    for k in range(terms):
        yield term
        term *= sp.Mul(*(a + k for a in above)) / ((below + k) * (k + 1))


def at_branch_point(call: sp.Function, w: sp.Symbol, terms: int) -> sp.Expr:
    """U(a, b, w), or ₂F₁(a, b; c; 1 − w), up to the power w^terms.

    These are (13.2.42), (13.2.9) and (15.8.4) of the DLMF.
    """

    def power_series(weight: sp.Expr, above: list[sp.Expr], below: sp.Expr) -> sp.Expr:
        return sp.Add(*(weight * c * w**k for k, c in enumerate(_series(above, below, terms))))

    if call.func is hyp2f1:
        a, b, c, _ = call.args
        if (gap := c - a - b).is_Integer:
            raise NoExpansion("a logarithmic point of 2F1")
        regular = power_series(_ratio(c, c - a) * _ratio(gap, c - b), [a, b], 1 - gap)
        singular = power_series(_ratio(c, a) * _ratio(-gap, b), [c - a, c - b], 1 + gap)
        return regular + w**gap * singular
    a, b, _ = call.args
    if not b.is_Integer:
        singular = power_series(_ratio(b - 1, a), [a - b + 1], 2 - b)
        return power_series(_ratio(1 - b, a - b + 1), [a], b) + w ** (1 - b) * singular
    front = sp.S.One
    if b < 1:  # Kummer's transformation
        front, a, b = w ** (1 - b), a - b + 1, 2 - b
    n = int(b - 1)
    poles = (
        sp.factorial(k - 1) * sp.rf(1 - a + k, n - k) / sp.factorial(n - k) * rgamma(a) / w**k
        for k in range(1, n + 1)
    )
    logarithms = (
        (-1) ** (n + 1) / sp.factorial(n) * rgamma(a - n) * c * w**k
        * (sp.log(w) + sp.digamma(a + k) - sp.digamma(1 + k) - sp.digamma(n + k + 1))
        for k, c in enumerate(_series([a], b, terms))
    )  # fmt: skip
    return sp.Add(*(front * term for term in (*poles, *logarithms)))
