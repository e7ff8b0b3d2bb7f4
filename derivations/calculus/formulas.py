"""Formulas as a field of coefficients. Each carries its value at one choice of the parameters.

Those values decide which terms cancel and which of two roots is meant, where sympy could not.
"""

from __future__ import annotations

import cmath
import itertools
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from derivations.algebra.factoring import factored
from derivations.calculus.forms import hidden_constants, standard, variables_in
from derivations.calculus.puiseux import (
    Coefficient,
    Exponent,
    Field,
    NoExpansion,
    whole_if_possible,
)
from derivations.special import erfcx, hyp2f1, rgamma, tricomi
from derivations.symbols import rational

_LARGEST_TO_FACTOR = 400  # operations


def _operation(
    function: Callable[[Coefficient, Coefficient], Coefficient],
) -> Callable[[Shadowed, Coefficient], Shadowed]:
    def apply(self: Shadowed, other: Shadowed | int) -> Shadowed:
        other = other if isinstance(other, Shadowed) else Shadowed(sp.S(other), other)
        return Shadowed(function(self.formula, other.formula), function(self.value, other.value))

    return apply


@dataclass(frozen=True)
class Shadowed:
    formula: sp.Expr
    value: Coefficient

    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__ = _operation(operator.sub)
    __truediv__ = _operation(operator.truediv)
    __rsub__ = _operation(lambda right, left: left - right)
    __rtruediv__ = _operation(lambda bottom, top: top / bottom)

    def __neg__(self) -> Shadowed:
        return self * -1


