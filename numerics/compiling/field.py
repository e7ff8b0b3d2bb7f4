"""Numbers for local expansions: rationals while they last, and then balls."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, ctx, fmpq

from derivations.calculus.puiseux import Exponent, NoExpansion, whole_if_possible
from numerics.budget import budget
from numerics.compiling.continuation import rough_log
from numerics.compiling.formula import program
from numerics.compiling.solvers import Diverges
from numerics.precision import ball, midpoint, widened

Number: TypeAlias = fmpq | acb
_LONGEST_RATIONAL = 20_000  # bits


def as_sympy(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


def as_value(number: Number) -> Fraction | arb:
    """A real number, as routes return it."""
    return Fraction(int(number.p), int(number.q)) if type(number) is fmpq else number.real


def simple_rational(value: arb, largest_denominator: int) -> Fraction | None:
    """The rational in a narrow ball, if it holds a simple one."""
    if not value.is_finite() or not value.rad() * largest_denominator**2 < 2.0**-20:
        return None
    near = midpoint(value).limit_denominator(largest_denominator) if abs(value) < 1e300 else None
    return near if near is not None and value.overlaps(ball(near)) else None


class Numbers:
    """A sum counts as 0 if it is 0 to the working precision, which callers must set far beyond
    the size of the formula's numbers. `has_rounded` says whether that has happened.
    """

    def __init__(self, known: Callable[[], Mapping[sp.Symbol, Number]] = dict) -> None:
        self._known = known
        self.has_rounded = False

    def evaluate(self, formula: sp.Expr, values: Mapping[sp.Symbol, Number]) -> Number:
        budget.tick()
        if formula.is_Rational:
            return fmpq(formula.p, formula.q)
        given = values if formula.free_symbols <= values.keys() else {**self._known(), **values}
        used = {symbol: given[symbol] for symbol in sorted(formula.free_symbols, key=str)}
        if all(type(value) is fmpq for value in used.values()) and _is_cheap(formula, used):
            exact = formula.xreplace({symbol: as_sympy(value) for symbol, value in used.items()})
            if exact.is_Rational:
                return fmpq(exact.p, exact.q)
        compiled = program(formula, (), tuple(used), "complex flint")
        try:
            value = acb(compiled.bind(*map(acb, used.values()))(compiled.principal))
        except Diverges:
            raise NoExpansion("an integral that diverges") from None
        return fmpq(0) if self._is_zero(value, arb(1)) else value

    def _is_zero(self, value: acb, size: arb) -> bool:
        found = value.contains(0) and (
            value.is_zero() or value.rad() < size * arb(2) ** -(ctx.prec // 3)
        )
        self.has_rounded |= found and not value.is_zero()
        return bool(found)

    def total(self, terms: list[Number]) -> Number | None:
        value = sum(terms[1:], terms[0])
        if type(value) is fmpq:
            return (
                None
                if not value
                else acb(value)
                if value.height_bits() > _LONGEST_RATIONAL
                else value
            )
        if not value.contains(0):
            return value
        return None if self._is_zero(value, sum(abs(acb(term).mid()) for term in terms)) else value

    def approximately(self, value: Number) -> complex:
        if value == 0:
            return 0j
        log = rough_log(acb(value))
        return cmath.rect(cmath.exp(max(-600.0, min(600.0, log.real))).real, log.imag)

    def as_exponent(self, value: Number) -> Exponent:
        if type(value) is fmpq:
            return whole_if_possible(Fraction(int(value.p), int(value.q)))
        if not (value.imag.contains(0) and value.is_finite()):
            raise NoExpansion("a complex power")
        simple = simple_rational(value.real, 1000)
        self.has_rounded |= simple is not None
        return midpoint(value.real) if simple is None else whole_if_possible(simple)

    def of_exponent(self, exponent: Exponent) -> Number:
        exact = fmpq(exponent.numerator, exponent.denominator)
        if exponent.denominator.bit_length() < ctx.prec // 2:
            return exact
        return widened(acb(exact), arb(2) ** -(3 * ctx.prec // 4))  # it stands for an irrational

    def solve(
        self,
        function: Callable[[Number], tuple[Number, Number]],
        start: complex,
        unknown: sp.Symbol,
    ) -> acb | None:
        root = acb(complex(start).real)
        for _ in range(80):
            value, slope = map(acb, function(root))
            step = value / slope
            if not step.is_finite():
                return None
            if step.contains(0) or abs(step) < abs(root) * arb(2) ** -(ctx.prec - 20):
                return widened(root, 4 * abs(step) + abs(root) * arb(2) ** -(ctx.prec - 20))
            root = acb((root - step).real.mid())
        return None


def _is_cheap(formula: sp.Expr, values: Mapping[sp.Symbol, fmpq]) -> bool:
    """Whether sympy may look for an exact value: it factors numbers to take their roots."""
    if all(value in (0, 1) for value in values.values()):
        return not formula.has(sp.Integral)
    small = all(value.height_bits() < 64 for value in values.values())
    powers = all(abs(p.exp) < 300 for p in formula.atoms(sp.Pow) if p.exp.is_Rational)
    return (
        powers
        and not formula.has(sp.Integral, sp.Function)
        and (small or formula.is_rational_function())
    )
