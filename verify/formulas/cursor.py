"""Arithmetic on a flat list of items: sums, products, quotients and powers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sympy as sp

from derivations.errors import InputError
from verify.formulas.limits import DEEPEST, too_deep
from verify.formulas.source import POWER, Source
from verify.formulas.spelling import Scope
from verify.formulas.tree import Node, apply, constant, mentions, nodes_in
from verify.reading.cursor import END, Stream
from verify.reading.grammar import Item, Items, split, text_of

_MINUS_ONE = constant(sp.S.NegativeOne)


def quotient(top: Node, bottom: Node) -> Node:
    return apply(sp.Mul, top, apply(sp.Pow, bottom, _MINUS_ONE))


class Cursor(Stream, ABC):
    def __init__(self, source: Source, scope: Scope, bound: Sequence[str] = ()) -> None:
        self.source, self.scope, self.bound = source, scope, list(bound)
        self.items: Items = ()
        self.position = self._depth = 0

    @abstractmethod
    def primary(self) -> Node:
        """One operand, with its scripts."""

    def error(self, reason: str, item: Item) -> InputError:
        return self.source.error(reason, item.at)

    @property
    def at_operand(self) -> bool:
        """Whether another factor follows with no sign before it."""
        return self.peek() is not END and not self.peek().is_sign("+", "-", "*", r"\cdot", "/")

    @contextmanager
    def binding(self, key: str) -> Iterator[None]:
        self.bound.append(key)
        yield
        self.bound.pop()

    def read(self, items: Sequence[Item], inside: Item = END) -> Node:
        """The value of a whole list of items."""
        if not items:
            raise self.error("a formula is missing", inside)
        for item in items:
            if item.is_sign(r"\over", r"\choose"):
                top, bottom, *more = split(items, r"\over", r"\choose")
                if more:
                    raise self.error(f"{item.text} can be read in two ways; add braces", item)
                pair = self.read(top, item), self.read(bottom, item)
                return quotient(*pair) if item.text == r"\over" else apply(sp.binomial, *pair)
        before = self.items, self.position
        self.items, self.position = tuple(items), 0
        value = self._sum()
        self.items, self.position = before
        return value

    def _sum(self) -> Node:
        terms: list[Node] = []
        indices: set[str] = set()
        while (first := self.peek()) is not END:
            minus, start = self._signs(), self.position
            term = self.term()
            if any(mentions(term, index) for index in indices):
                raise self.error("the sum before may or may not reach here; add brackets", first)
            if any(item.is_sign(r"\sum", r"\prod") for item in self.items[start : self.position]):
                indices |= {n.data for n in nodes_in(term) if n.op in ("sum", "product")}
                indices -= {*self.bound, *self.scope.scalars, self.scope.variable}
            terms.append(apply(sp.Mul, _MINUS_ONE, term) if minus else term)
        return terms[0] if len(terms) == 1 else apply(sp.Add, *terms)

    def _signs(self) -> bool:
        minus = False
        while self.peek().is_sign("+", "-"):
            minus ^= self._take_sign().text == "-"
        return minus

    def _take_sign(self) -> Item:
        if not self.peek().is_plain:
            raise self.error("a sign cannot have a script", self.peek())
        return self.take()

    def term(self) -> Node:
        factors = self.factors()
        return factors[0] if len(factors) == 1 else apply(sp.Mul, *factors)

    def factors(self) -> list[Node]:
        factors = [self.factor()]
        while self.peek() is not END and not self.peek().is_sign("+", "-"):
            if self.at_operand:
                self._check_neighbours(self.items[self.position - 1], self.peek())
                factors.append(self.factor())
            elif self._take_sign().text != "/":
                factors.append(self._signed_factor())
            else:
                factors.append(apply(sp.Pow, self._signed_factor(), _MINUS_ONE))
                if self.at_operand:
                    raise self.error("a/bc can be read in two ways; add brackets", self.peek())
        return factors

    def _signed_factor(self) -> Node:
        return apply(sp.Mul, _MINUS_ONE, self.factor()) if self._signs() else self.factor()

    def _check_neighbours(self, before: Item, item: Item) -> None:
        if not before.is_plain or not item.is_plain:
            return
        mixed = item.text == r"\frac" and all(text_of(part).isdigit() for part in item.parts)
        if (before.kind == "number" and (mixed or item.kind == "number")) or (
            before.kind == "name" and item.kind == "number"
        ):
            raise self.error("this number may or may not be a factor; put * before it", item)

    def factor(self) -> Node:
        self._depth += 1
        if self._depth > DEEPEST // 2:
            raise too_deep()
        value = self.primary()
        if self.peek().is_sign("!"):
            value = self.raised(apply(sp.factorial, value), self.take())
            if self.peek().is_sign("!"):
                raise self.error("a double factorial is not read; use \\prod", self.peek())
        if self.peek().is_sign(POWER):
            if self.items[self.position - 1].sup and value.data is sp.Pow:
                raise self.error("a power of a power needs brackets", self.peek())
            self._take_sign()
            signed = self.peek().is_sign("+", "-")
            value = apply(sp.Pow, value, self._signed_factor())
            if signed and self.at_operand:
                raise self.error(
                    "the exponent may or may not reach here; add brackets", self.peek()
                )
        self._depth -= 1
        return value

    def raised(self, value: Node, item: Item) -> Node:
        """`value` to the power that `item` carries, which may carry nothing else."""
        if item.sub is not None or item.primes:
            raise self.error("only a name can have a subscript or a prime", item)
        return self.power(value, item)

    def power(self, value: Node, item: Item) -> Node:
        return value if item.sup is None else apply(sp.Pow, value, self.read(item.sup, item))

    def arguments(self, bracket: Item) -> list[Node]:
        return [self.read(piece, bracket) for piece in split(bracket.parts[0], ",", ";")]
