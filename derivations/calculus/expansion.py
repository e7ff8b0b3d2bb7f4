"""The local expansion of a formula at a real point, carried through its tree node by node.

At 0 it gives the mass and the moments. At a candidate singularity it tells whether that is one,
and gives the tail's constant. The same code runs on numbers and on formulas.
"""

from __future__ import annotations

import cmath
import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, count

import sympy as sp

from derivations.calculus.forms import (
    critical_of,
    integrand_at_limit,
    parts_of,
    slack_of,
    split_exponential,
    variables_in,
)
from derivations.calculus.puiseux import Coefficient, Exponent, Field, NoExpansion, Series, TooShort
from derivations.calculus.taylor import at_branch_point, binomials, taylor
from derivations.laws.node import law_lst
from derivations.nodes import fixed_point
from derivations.special import rgamma, tricomi
from derivations.symbols import s

_at = sp.Symbol("#at")
_near = sp.Dummy("w")
_MOST_NEWTON_STEPS = 12


@dataclass(frozen=True)
class Site:
    """A point, and the sheet that it lies on, as seen from just right of it.

    `arguments` are the continued arguments of radicands, and `roots` the fixed points' values,
    by their unknowns.
    """

    field: Field
    point: Coefficient
    arguments: Mapping[sp.Expr, float] = dataclasses.field(default_factory=dict)
    roots: Mapping[sp.Expr, complex] = dataclasses.field(default_factory=dict)
    folds: frozenset[sp.Expr] = frozenset()  # the fixed points that may have a branch point here


def expand(formula: sp.Expr, site: Site, order: Exponent) -> Expander:
    """An expander whose series of `formula`, in u = s − the point, goes past u^order."""
    working: Exponent = max(math.floor(order), 0) + 2
    for _ in range(7):
        expander = Expander(site, working)
        try:
            reached = expander(formula).order
        except TooShort:
            working *= 2
            continue
        if reached > order or expander.is_crowded(formula):
            return expander
        working += math.floor(order - reached) + 1
    raise NoExpansion("a point where every term cancels")


def _under_the_sign(integral: sp.Expr, divisor: int) -> sp.Expr:
    """The derivative in `_at`, divided."""
    if isinstance(integral, sp.Integral):
        return sp.Integral(integral.function.diff(_at) / divisor, *integral.limits)
    return integral.diff(_at) / divisor


