"""Inverse Laplace transforms that are not rational: powers, square roots and Lagrange's series.

Each takes a transform in s and gives its inverse at x > 0, without atoms, or raises `NoClosedForm`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from derivations.algebra.factoring import factored, factors
from derivations.algebra.simplify import terms_of
from derivations.calculus.residues import (
    NoClosedForm,
    Sign,
    poles,
    rational_coefficient,
    summed,
)
from derivations.nodes import fixed_point
from derivations.special import hyp1f1
from derivations.symbols import s, x

n = sp.Symbol("n", integer=True, nonnegative=True)
_v = sp.Dummy("v")


def begun(value: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The value, from where the time x − delay is 0."""
    return value if time == x else value * sp.Heaviside(time, 1)


def without_exponential(term: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The rest and the exponent of rest·exp(exponent), where the exponent holds the variable."""
    waves, rest = sp.sift(
        sp.Mul.make_args(term), lambda f: f.func is sp.exp and f.has(variable), binary=True
    )
    return sp.Mul(*rest), sp.Add(*(wave.args[0] for wave in waves))


def polynomial_coefficients(formula: sp.Expr, variable: sp.Symbol, count: int) -> list[sp.Expr]:
    """Those of the powers below `count`, of a polynomial that has no others."""
    formula = factored(formula)
    if not formula.is_polynomial(variable) or sp.degree(formula, variable) >= count:
        raise NoClosedForm
    return [factored(sp.Poly(formula, variable).nth(k)) for k in range(count)]


# Powers.


class Line(NamedTuple):
    """((level + slope·variable)^whole)^exponent."""

    level: sp.Expr
    slope: sp.Expr
    whole: sp.Expr
    exponent: sp.Expr

    @property
    def order(self) -> sp.Expr:
        return self.whole * self.exponent


def lines_of(powers: Sequence[tuple[sp.Expr, sp.Expr]], variable: sp.Symbol) -> list[Line]:
    """The factors of a product of powers."""
    found = []
    for formula, outer in powers:
        for part in sp.Mul.make_args(formula):
            base, middle = part.as_base_exp()
            if middle.is_Integer or not part.has(variable):
                base, middle = part, sp.S.One
            whole = factors(base) if base.has(variable) else ((base, 1),)
            if whole is None or middle.has(variable):
                raise NoClosedForm
            for line, count in whole:
                level, slope = polynomial_coefficients(line, variable, 2)
                found.append(Line(level, slope, sp.S(count), outer * middle))
    return found


def leading_product(lines: list[Line], leading: Callable[[Line], sp.Expr]) -> sp.Expr:
    """Of their leading coefficients. Those under one exponent share it, so that signs cancel."""
    joined: dict[sp.Expr, sp.Expr] = {}
    for line in lines:
        sign = -1 if line.exponent.could_extract_minus_sign() else 1
        exponent = sign * line.exponent
        joined[exponent] = joined.get(exponent, 1) * leading(line) ** (sign * line.whole)
    return sp.Mul(*(factored(level) ** exponent for exponent, level in joined.items()))


def product_of_powers(powers: Sequence[tuple[sp.Expr, sp.Expr]], time: sp.Expr) -> sp.Expr:
    """The inverse of c/((s − a)^i·(s − b)^j) is Kummer's function. The sum i + j is positive."""
    lines, orders = lines_of(powers, s), dict[sp.Expr, sp.Expr]()
    for line in (line for line in lines if line.slope != 0):
        pole = factored(-line.level / line.slope)
        orders[pole] = orders.get(pole, 0) - line.order
    weight = leading_product(lines, lambda line: line.slope or line.level)
    order = sp.expand(sp.Add(*orders.values()))
    orders = {pole: count for pole, count in orders.items() if count != 0}
    if not 1 <= len(orders) <= 2 or not sp.posify(order)[0].is_positive:
        raise NoClosedForm
    (pole, first), *other = sorted(orders.items(), key=lambda pair: pair[0] != 0)
    if other and pole == 0 and first == 1 and not other[0][1].is_integer:
        rate, shape = -other[0][0], other[0][1]
        if sp.posify(shape)[0].is_positive and sp.posify(rate)[0].is_positive:
            return weight / rate**shape * (1 - sp.uppergamma(shape, rate * time) / sp.gamma(shape))
    kummer = hyp1f1(other[0][1], order, (other[0][0] - pole) * time) if other else 1
    gamma = sp.factorial(order - 1) if order.is_integer else sp.gamma(order)
    return weight * time ** (order - 1) * sp.exp(pole * time) * kummer / gamma


def sum_of_powers(transform: sp.Expr, sign: Sign) -> sp.Expr:
    """Terms with a delay each and at most two singular points: gamma laws, and their mixtures."""
    total = sp.S.Zero
    for term in terms_of(transform, lambda part: part.has(s)):
        rest, exponent = without_exponential(term, s)
        level, slope = polynomial_coefficients(exponent, s, 2)
        if term.has(s):
            inverse = product_of_powers([(rest, sp.S.One)], x + slope)
            total += begun(sp.exp(level) * inverse, x + slope)
    return total


# Square roots.


def _radical(transform: sp.Expr, degree: int, sign: Sign) -> tuple[list[sp.Expr], list[sp.Pow]]:
    """The coefficients of the one radicand, and its powers in the transform."""
    roots = [p for p in transform.atoms(sp.Pow) if p.base.has(s) and not p.exp.is_Integer]
    if len({root.base for root in roots}) != 1 or transform.has(fixed_point):
        raise NoClosedForm
    coefficients = polynomial_coefficients(roots[0].base, s, degree + 1)
    if sign(coefficients[-1]) <= 0 or not all((2 * root.exp).is_Integer for root in roots):
        raise NoClosedForm
    return coefficients, roots


def root_of_a_line(transform: sp.Expr, sign: Sign) -> sp.Expr:
    """A ratio in v = √(a·s + c), times exp(−bv): Brownian passage times.

    Each simple fraction exp(−bv)/(v − r) has an inverse in erfc.
    """
    (level, slope), roots = _radical(transform, 1, sign)
    in_v = {root: _v ** (2 * root.exp) for root in roots} | {s: (_v**2 - level) / slope}
    ratio, exponent = without_exponential(transform.xreplace(in_v), _v)
    front, b = polynomial_coefficients(exponent.xreplace({_v: -_v}), _v, 2)
    if b != 0 and sign(b) <= 0:
        raise NoClosedForm
    found, time = poles(ratio, _v), x / slope
    bell = sp.exp(-(b**2) / (4 * time) - level * time) / sp.sqrt(sp.pi * time)
    (constant,) = polynomial_coefficients(sp.quo(*sp.fraction(factored(ratio)), _v), _v, 1)

    def kernel(order: int, root: sp.Expr) -> sp.Expr:
        edge = sp.erfc((b - 2 * _v * time) / (2 * sp.sqrt(time)))
        inverse = bell + _v * sp.exp((_v**2 - level) * time - b * _v) * edge
        return inverse.diff(_v, order).xreplace({_v: root})

    total = constant * b / (2 * time) * bell + sp.Add(*(summed(pole, kernel) for pole in found))
    terms = terms_of(total, lambda part: part.has(x))
    return sp.Add(*(sp.exp(front) * term / slope for term in terms))


def root_of_a_quadratic(transform: sp.Expr, sign: Sign) -> sp.Expr:
    """A function of s and R = √((s + p)² − a²), as the M/M/1 busy period: Bessel functions.

    Both are rational in v = s + p − R, and vⁿ is the transform of n·aⁿ·exp(−px)·Iₙ(ax)/x. So a
    ratio in v gives a Neumann series. That of exp(kv) is one I₁, by the multiplication theorem.
    """
    (level, slope, bend), roots = _radical(transform, 2, sign)
    p = factored(slope / (2 * bend))
    if sign(square := factored(p**2 - level / bend)) <= 0:
        raise NoClosedForm
    a, radical = sp.sqrt(square), sp.sqrt(bend) * (square / _v - _v) / 2
    in_v = {root: radical ** (2 * root.exp) for root in roots} | {s: (square / _v + _v) / 2 - p}
    ratio, exponent = without_exponential(transform.xreplace(in_v), _v)
    far, middle, near = polynomial_coefficients(exponent * _v, _v, 3)
    delay = factored(-2 * far / square)
    time, k, ratio = x - delay, factored(near + delay / 2), factored(ratio)
    front = sp.exp(factored(middle - delay * p) - p * time)
    if k == 0:
        times_root = factored(ratio * radical / sp.sqrt(bend))
        return begun(front * _neumann(ratio, a, time, times_root), time)
    if ratio.has(_v):
        raise NoClosedForm
    spread = sp.sqrt(factored(time * (time + 2 * k)))
    return begun(ratio * k * a * front * sp.besseli(1, a * spread) / spread, time)


def _neumann(ratio: sp.Expr, a: sp.Expr, time: sp.Expr, times_root: sp.Expr) -> sp.Expr:
    """The inverse of a ratio in v but for exp(−px). That of vⁿ/R is aⁿ·Iₙ(ax)."""
    for form, is_over_root in ((ratio, False), (times_root, True)):
        if form.is_polynomial(_v):
            return sp.Add(
                *(
                    c * a**j * sp.besseli(j, a * time) * (1 if is_over_root else j / time)
                    for (j,), c in sp.Poly(form, _v).terms()
                )
            )
    form = ratio if sp.denom(times_root).xreplace({_v: 0}) == 0 else times_root
    weights = rational_coefficient(form.xreplace({_v: _v * a}), _v, n)
    term = sp.besseli(n, a * time) * (n / time if form is ratio else 1)
    single = dict.fromkeys(weights.atoms(sp.KroneckerDelta), sp.S.Zero)
    places = {place for delta in single for place in delta.args if place != n}
    first = (((weights - weights.xreplace(single)) * term).xreplace({n: j}) for j in places)
    return sp.Add(*first, sp.Sum(weights.xreplace(single) * term, (n, 0, sp.oo)))


# Fixed points.


def lagrange(transform: sp.Expr, sign: Sign) -> sp.Expr:
    """T or T/s, where T = Φ(s − λT) and Φ is one power or one delay: M/G/1's busy period.

    Lagrange's inversion gives T = Σ λ^(n−1)/n!·(−d/ds)^(n−1) Φⁿ (Takács' series).
    """
    node = next((f for f in sp.Mul.make_args(transform) if f.func is fixed_point), None)
    if node is None or transform / node not in (1, 1 / s):
        raise NoClosedForm
    rate = factored(-node.image.diff(node.unknown) / node.image.diff(s))
    phi = node.image.xreplace({node.unknown: sp.S.Zero})
    decline = factored(-phi.diff(s) / phi)
    if rate.has(s, node.unknown) or phi.has(fixed_point):
        raise NoClosedForm
    weight = rate ** (n - 1) / sp.factorial(n)
    if not decline.has(s):  # a delay, so there are only atoms
        masses = weight * (n * decline) ** (n - 1) * phi.xreplace({s: sp.S.Zero}) ** n
        return sp.S.Zero if transform == node else sp.Sum(masses, (n, 1, sp.floor(x / decline)))
    level, slope = polynomial_coefficients(1 / decline, s, 2)
    shape, shift = 1 / slope, factored(level / slope)  # Φ is scale/(s + shift)^shape
    order = n * shape + n - 1
    weight *= (phi.xreplace({s: 1 - shift})) ** n / sp.gamma(n * shape)
    if transform == node:
        return sp.exp(-shift * x) * sp.Sum(weight * x ** (order - 1), (n, 1, sp.oo))
    share = sp.lowergamma(order, shift * x, evaluate=False)
    return sp.Sum(weight * share / shift**order, (n, 1, sp.oo))