def tidy(formula: sp.Expr) -> sp.Expr:
    """The shortest of a few rewritings that take bounded time, in functions that sympy knows."""
    if hidden := hidden_constants(sp.S(formula)):
        return tidy(formula.xreplace(hidden)).xreplace({v: node for node, v in hidden.items()})
    ours = (erfcx, hyp2f1, rgamma, tricomi)
    formula = sp.S(formula).replace(lambda part: isinstance(part, ours), lambda f: f.in_sympy())
    if sp.count_ops(formula) > _LARGEST_TO_FACTOR or formula.has(sp.Integral, sp.Lambda):
        return formula
    forms = [factored(formula)]
    powers = [power.exp for power in formula.atoms(sp.Pow) if not power.exp.is_Integer]
    if (
        powers
        and not formula.atoms(sp.Function)
        and all(e.is_Rational and e.q == 2 for e in powers)
    ):
        forms += [sp.factor(sp.expand(forms[0])), sp.expand(formula)]
    if formula.has(sp.sinh, sp.cosh) and not powers and sp.count_ops(formula) < 60:
        waves = formula.replace(lambda f: f.func in (sp.sinh, sp.cosh), lambda f: f.rewrite(sp.exp))
        forms.append(factored(sp.powsimp(sp.expand(factored(waves)))))
    if formula.has(sp.gamma):
        forms.append(sp.gammasimp(forms[0]))
    best = min(map(sp.powsimp, forms), key=sp.count_ops)
    return best if sp.count_ops(best) < 1.3 * sp.count_ops(formula) + 2 else formula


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
        self.conditions: list[sp.Basic] = []  # the signs that were taken from the sample
        self.radicals: dict[sp.Symbol, sp.Expr] = {}
        self._values: dict[sp.Symbol, Coefficient] = {}
        self._generators: dict[sp.Expr, Fraction] = {}

    def value_of(self, formula: sp.Expr) -> Coefficient:
        return self.numbers.evaluate(formula.xreplace(dict(self.sample)), self._values)

    def evaluate(self, formula: sp.Expr, values: Mapping[sp.Symbol, Shadowed]) -> Shadowed:
        numbers = {symbol: given.value for symbol, given in values.items()}
        number = self.numbers.evaluate(formula.xreplace(dict(self.sample)), numbers)
        found = formula.xreplace({symbol: tidy(given.formula) for symbol, given in values.items()})
        roots = (p for p in found.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q == 2)
        rational = (
            p
            for p in roots
            if p.base.free_symbols
            and p.base.is_rational_function()
            and not p.base.atoms(sp.Function)
        )
        found = found.xreplace({power: self._without_squares(power) for power in rational})
        if (
            found.free_symbols
            and found.free_symbols <= self.radicals.keys()
            and not found.atoms(sp.Function)
        ):
            # √(g²) was written as g, which may be out by a power of i.
            quarters = cmath.phase(self.numbers.approximately(number / self.value_of(found)))
            found *= sp.I ** round(2 * quarters / math.pi)
        return Shadowed(found, number)

    def name_radical(self, radicand: sp.Expr) -> None:
        """From now on this is g², which keeps a long root short, and real or not as it comes."""
        symbol = self._name("g" + f"_{len(self.radicals) + 1}" * bool(self.radicals))
        self._values[symbol] = self.value_of(sp.sqrt(radicand))
        self.radicals[symbol] = sp.sqrt(radicand)

    def _without_squares(self, power: sp.Expr) -> sp.Expr:
        """√((λ − μ)²) as μ − λ, or as whichever is positive at the sample."""
        if power.base.free_symbols <= self.radicals.keys():
            return sp.powdenest(power, force=True)
        _, factors = sp.factor_list(sp.numer(sp.together(power.base)))
        outside = sp.Mul(
            *(self._positive(base) ** (order // 2) for base, order in factors if order > 1)
        )
        return (
            outside ** (2 * power.exp) * sp.cancel(power.base / outside**2) ** power.exp
            if outside != 1
            else power
        )

    def _positive(self, factor: sp.Expr) -> sp.Expr:
        factor = factor if self.sign(factor) > 0 else -factor
        self.conditions += [factor > 0] * factor.is_Add
        return factor

    def sign(self, formula: sp.Expr) -> int:
        """0 if it is not real."""
        near = self.numbers.approximately(self.value_of(standard(formula)))
        return int(sp.sign(near.real)) * (abs(near.imag) <= 1e-9 * abs(near))

    def neat(self, formula: sp.Expr) -> sp.Expr:
        """Tidied, and with 1 − ρ for −(ρ − 1): each sum in a product is positive at the sample."""
        factors, known = [], {*self.sample, *self._values}
        positive = {symbol: sp.Dummy(positive=True) for symbol in self.sample}
        plain = tidy(sp.S(formula).xreplace(positive)).xreplace({v: k for k, v in positive.items()})
        formula = min(tidy(formula), plain, key=sp.count_ops)
        powers = (p for p in formula.atoms(sp.Pow) if p.base.is_Mul and not p.exp.is_Integer)
        for factor in sp.Mul.make_args(
            formula.xreplace({p: self.neat(p.base) ** p.exp for p in powers})
        ):
            base, order = factor.as_base_exp()
            flips = (
                base.is_Add
                and order.is_Integer
                and base.free_symbols <= known
                and self.sign(base) < 0
            )
            factors += [(-1) ** order, (-base) ** order] if flips else [factor]
        level, rest = (
            sp.Mul(*(f for f in factors if f.is_Rational)),
            [f for f in factors if not f.is_Rational],
        )
        return sp.Mul(level, *rest, evaluate=len(rest) != 1 or level == 1)

    def reduced(self, formula: sp.Expr) -> sp.Expr:
        """Neat, and without a function that an equation gives, if that is shorter."""
        forms, short = [formula], {radical: name for name, radical in self.radicals.items()}
        for equation in (e.xreplace(short) for e in self.equations.values()):
            for call in sp.ordered(equation.atoms(sp.Function) & formula.atoms(sp.Function)):
                own = sp.Dummy()
                line = equation.xreplace({call: own})
                slope = line.diff(own)
                if not (slope.has(own) or variables_in(equation)) and self._is_nonzero(slope):
                    forms.append(formula.xreplace({call: -line.xreplace({own: 0}) / slope}))
        return min(map(self.neat, forms), key=sp.count_ops)

    def _is_nonzero(self, formula: sp.Expr) -> bool:
        return self.numbers.total([self.value_of(standard(formula))]) is not None

    def total(self, terms: list[Shadowed]) -> Shadowed | None:
        value = self.numbers.total([term.value for term in terms])
        if value is None:
            return None
        formula = sp.Add(*(term.formula for term in terms))
        is_rational = len(terms) > 1 and not formula.atoms(sp.Function)
        for symbol, radical in self.radicals.items() if is_rational else ():
            formula = symbol**2 if sp.expand(formula - radical.base) == 0 else formula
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

    def solve(
        self, function: Callable[[Shadowed], Coefficient], start: complex, unknown: sp.Symbol
    ) -> Coefficient:
        def numeric(value: Coefficient) -> tuple[Coefficient, Coefficient]:
            level, slope = function(Shadowed(unknown, value))
            return level.value, slope.value

        if (value := self.numbers.solve(numeric, start, unknown)) is None:
            return None
        known = self.levels.get(unknown)
        if known is None or self.numbers.total([known.value, -value]) is not None:
            equation = function(Shadowed(unknown, value))[0].formula
            self.levels[unknown] = self.root(equation, unknown, value, f"{unknown.name}_c")
        return self.levels[unknown]

    def root(
        self, equation: sp.Expr, unknown: sp.Symbol, value: Coefficient, name: str
    ) -> Shadowed:
        """The zero that has this value: in radicals up to degree 2, or else by a new name."""
        if equation.func in (sp.sinh, sp.cosh, sp.sin, sp.cos):  # its argument is a multiple of π/2
            square = equation.args[0] ** 2
            known = self.numbers.evaluate(square.xreplace(dict(self.sample)), {unknown: value})
            equation = (
                square
                - round(self.numbers.approximately(known).real * 4 / math.pi**2) * sp.pi**2 / 4
            )
        hidden = hidden_constants(equation)
        shown = {symbol: node for node, symbol in hidden.items()}
        top = sp.together(equation.xreplace(hidden)).as_numer_denom()[0]
        is_alone = variables_in(top) <= {unknown}
        if is_alone and top.is_polynomial(unknown) and sp.count_ops(top) < _LARGEST_TO_FACTOR:
            for factor in sp.Mul.make_args(sp.factor(top)):
                base = factor.as_base_exp()[0]
                if not base.has(unknown):
                    continue
                polynomial = sp.Poly(base, unknown)
                for root in sp.roots(polynomial) if polynomial.degree() <= 2 else ():
                    if self.numbers.total([self.value_of(root.xreplace(shown)), -value]) is None:
                        return Shadowed(tidy(root).xreplace(shown), value)
                terms = sp.Add.make_args(
                    sp.expand(base).xreplace(shown).xreplace(dict(self.sample))
                )
                known = {**self._values, unknown: value}
                if self.numbers.total([self.numbers.evaluate(t, known) for t in terms]) is None:
                    equation = base.xreplace(shown)
        symbol = self._name(name)
        self._values[symbol], self.equations[symbol] = value, equation.xreplace({unknown: symbol})
        return Shadowed(symbol, value)
