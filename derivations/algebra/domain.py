"""Random points that meet a formula's conditions, for the signs and values sympy cannot tell."""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice
from typing import TypeAlias

import mpmath
import sympy as sp

from derivations.nodes import fixed_point
from derivations.records import Parts

_mp = mpmath.mp.clone()  # so that the caller's precision stays as it is
_mp.dps = 50
_POINTS, _MOST_DRAWS, _ITERATIONS = 10, 400, 300
_KNOWN = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.gamma, sp.erfc)
_INEQUALITIES = (sp.Gt, sp.Ge, sp.Lt, sp.Le)
Number: TypeAlias = mpmath.mpf | mpmath.mpc


class Point:
    """Positive values for the symbols that are not `given`, drawn as they are first needed.

    A node with no cheap value, such as an integral, gets a random complex one. So an identity that
    holds here holds whatever that node is, and whatever rests on it has no sign.
    """

    def __init__(self, seed: int, parts: Parts, given: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._chance, self._spread = random.Random(seed), 3 + seed // 40
        self._definitions = {**parts, **given}
        self._values: dict[sp.Basic, Number] = {}

    def __call__(self, node: sp.Basic) -> Number:
        if node not in self._values:
            self._values[node] = self._computed(node)
        return self._values[node]

    def at(self, symbol: sp.Symbol, value: Number) -> Point:
        """The same point, but for one symbol."""
        moved = Point(self._chance.randrange(40), self._definitions, {})
        kept = (node for node in self._values if node.is_Symbol and node not in self._definitions)
        moved._values = {node: self._values[node] for node in kept} | {symbol: value}
        return moved

    def _computed(self, node: sp.Basic) -> Number:
        if node in self._definitions:
            return self(self._definitions[node])
        if node.is_Rational:
            return _mp.mpf(node.p) / node.q
        if node.is_Symbol and node.is_integer:
            return _mp.mpf(self._chance.randint(1, 6))
        if node.is_Symbol:
            return _mp.mpf(2 ** self._chance.uniform(-self._spread, self._spread))
        if node.is_NumberSymbol or node is sp.I:
            return _mp.convert(node._to_mpmath(_mp.prec))
        if node.is_Add or node.is_Mul:
            return (_mp.fsum if node.is_Add else _mp.fprod)(map(self, node.args))
        if node.is_Pow:
            return self(node.base) ** self(node.exp)
        if node.func in _KNOWN and abs(argument := self(node.args[0])) < 1e30:
            return getattr(_mp, node.func.__name__)(argument)
        if node.func is fixed_point:
            return self._iterated(node)
        return _mp.mpc(self._chance.uniform(1, 2), self._chance.uniform(1, 2))

    def _iterated(self, node: fixed_point) -> Number:
        """Roughly: enough to tell it from the equation's other roots."""
        value = self(node.args[1])
        for symbol in sp.ordered(node.free_symbols):
            self(symbol)
        for _ in range(_ITERATIONS):
            value, before = self.at(node.unknown, value)(node.image), value
            if abs(value - before) < 1e-6 * abs(value):
                break
        return value

    def sign(self, formula: sp.Expr) -> int:
        """0 if it is 0, not real, or has no value."""
        try:
            value = self(formula)
        except (ArithmeticError, ValueError):
            return 0
        return int(_mp.sign(value.real)) * (abs(value.imag) < 1e-30 * abs(value))


class Domain:
    """Where the `conditions` hold. `parts` define symbols, and `sample` pins others to numbers."""

    def __init__(
        self,
        conditions: Iterable[sp.Basic] = (),
        parts: Parts | None = None,
        sample: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self._inequalities = [c for c in conditions if isinstance(c, _INEQUALITIES)]
        self._parts, self._sample = parts or {}, sample or {}

    @cached_property
    def points(self) -> list[Point]:
        """Empty if none was found."""
        drawn = (Point(seed, self._parts, self._sample) for seed in range(_MOST_DRAWS))
        inside = (p for p in drawn if all(p.sign(c.gts - c.lts) >= 0 for c in self._inequalities))
        return list(islice(inside, _POINTS))

    @cached_property
    def positive(self) -> set[sp.Symbol]:
        """The symbols that a condition says are not negative."""
        return {c.gts for c in self._inequalities if c.gts.is_Symbol and c.lts.is_nonnegative}

    def sign(self, formula: sp.Expr) -> int:
        """The sign at every point, or 0 if they differ. This is evidence, and no proof."""
        signs = {point.sign(formula) for point in self.points}
        return signs.pop() if len(signs) == 1 else 0

    def agree(self, first: sp.Expr, second: sp.Expr) -> bool:
        """At three points. Symbols that nothing keeps positive are complex at one of them."""
        points = self.points[:3] or [Point(seed, self._parts, self._sample) for seed in range(3)]
        bound = {*self.positive, *self._parts, *self._sample}
        for symbol in sp.ordered((first.free_symbols | second.free_symbols) - bound):
            if not symbol.is_real:
                points[-1] = points[-1].at(symbol, points[-1](symbol) * _mp.mpc(-3, 1))
        try:
            return all(abs(p(first) - p(second)) <= 1e-25 * abs(p(first)) for p in points)
        except (ArithmeticError, ValueError):
            return False