class Expander:
    """Expands formulas at one site. `seen` keeps the last series of every node."""

    def __init__(self, site: Site, order: Exponent, outer: Expander | None = None) -> None:
        self.site, self.field, self.order, self._outer = site, site.field, order, outer
        self._one = self.field.of_exponent(1)
        self._zero = Series({}, order, self.field, 2 * math.ceil(order) + 10)
        self.seen: dict[sp.Expr, Series] = outer.seen if outer else {}
        self._known = {} if outer else {s: self._term(site.point) + self._term(self._one, 1)}
        self._unknown: sp.Symbol | None = None

    def is_crowded(self, formula: sp.Expr) -> bool:
        """Whether so many terms come first that a longer series would not get further."""
        series = self(formula)
        return series.singular_term() is not None and len(series.terms) >= 6

    def _term(self, value: Coefficient, exponent: Exponent = 0, logs: int = 0) -> Series:
        return self._zero.like({(exponent, logs): [value]}, self.order + exponent)

    def _with(self, unknown: sp.Symbol, value: Series) -> Expander:
        inner = Expander(self.site, self.order, self)
        inner._unknown, inner._known = unknown, {unknown: value}
        return inner

    def __call__(self, node: sp.Expr) -> Series:
        if self._outer and self._unknown not in variables_in(node):
            return self._outer(node)
        if node not in self._known:
            self._known[node] = self._expanded(node)
        self.seen[node] = self._known[node]
        return self._known[node]

    def _expanded(self, node: sp.Expr) -> Series:
        if not variables_in(node):
            return self._term(self.field.evaluate(node, {}))
        if node.is_Add:
            first, *rest = map(self, node.args)
            return first.plus(rest)
        if node.is_Mul:
            return self._product(node.args)
        if node.is_Pow:
            return self._power(self(node.base), node.exp, node.base)
        if isinstance(node, sp.Integral):
            return self._quadrature(node) if integrand_at_limit(node) is None else self._area(node)
        if node.func is fixed_point:
            return self._fixed_point(node)
        argument = self(node.args[-1])
        if node.func is law_lst:
            return self._while_finite(node.func(*node.args[:2], _at), argument)
        if node.func is sp.exp:
            return self._exp(argument)
        if node.func is sp.log:
            return self._log(argument, node.args[0])
        if node.func is rgamma:
            return self._reciprocal_gamma(argument)
        if node.func is tricomi and argument.valuation < 0 and argument.terms:
            return self._tricomi_far_out(node, argument)
        if (critical := critical_of(node)) and (small := self(critical.node)).valuation > 0:
            return self._at_branch_point(node, small, critical.node)
        return self._analytic(node, argument)

    # Elementary functions.

    def _half_turns(self, leading: Coefficient, base: sp.Expr | None) -> int:
        """m, such that the continued logarithm is log(±leading) + mπi, with − for an odd m."""
        principal = cmath.phase(self.field.approximately(leading))
        wanted = self.site.arguments.get(base, principal)
        flipped = abs(principal) > 3
        return 2 * round((wanted - principal) / math.tau) + flipped * (1 if principal > 0 else -1)

    def _product(self, factors: tuple[sp.Expr, ...]) -> Series:
        """sympy takes √2 out of √(2/(2 + s)). Put back, it keeps the coefficients rational."""
        roots = [f for f in factors if f.is_Pow and f.exp.is_Rational and not f.exp.is_Integer]
        surds, moving = [f for f in roots if f.base.is_Rational], [*filter(variables_in, roots)]
        if surds and len(moving) == 1:
            base, exponent = moving[0].args
            first = self._power(self(base), exponent, base, sp.Mul(*surds))
            return math.prod((self(f) for f in factors if f not in surds + moving), start=first)
        return math.prod(map(self, factors[1:]), start=self(factors[0]))

    def _power(
        self, base: Series, exponent: sp.Expr, node: sp.Expr | None = None, surd: sp.Expr = sp.S.One
    ) -> Series:
        if not base.terms and exponent.is_Integer and exponent > 0:
            return base.until(base.order * int(exponent))
        if exponent.is_Integer and 0 < exponent <= 4:
            return math.prod([base] * (int(exponent) - 1), start=base)
        leading, valuation, rest = base.factored()
        turns = 0 if exponent.is_Integer else self._half_turns(leading, node)
        power = surd * _at**exponent * sp.exp(sp.I * sp.pi * turns * exponent)
        front = self.field.evaluate(power, {_at: -leading if turns % 2 else leading})
        times = self.field.evaluate(exponent, {})
        shift = valuation and self.field.as_exponent(times * self.field.of_exponent(valuation))
        series = rest.solved(self._one, lambda k, n: times * k + (k - n))  # Miller's recurrence
        return (series or rest.composed(binomials(times, self._one))).scaled(front, shift)

    def _log(self, argument: Series, node: sp.Expr) -> Series:
        leading, valuation, rest = argument.factored()
        turns = self._half_turns(leading, node)
        level = sp.log(_at) + sp.I * sp.pi * turns

        def coefficients() -> Iterator[Coefficient]:
            yield self.field.evaluate(level, {_at: -leading if turns % 2 else leading})
            yield from (self._one / (k if k % 2 else -k) for k in count(1))

        return rest.composed(coefficients()) + self._term(self.field.of_exponent(valuation), 0, 1)

    def _exp(self, argument: Series) -> Series:
        if argument.valuation < 0 or any(e == 0 and k > 1 for e, k in argument.terms):
            raise NoExpansion("an essential singularity") if argument.terms else TooShort
        series = taylor(sp.exp(_at), argument.coefficient(0), self.field)
        logs = argument.terms.get((0, 1))
        shift = 0 if logs is None else self.field.as_exponent(logs)
        rest, first = argument.vanishing_part(), next(series)
        found = rest.solved(first, lambda k, n: k) or rest.composed(chain([first], series))
        return found.scaled(1, shift)

    # Special functions.

    def _level(self, argument: Series) -> Coefficient:
        if any(e < 0 or (e == 0 and k) for e, k in argument.terms):
            raise NoExpansion("an essential singularity")
        return argument.coefficient(0)

    def _analytic(self, call: sp.Function, argument: Series) -> Series:
        return argument.vanishing_part().composed(taylor(call, self._level(argument), self.field))

    def _reciprocal_gamma(self, argument: Series) -> Series:
        """1/Γ(z) = z/Γ(z + 1) moves z off the poles, and then the series of log Γ serves."""
        front, shifts = (
            self._term(self._one),
            1 - self.field.approximately(self._level(argument)).real,
        )
        if shifts > 500:
            raise NoExpansion("a point too far along the poles of Γ")
        for _ in range(math.floor(shifts)):
            front, argument = front * argument, argument + self._term(self._one)
        values = {_at: argument.coefficient(0)}

        def coefficients() -> Iterator[Coefficient]:
            yield self.field.of_exponent(0)
            for k in count():
                yield self.field.evaluate(-sp.polygamma(k, _at) / sp.factorial(k + 1), values)

        growth = self._exp(argument.vanishing_part().composed(coefficients()))
        return (front * growth).scaled(self.field.evaluate(rgamma(_at), values))

    def _tricomi_far_out(self, call: sp.Function, large: Series) -> Series:
        """Its asymptotic series, (13.7.3) of the DLMF."""
        a, b, node = call.args
        terms = (sp.rf(a, k) * sp.rf(a - b + 1, k) * (-1) ** k / sp.factorial(k) for k in count())
        series = self._power(large, sp.S.NegativeOne).composed(
            self.field.evaluate(t, {}) for t in terms
        )
        return self._power(large, -a, node) * series

    def _at_branch_point(self, call: sp.Function, small: Series, node: sp.Expr) -> Series:
        if not small.terms:
            raise TooShort
        terms = min(math.ceil(self.order / small.valuation) + 1, self._zero.most)
        arguments = {**self.site.arguments, _near: self.site.arguments.get(node, 0.0)}
        inner = self._with(_near, small)
        inner.site = replace(self.site, arguments=arguments)
        series = inner(at_branch_point(call, _near, terms))
        return series.until(min(series.order, series.valuation + terms * small.valuation))

    # Integrals.

    def _quadrature(self, integral: sp.Integral) -> Series:
        """Differentiate under the sign: in k if the integrand is f(u)·exp(−ku), or else in s."""
        whole, u, low, high = parts_of(integral)
        rest, argument = split_exponential(whole, u)
        integrand = rest * sp.exp(-_at * u)
        if variables_in(rest) - {u}:
            argument, integrand = s, whole.xreplace({s: _at})
        if variables_in(integrand) - {u}:
            raise NoExpansion("an integral that holds a fixed point's unknown")
        return self._while_finite(sp.Integral(integrand, (u, low, high)), self(argument))

    def _while_finite(self, integral: sp.Expr, inner: Series) -> Series:
        """The Taylor series of an integral in `_at`, as far as its derivatives converge."""
        values, small = {_at: self._level(inner)}, inner.vanishing_part()
        found: list[Coefficient] = []
        order = small.order
        while len(found) * small.valuation < order:
            try:
                found.append(self.field.evaluate(integral, values))
                integral = _under_the_sign(integral, len(found))
            except NoExpansion:  # it diverges, so the next term lies anywhere past the last
                if not found:
                    raise
                order = (len(found) - Fraction(999, 1000)) * small.valuation
        return small.until(order).composed(iter(found))

    def _area(self, integral: sp.Integral) -> Series:
        """Integrate term by term. The constant is an integral less its divergent terms."""
        whole, u, low, high = parts_of(integral)
        end = self(high)
        slope = self(integrand_at_limit(integral)) * end.derivative()
        if slope.order <= -1:
            raise TooShort
        values, integrand, level = {_at: self._level(end)}, whole, sp.S.Zero
        for (exponent, logs), value in slope.terms.items():
            if exponent > -1:
                break
            if logs or list(end.vanishing_part().terms) != [(1, 0)]:
                raise NoExpansion("an integral that diverges in a way that is not followed")
            weight, speed = sp.Symbol(f"#weight{len(values)}"), sp.Symbol("#speed")
            values |= {weight: value, speed: end.coefficient(1)}
            power = sp.Rational(exponent.numerator, exponent.denominator)
            integrand -= weight * ((u - _at) / speed) ** power / speed
            far = (low - _at) / speed
            level -= weight * (sp.log(far) if power == -1 else far ** (power + 1) / (power + 1))
        if self.field.total([values[_at], -self.field.evaluate(low, {})]) is None:
            if level != 0:
                raise NoExpansion("an integral that diverges")
            return slope.integral()
        level += sp.Integral(integrand, (u, low, _at))
        return slope.integral() + self._term(self.field.evaluate(level, values))

    # Fixed points.

    def _fixed_point(self, node: fixed_point) -> Series:
        """Newton's method on series. At a fold the solution starts with a square root."""
        level, folds = self._fixed_level(node)
        guess = self._term(level)
        if folds:
            inner = self._with(node.unknown, guess)
            bend = inner(node.image.diff(node.unknown, 2)).coefficient(0)
            root = self._power((guess - inner(node.image)).scaled(2 / bend), sp.S.Half)
            leading, exponent, _ = root.factored()
            seen = self.site.roots.get(node.unknown, 1) - self.field.approximately(level)
            sign = 1 if (seen / self.field.approximately(leading)).real > 0 else -1
            guess += self._term(leading * sign, exponent)
        else:
            guess += self._term(-self._one, 1)  # so that no radicand is 0 throughout
        for _ in range(_MOST_NEWTON_STEPS):
            inner = self._with(node.unknown, guess)
            step = (inner(node.image) - guess) * self._power(
                inner(slack_of(node)), sp.S.NegativeOne
            )
            if not step.terms:
                return guess.until(step.order)
            guess = (guess + step).until(self.order)
        raise NoExpansion("a fixed point whose series does not settle")

    def _fixed_level(self, node: fixed_point) -> tuple[Coefficient, bool]:
        """The fixed point's value, and whether its slack is 0 there."""
        near, slope = self.site.roots.get(node.unknown, 1), node.image.diff(node.unknown)

        def at(formula: sp.Expr, value: Coefficient) -> Coefficient:
            guess = self._term(value) + self._term(-self._one, 1)
            return self._level(self._with(node.unknown, guess)(formula))

        def is_fixed(value: Coefficient | None) -> bool:
            return value is not None and self.field.total([at(node.image, value), -value]) is None

        if abs(near - 1) < 0.1 and is_fixed(self._one):
            slack = self.field.total([self._one, -at(slope, self._one)])
            if slack is None or self.field.approximately(slack).real > 0:
                return self._one, slack is None
        if node.unknown in self.site.folds:
            bend = slope.diff(node.unknown)
            fold = self.field.solve(lambda v: (at(slope, v) - 1, at(bend, v)), near, node.unknown)
            if is_fixed(fold):
                return fold, True
        level = self.field.solve(
            lambda v: (at(node.image, v) - v, at(slope, v) - 1), near, node.unknown
        )
        if level is None:
            raise NoExpansion("a fixed point that cannot be followed")
        return level, False
