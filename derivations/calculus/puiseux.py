"""Series in powers of u and log u, with any real exponents, over any field of coefficients."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import sympy as sp

Coefficient = Any  # has + − × ÷, with its like and with int
Exponent = Fraction | int
Key = tuple[Exponent, int]  # the powers of u and of log u
Summands = dict[Key, list[Coefficient]]


class NoExpansion(Exception):
    """The function is not such a series here. The message says what it is instead."""


class TooShort(NoExpansion):
    """Every term that was kept has cancelled."""


class Field(Protocol):
    """Numbers, or formulas. An irrational exponent is stood for by a rational next to it."""

    def evaluate(self, formula: sp.Expr, values: Mapping[sp.Symbol, Coefficient]) -> Coefficient:
        """A formula in standard form, with principal values."""

    def total(self, terms: list[Coefficient]) -> Coefficient | None:
        """Their sum, or None if it is 0."""

    def approximately(self, value: Coefficient) -> complex:
        """Its direction and, within the range of floats, its size."""

    def as_exponent(self, value: Coefficient) -> Exponent: ...

    def of_exponent(self, exponent: Exponent) -> Coefficient: ...

    def solve(
        self,
        function: Callable[[Coefficient], tuple[Coefficient, Coefficient]],
        start: complex,
        unknown: sp.Symbol,
    ) -> Coefficient | None:
        """The simple zero near `start` of a function that gives its value and its slope."""


def whole_if_possible(exponent: Exponent) -> Exponent:
    return exponent.numerator if exponent.denominator == 1 else exponent


@dataclass(frozen=True)
class Series:
    """Σ terms[e, k]·u^e·(log u)^k + O(u^order), up to logarithms, as u falls to 0.

    The terms are in order of size. At most `most` are kept, which bounds the work.
    """

    terms: dict[Key, Coefficient]
    order: Exponent
    field: Field
    most: int

    def like(self, summands: Mapping[Key, list[Coefficient]], order: Exponent) -> Series:
        terms: dict[Key, Coefficient] = {}
        for key in sorted((k for k in summands if k[0] < order), key=lambda k: (k[0], -k[1])):
            if len(terms) >= self.most and key[0] > next(reversed(terms))[0]:
                order = key[0]
                break
            if (value := self.field.total(summands[key])) is not None:
                terms[whole_if_possible(key[0]), key[1]] = value
        return Series(terms, order, self.field, self.most)

    @property
    def valuation(self) -> Exponent:
        return next(iter(self.terms))[0] if self.terms else self.order

    def coefficient(self, exponent: Exponent) -> Coefficient:
        if exponent >= self.order:
            raise TooShort
        return self.terms.get((exponent, 0), self.field.of_exponent(0))

    def singular_term(self) -> Key | None:
        """The largest term that is no term of a power series."""
        return next((k for k in self.terms if k[1] or k[0] < 0 or k[0].denominator > 1), None)

    def plus(self, others: Iterable[Series]) -> Series:
        summands, order = defaultdict(list), self.order
        for series in (self, *others):
            order = min(order, series.order)
            for key, value in series.terms.items():
                summands[key].append(value)
        return self.like(summands, order)

    def __add__(self, other: Series) -> Series:
        return self.plus([other])

    def __sub__(self, other: Series) -> Series:
        return self + other.scaled(-1)

    def __mul__(self, other: Series) -> Series:
        order = min(self.order + other.valuation, other.order + self.valuation)
        summands: Summands = defaultdict(list)
        for (exponent, logs), value in self.terms.items():
            for (more, more_logs), factor in other.terms.items():
                if (both := exponent + more) >= order:
                    break
                summands[both, logs + more_logs].append(value * factor)
        return self.like(summands, order)

    def scaled(self, factor: Coefficient, exponent: Exponent = 0) -> Series:
        """Times factor·u^exponent."""
        moved = {(e + exponent, k): [value * factor] for (e, k), value in self.terms.items()}
        return self.like(moved, self.order + exponent)

    def until(self, order: Exponent) -> Series:
        """Cut off at `order`, or taken as exact up to it."""
        return self.like({key: [value] for key, value in self.terms.items()}, order)

    def vanishing_part(self) -> Series:
        if self.order <= 0:
            raise TooShort
        return self.like({k: [v] for k, v in self.terms.items() if k[0] > 0}, self.order)

    def factored(self) -> tuple[Coefficient, Exponent, Series]:
        """c, e and r in c·u^e·(1 + r)."""
        if not self.terms:
            raise TooShort
        (exponent, logs), leading = next(iter(self.terms.items()))
        if logs:
            raise NoExpansion("a function of a logarithm")
        return leading, exponent, self.scaled(1 / leading, -exponent).vanishing_part()

    def composed(self, coefficients: Iterator[Coefficient]) -> Series:
        """Σ coefficients[k]·self^k, for a series that vanishes at 0."""
        order = min(self.order, self.most * self.valuation)
        summands: Summands = defaultdict(list, {(0, 0): [next(coefficients)]})
        power = self.until(order)
        while power.terms and (factor := next(coefficients, None)) is not None:
            for key, value in power.terms.items():
                summands[key].append(value * factor)
            power = power * self.until(order - power.valuation)
            order = min(order, power.order)
        return self.like(summands, order)

    def solved(
        self, first: Coefficient, weight: Callable[[int, int], Coefficient]
    ) -> Series | None:
        """y with y₀ = `first` and n·yₙ = Σ weight(k, n)·selfₖ·yₙ₋ₖ, if self is a power series.

        Powers and exponentials have such recurrences, which cost n² where `composed` costs n³.
        """
        if self.singular_term() is not None:
            return None
        order, found = min(self.order, self.most * self.valuation), {0: first}
        for n in range(1, math.ceil(order)):
            known = ((int(k), v) for (k, _), v in self.terms.items() if n - k in found)
            terms = [found[n - k] * value * weight(k, n) for k, value in known]
            if terms and (total := self.field.total(terms)) is not None:
                found[n] = total / n
        return self.like({(n, 0): [value] for n, value in found.items()}, order)

    def derivative(self) -> Series:
        summands: Summands = defaultdict(list)
        for (exponent, logs), value in self.terms.items():
            summands[exponent - 1, logs].append(value * self.field.of_exponent(exponent))
            if logs:
                summands[exponent - 1, logs - 1].append(value * logs)
        return self.like(summands, self.order - 1)

    def integral(self) -> Series:
        """The antiderivative without a constant term."""
        summands: Summands = defaultdict(list)
        for (exponent, logs), value in self.terms.items():
            if exponent == -1:
                summands[0, logs + 1].append(value / (logs + 1))
                continue
            for left in reversed(range(logs + 1)):  # by parts
                value = value / self.field.of_exponent(exponent + 1)
                summands[exponent + 1, left].append(value)
                value = value * -left
        return self.like(summands, self.order + 1)
