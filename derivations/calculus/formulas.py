"""Formulas as a field of coefficients. Each carries its value at one choice of the parameters.

Those values decide which terms cancel and which of two roots is meant, where sympy could not.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from derivations.calculus.puiseux import Exponent, Field, NoExpansion, whole_if_possible
from derivations.special import erfcx, hyp2f1, rgamma, tricomi
from derivations.symbols import rational

_LARGEST_TO_FACTOR = 400  # operations


def _operation(function: Callable[[Any, Any], Any]) -> Callable[[Shadowed, Any], Shadowed]:
    def apply(self: Shadowed, other: Any) -> Shadowed:
        other = other if isinstance(other, Shadowed) else Shadowed(sp.S(other), other)
        return Shadowed(function(self.formula, other.formula), function(self.value, other.value))

    return apply


@dataclass(frozen=True)
class Shadowed:
    formula: sp.Expr
    value: Any

    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__ = _operation(operator.sub)
    __truediv__ = _operation(operator.truediv)
    __rtruediv__ = _operation(lambda bottom, top: top / bottom)

    def __neg__(self) -> Shadowed:
        return self * -1


def tidy(formula: sp.Expr) -> sp.Expr:
    """The shortest of a few rewritings that take bounded time, in functions that sympy knows."""
    ours = (erfcx, hyp2f1, rgamma, tricomi)
    formula = sp.S(formula).replace(lambda part: isinstance(part, ours), lambda f: f.in_sympy())
    forms = [formula]
    if sp.count_ops(formula) < _LARGEST_TO_FACTOR and not formula.has(sp.Integral, sp.Lambda):
        powers = [p for p in formula.atoms(sp.Pow) if not p.exp.is_Integer or abs(p.exp) > 30]
        hidden = {part: sp.Dummy() for part in (*formula.atoms(sp.Function), *powers)}
        shown = {name: part for part, name in hidden.items()}
        forms += [sp.factor(formula.xreplace(hidden)).xreplace(shown), sp.factor_terms(formula)]
        if not formula.atoms(sp.Function) and all(
            p.exp.is_Rational and p.exp.q == 2 for p in powers
        ):
            forms += [sp.factor(sp.radsimp(sp.expand(forms[1]))), sp.expand(formula)] * bool(powers)
    return min(map(sp.powsimp, reversed(forms)), key=sp.count_ops)


class Formulas:
    """`numbers` is the field of the values, and `sample` has the parameters' numbers.

    `equations` gathers the quantities that had to be named, each with what is 0 there.
    """

    def __init__(
        self, numbers: Field, sample: Mapping[sp.Symbol, sp.Expr], name: Callable[[str], sp.Symbol]
    ) -> None:
        self.numbers, self.sample, self._name = numbers, sample, name
        self.equations: dict[sp.Symbol, sp.Expr] = {}
        self.levels: dict[sp.Symbol, Shadowed] = {}  # of the fixed points, by their unknowns
        self._values: dict[sp.Symbol, Any] = {}
        self._generators: dict[sp.Expr, Fraction] = {}

    def value_of(self, formula: sp.Expr) -> Any:
        return self.numbers.evaluate(formula.xreplace(dict(self.sample)), self._values)

    def evaluate(self, formula: sp.Expr, values: Mapping[sp.Symbol, Shadowed]) -> Shadowed:
        numbers = {symbol: given.value for symbol, given in values.items()}
        return Shadowed(
            formula.xreplace({symbol: tidy(given.formula) for symbol, given in values.items()}),
            self.numbers.evaluate(formula.xreplace(dict(self.sample)), numbers),
        )

    def total(self, terms: list[Shadowed]) -> Shadowed | None:
        value = self.numbers.total([term.value for term in terms])
        if value is None:
            return None
        formula = sp.Add(*(term.formula for term in terms))
        is_rational = len(terms) > 1 and not formula.atoms(sp.Function)
        return Shadowed(tidy(formula) if is_rational else formula, value)

    def approximately(self, value: Shadowed) -> complex:
        return self.numbers.approximately(value.value)

    def as_exponent(self, value: Shadowed) -> Exponent:
        """Each symbolic term gets a tag of its own, far below the size of its value."""
        level, terms = sp.expand(value.formula).as_coeff_Add(rational=True)
        found = Fraction(level.p, level.q)
        for weight, term in (
            t.as_coeff_Mul(rational=True) for t in sp.Add.make_args(terms) if t != 0
        ):
            if term not in self._generators:
                near = Fraction(self.numbers.approximately(self.value_of(term)).real)
                tag = Fraction(1, sp.nextprime(2**70, len(self._generators) + 1))
                self._generators[term] = near + tag
            found += Fraction(weight.p, weight.q) * self._generators[term]
        return whole_if_possible(found)

    def of_exponent(self, exponent: Exponent) -> Shadowed:
        weights = [Fraction(k, 2) for k in sorted(range(-8, 9), key=abs)]
        for chosen in itertools.islice(
            itertools.product(weights, repeat=len(self._generators)), 9999
        ):
            level = exponent - sum(map(operator.mul, chosen, self._generators.values()))
            if level.denominator < 2**40:
                terms = map(operator.mul, map(rational, chosen), self._generators)
                formula = sp.Add(rational(level), *terms)
                return Shadowed(formula, self.value_of(formula))
        raise NoExpansion("a power with no short formula")

    def solve(self, function: Callable[[Shadowed], Any], start: Any, unknown: sp.Symbol) -> Any:
        def numeric(value: Any) -> tuple[Any, Any]:
            level, slope = function(Shadowed(unknown, value))
            return level.value, slope.value

        if (value := self.numbers.solve(numeric, start, unknown)) is None:
            return None
        known = self.levels.get(unknown)
        if known is None or self.numbers.total([known.value, -value]) is not None:
            equation = function(Shadowed(unknown, value))[0].formula
            self.levels[unknown] = self.root(equation, unknown, value, f"{unknown.name}_0")
        return self.levels[unknown]

    def root(self, equation: sp.Expr, unknown: sp.Symbol, value: Any, name: str) -> Shadowed:
        """The zero that has this value: in radicals up to degree 2, or else by a new name."""
        top = sp.together(equation).as_numer_denom()[0]
        if top.is_polynomial(unknown) and sp.count_ops(top) < _LARGEST_TO_FACTOR:
            for factor in sp.Mul.make_args(sp.factor(top)):
                base = factor.as_base_exp()[0]
                if not base.has(unknown):
                    continue
                polynomial = sp.Poly(base, unknown)
                for root in sp.roots(polynomial) if polynomial.degree() <= 2 else ():
                    if self.numbers.total([self.value_of(root), -value]) is None:
                        return Shadowed(tidy(root), value)
                terms = sp.Add.make_args(sp.expand(base).xreplace(dict(self.sample)))
                known = {**self._values, unknown: value}
                if self.numbers.total([self.numbers.evaluate(t, known) for t in terms]) is None:
                    equation = base
        symbol = self._name(name)
        self._values[symbol], self.equations[symbol] = value, equation.xreplace({unknown: symbol})
        return Shadowed(symbol, value)
