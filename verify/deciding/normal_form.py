"""Show that an expression is 0, or has one sign, with polynomial arithmetic.

Powers, exponentials and other functions become new variables. Every rewriting is an identity, so
the answers are sound; where the new variables have relations that are not known, there is none.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import lru_cache

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from sympy.polys.rings import PolyElement

_CIRCULAR = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_WAVES = (*_CIRCULAR, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech)
Quotient = tuple[PolyElement, PolyElement]


class _Generators:
    """Rewrites an expression as a rational function of rational powers of symbols."""

    def __init__(self) -> None:
        self.symbols: dict[Hashable, sp.Dummy] = {}
        self.radicands: dict[sp.Dummy, sp.Expr] = {}  # in order of creation
        self._memo: dict[sp.Expr, sp.Expr] = {}

    def rewritten(self, expression: sp.Expr) -> sp.Expr:
        if expression not in self._memo:
            self._memo[expression] = self._rewrite(expression)
        return self._memo[expression]

    def _rewrite(self, expression: sp.Expr) -> sp.Expr:
        if expression is sp.E:
            return self._exponential(sp.E, sp.S.One)
        if expression is sp.I:
            return self._exponential(sp.S.NegativeOne, sp.S.Half)
        if expression.is_Rational or expression.is_Symbol:
            return expression
        if expression.is_Add or expression.is_Mul:
            return expression.func(*map(self.rewritten, expression.args))
        if expression.is_Pow or isinstance(expression, sp.exp):
            return self._power(*map(self._unless_e, expression.as_base_exp()))
        if isinstance(expression, _WAVES):
            return self.rewritten(expression.rewrite(sp.exp, deep=False))
        if isinstance(expression, sp.factorial | sp.binomial | sp.beta):
            return self.rewritten(expression.rewrite(sp.gamma))
        if isinstance(expression, sp.gamma):
            return self._gamma(sp.expand(self.rewritten(expression.args[0])))
        if isinstance(expression, sp.log):
            pieces = self._split(self.rewritten(expression.args[0]))
            return sp.Add(
                *(times * self._opaque(sp.log(base)) for base, times in pieces if base != 1)
            )
        if isinstance(expression, sp.Abs) and (sign := sign_of(expression.args[0])) is not None:
            return sign * self.rewritten(expression.args[0])
        if isinstance(expression, sp.Max | sp.Min) and len(expression.args) == 2:
            one, other = expression.args
            side = 1 if isinstance(expression, sp.Max) else -1
            return self.rewritten((one + other + side * sp.Abs(sp.factor(one - other))) / 2)
        if isinstance(expression, sp.Function) and all(
            isinstance(a, sp.Expr) for a in expression.args
        ):
            arguments = [sp.factor(self.rewritten(arg)) for arg in expression.args]
            return self._opaque((expression.func, *arguments), expression.is_positive)
        return self._opaque(expression, expression.is_positive)

    def _unless_e(self, part: sp.Expr) -> sp.Expr:
        return part if part is sp.E else self.rewritten(part)

    def _opaque(self, key: Hashable, positive: bool | None = None) -> sp.Dummy:
        if key not in self.symbols:
            self.symbols[key] = sp.Dummy(positive=True) if positive else sp.Dummy()
        return self.symbols[key]

    def _gamma(self, argument: sp.Expr) -> sp.Expr:
        shift = int(sp.floor(argument.as_coeff_Add()[0]))
        rest = argument - shift
        if abs(shift) > 100 or rest == 0:
            return self._opaque((sp.gamma, argument))
        return self._opaque((sp.gamma, rest), rest.is_positive) * sp.rf(rest, shift)

    def _split(self, base: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """A product as its positive factors, each with its exponent, and then what is left."""
        found, rest = [], sp.S.One
        for factor in sp.Mul.make_args(sp.factor(base)):
            root, times = factor.as_base_exp()
            if factor.is_Rational and abs(factor.p * factor.q) < 10**18 and factor != 0:
                found += [
                    (sp.Integer(p), sp.Integer(n)) for p, n in sp.factorrat(abs(factor)).items()
                ]
                rest *= sp.sign(factor)
            elif root.is_positive:
                found.append((root, times))
            elif root.is_negative and times.is_Integer:
                found.append((sp.expand(-root), times))
                rest *= (-1) ** times
            else:
                rest *= factor
        return [*found, (rest, sp.S.One)]

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if base is sp.E:
            return self._exponential(base, exponent)
        if exponent.is_Integer:
            return base**exponent
        pieces = [(root, times) for root, times in self._split(base) if root != 1]
        return sp.Mul(*(self._exponential(root, times * exponent) for root, times in pieces))

    def _exponential(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        top, bottom = sp.fraction(sp.cancel(exponent))
        result = sp.S.One
        for term in sp.Add.make_args(sp.expand(top)):
            share, unit = sp.factor(term / bottom).as_coeff_Mul()
            if (
                unit == 1
                and base is not sp.E
                and (share.is_Integer or (base.is_Symbol and base.is_positive))
            ):
                result *= base**share
                continue
            generator = self._opaque((base, unit), base.is_positive and unit.is_real)
            if unit == 1 and base is not sp.E:
                self.radicands[generator] = base
            result *= generator**share
        return result


class _Polynomials:
    def __init__(self, expressions: list[sp.Expr]) -> None:
        self.roots: dict[sp.Expr, int] = {}  # each symbol is this power of its variable
        for expression in expressions:
            for name in sorted(expression.free_symbols, key=sp.default_sort_key):
                self.roots.setdefault(name, 1)
            for power in expression.atoms(sp.Pow):
                if power.base.is_Symbol:
                    self.roots[power.base] = math.lcm(self.roots[power.base], power.exp.q)
        self.context = fmpq_mpoly_ctx.get(("x", max(1, len(self.roots))), "lex")
        self.variables = dict(zip(self.roots, self.context.gens(), strict=False))
        self._memo: dict[sp.Expr, Quotient] = {}

    def quotient(self, expression: sp.Expr) -> Quotient:
        if expression not in self._memo:
            top, bottom = self._quotient(expression)
            if bottom.is_zero():
                raise ZeroDivisionError
            common = top.gcd(bottom)
            self._memo[expression] = top / common, bottom / common
        return self._memo[expression]

    def _quotient(self, expression: sp.Expr) -> Quotient:
        one = self.context.constant(1)
        if expression.is_Rational:
            return one * fmpq(expression.p, expression.q), one
        base, exponent = expression.as_base_exp()
        if base.is_Symbol or exponent != 1:
            top, bottom = (self.variables[base], one) if base.is_Symbol else self.quotient(base)
            times = exponent * self.roots.get(base, 1)
            if not times.is_Integer or abs(times) > 5000:
                raise OverflowError
            top, bottom = (top, bottom) if times > 0 else (bottom, top)
            return top ** abs(int(times)), bottom ** abs(int(times))
        if not (expression.is_Add or expression.is_Mul):
            raise OverflowError
        top, bottom = self.quotient(expression.args[0])
        for upper, lower in map(self.quotient, expression.args[1:]):
            if expression.is_Mul:
                top, bottom = top * upper, bottom * lower
            else:
                common = bottom.gcd(lower)
                top, bottom = (
                    top * (lower / common) + upper * (bottom / common),
                    bottom * (lower / common),
                )
        return top, bottom

    def reduced(
        self, polynomial: PolyElement, generator: PolyElement, radicand: PolyElement
    ) -> PolyElement:
        """With root^n replaced by the radicand, and the denominators of that cleared."""
        index, degree = list(self.roots).index(generator), self.roots[generator]
        top, bottom = self.quotient(radicand)
        by_power: dict[int, dict[tuple[int, ...], sp.Rational]] = {}
        for powers, weight in polynomial.terms():
            times, rest = divmod(int(powers[index]), degree)
            by_power.setdefault(times, {})[(*powers[:index], rest, *powers[index + 1 :])] = weight
        most = max(by_power, default=0)
        parts = (
            self.context.from_dict(t) * top**n * bottom ** (most - n) for n, t in by_power.items()
        )
        return sum(parts, self.context.constant(0))


def is_zero(expression: sp.Expr) -> bool:
    """True only if it is 0 wherever it has a value."""
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return False
    generators = _Generators()
    rational = generators.rewritten(expression)
    ring = _Polynomials([rational, *generators.radicands, *generators.radicands.values()])
    top, bottom = ring.quotient(rational)
    for generator, radicand in reversed(generators.radicands.items()):
        top, bottom = (ring.reduced(part, generator, radicand) for part in (top, bottom))
    return bool(top.is_zero() and not bottom.is_zero())


@lru_cache(maxsize=2000)
def sign_of(expression: sp.Expr, weakly: bool = False) -> int | None:
    """The sign that it has everywhere, or None. `weakly` allows it to be 0 in places."""
    if expression.is_zero or expression.is_extended_positive or expression.is_extended_negative:
        return 0 if expression.is_zero else 1 if expression.is_extended_positive else -1
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) or not expression.free_symbols:
        return None
    if weakly and (expression.is_nonnegative or expression.is_nonpositive):
        return 1 if expression.is_nonnegative else -1
    generators = _Generators()
    rational = generators.rewritten(expression)
    ring = _Polynomials([rational])
    try:
        top, bottom = ring.quotient(rational)
    except (OverflowError, ZeroDivisionError):
        return None
    if top.is_zero():
        return 0
    result = 1
    for polynomial in (top, bottom):
        content, factors = polynomial.factor()
        result *= 1 if content > 0 else -1
        for factor, times in factors:
            names = [
                name for name, degree in zip(ring.roots, factor.degrees(), strict=False) if degree
            ]
            if (
                times % 2 == 0
                and (weakly or polynomial is bottom)
                and all(n.is_positive or (n.is_real and ring.roots[n] == 1) for n in names)
            ):
                continue
            sign = _polynomial_sign(factor) if all(name.is_positive for name in names) else None
            if sign is None:
                return None
            result *= sign**times
    return result


def _polynomial_sign(polynomial: PolyElement) -> int | None:
    """On positive variables: by its coefficients, after Pólya's multiplier, or by its roots."""
    used = [
        x
        for x, degree in zip(polynomial.context().gens(), polynomial.degrees(), strict=True)
        if degree
    ]
    if len(used) == 1:
        weights = {(int(sum(p)),): sp.Rational(int(w.p), int(w.q)) for p, w in polynomial.terms()}
        single = sp.Poly.from_dict(weights, sp.Dummy())
        roots = single.count_roots(0) - int(single.eval(0) == 0)
        return None if roots else int(sp.sign(single.LC()))
    for _ in range(12):
        if len(signs := {weight > 0 for weight in polynomial.coeffs()}) == 1:
            return 1 if signs.pop() else -1
        if len(polynomial) > 3000:
            break
        polynomial *= 1 + sum(used)
    return None
