"""The value of a tree at a point."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

from flint import acb, acb_mat, arb, ctx, fmpq

from verify.deciding import calculus, integrals, series, values
from verify.deciding.clock import OutOfTime
from verify.deciding.evaluation import Evaluation, Point
from verify.deciding.values import TooHard, Undefined, Value
from verify.tree import (
    COMPARISONS,
    EXTREMA,
    LIMITS,
    Definitions,
    E,
    Node,
    as_derivative,
    filled,
    reachable,
)

Operation = Callable[["Evaluator", Node, Point], Value]
Argument = TypeVar("Argument", bound=Value)  # or a sympy expression
DEEPEST_RECURSION = 250
LARGEST_MATRIX = 60


class Evaluator(Evaluation):
    def __init__(self, definitions: Definitions, bits: int, deadline: float = math.inf) -> None:
        super().__init__(definitions, bits)
        self.deadline = deadline  # in CPU time
        self._names: dict[int, tuple[tuple[str, ...], Node]] = {}
        self._active: list[str] = []
        self.steps, self.most_steps = 0, math.inf

    def value(self, node: Node, point: Point) -> Value:
        self.steps += 1
        if not self.steps & 255:
            if time.process_time() > self.deadline:
                raise OutOfTime
            if self.steps > self.most_steps:
                raise TooHard("it takes too many steps")
        return _OPERATIONS[node.op](self, node, point)

    def holds(self, node: Node, point: Point) -> bool:
        if node.op in ("and", "or"):
            return (all if node.op == "and" else any)(self.holds(arg, point) for arg in node.args)
        if node.op == "complex":
            return True
        sides = [self.value(arg, point) for arg in node.args]
        if node.op == "whole":
            return isinstance(sides[0], fmpq) and sides[0].q == 1
        return self._order(node, *sides) in COMPARISONS[node.data]

    def reset(self, bits: int) -> None:
        self.bits, self._memo, self._active = bits, {}, []
        self.estimated = self.left_the_reals = self.reversed_range = False

    def _order(self, node: Node, left: Value, right: Value) -> int:
        self.piecewise = True
        if type(left) is float and type(right) is float:
            return (left > right) - (left < right)
        difference = values.add(left, -right)
        if self.switches is not None and type(difference) is not float:
            self.switches[id(node)] = difference
        return values.sign(difference)

    def _remembered(self, node: Node, point: Point, work: Operation) -> Value:
        """Share work between uses that see the same values; recursions depend on it."""
        if id(node) not in self._names:
            parts = reachable([node], self.definitions)
            names = {part.data for part in parts if part.op in ("symbol", "diff")}
            self._names[id(node)] = tuple(names), node  # holding the node keeps its id taken
        seen: list[Value] = [point.get(name) for name in self._names[id(node)][0]]
        marks = ((v.p, v.q) if type(v) is fmpq else id(v) for v in seen)
        key = (id(node), work, self.bits, ctx.prec, *marks)
        if key not in self._memo:
            found = work(self, node, point)
            if len(self._memo) > 50_000:
                self._memo.clear()
            self._memo[key] = found, seen
        return self._memo[key][0]

    def _symbol(self, node: Node, point: Point) -> Value:
        if node.data in point:
            return point[node.data]
        if node.data not in self.definitions:
            raise Undefined(f"{node.data} has no value")
        return self._use(node.data, [], point)

    def _call(self, node: Node, point: Point) -> Value:
        return self._use(node.data, [self.value(arg, point) for arg in node.args], point)

    def _use(self, key: str, arguments: list[Value], point: Point) -> Value:
        key, arguments = special_case(self.definitions, key, arguments, self._active)
        if len(self._active) > DEEPEST_RECURSION:
            raise TooHard(f"the definition of {key} does not come to an end")
        for clause in self.definitions[key].clauses:
            inner = {**point, **dict(zip(clause.parameters, arguments, strict=True))}
            if self.holds(clause.condition, inner):
                self._active.append(key)
                try:
                    return self._remembered(clause.body, inner, Evaluator.value)
                finally:
                    self._active.pop()
        raise Undefined(f"{key} is not defined there")

    def _constant(self, node: Node, point: Point) -> Value:
        if node.data == r"\infty":
            return math.inf
        return {"e": arb.const_e, r"\pi": arb.pi}.get(node.data, lambda: acb(0, 1))()

    def _add(self, node: Node, point: Point) -> Value:
        total = self.value(node.args[0], point)
        for arg in node.args[1:]:
            total = values.add(total, self.value(arg, point))
        return total

    def _mul(self, node: Node, point: Point) -> Value:
        for arg in node.args:  # an indicator guards a factor that has no value where it is 0
            if arg.data == "indicator" and not self.holds(arg.args[0], point):
                return fmpq(0)
        product = self.value(node.args[0], point)
        for arg in node.args[1:]:
            product = values.multiply(product, self.value(arg, point))
        return product

    def _pow(self, node: Node, point: Point) -> Value:
        exponent = self.value(node.args[1], point)
        if node.args[0] == E:
            return values.apply("exp", [exponent])
        base = self.value(node.args[0], point)
        return self._noting_branch(values.power(base, exponent), base)

    def _noting_branch(self, result: Value, argument: Value) -> Value:
        self.left_the_reals |= type(result) is acb and type(argument) is not acb
        return result

    def _function(self, node: Node, point: Point) -> Value:
        name = node.data
        if name == "indicator":
            return fmpq(int(self.holds(node.args[0], point)))
        arguments = [self.value(arg, point) for arg in node.args]
        if name in ("min", "max", "positive"):
            best = fmpq(0) if name == "positive" else arguments[0]
            for arg, other in list(zip(node.args, arguments, strict=True))[name != "positive" :]:
                if self._order(arg, other, best) == (-1 if name == "min" else 1):
                    best = other
            return best
        if name in ("abs", "sgn") and type(arguments[0]) in (arb, fmpq):
            self._order(node, arguments[0], fmpq(0))
        self.piecewise |= name in ("floor", "ceil")
        return self._noting_branch(values.apply(name, arguments), arguments[-1])

    def _cases(self, node: Node, point: Point) -> Value:
        for value, condition in zip(node.args[::2], node.args[1::2], strict=True):
            if self.holds(condition, point):
                return self.value(value, point)
        raise Undefined("no case applies")

    def _at(self, node: Node, point: Point) -> Value:
        place = self.value(node.args[1], point)
        if type(place) is not float:
            with suppress(Undefined):  # an author takes 0/0 for its limit
                return self.body(node, point)(place)
        return calculus.limit(self, node._replace(op="lim"), point)

    def _matrix(self, node: Node, point: Point) -> Value:
        return _as_matrix([self.value(arg, point) for arg in node.args], node.data)

    def _table(self, node: Node, point: Point) -> Value:
        low, high = (values.whole(self.value(end, point)) for end in node.args[1:])
        if not 0 <= high - low < LARGEST_MATRIX:
            raise TooHard(f"a matrix must have from 1 to {LARGEST_MATRIX} rows")
        places = [{node.data[0]: fmpq(i)} for i in range(low, high + 1)]
        columns = [{name: fmpq(j)} for name in node.data[1:] for j in range(low, high + 1)] or [{}]
        entries = [self.value(node.args[0], {**point, **i, **j}) for i in places for j in columns]
        return _as_matrix(entries, len(columns))

    def _outside(self, node: Node, point: Point) -> Value:
        return node.data.value(self, [self.value(arg, point) for arg in node.args])


def special_case(
    definitions: Definitions, key: str, arguments: list[Argument], active: list[str]
) -> tuple[str, list[Argument]]:
    """p_n at n = 0 is p_0, where that has a definition of its own."""
    for position, argument in enumerate(arguments):
        if (
            type(argument) is fmpq or getattr(argument, "is_Integer", False)
        ) and 0 <= argument < 100:
            texts = [str(argument) if i == position else None for i in range(len(arguments))]
            if (other := filled(key, texts)) in definitions and other not in active:
                rest = arguments[:position] + arguments[position + 1 :]
                return special_case(definitions, other, rest, active)
    return key, arguments


def _as_matrix(entries: list[Value], columns: int) -> Value:
    if any(type(entry) in (float, acb_mat) for entry in entries):
        raise Undefined("a matrix must hold numbers")
    return values.tidy(acb_mat(len(entries) // columns, columns, [acb(v) for v in entries]))


@lru_cache(maxsize=4096)
def _number(text: str) -> fmpq:
    return values.exact(Fraction(text))


def _shared(operation: Operation) -> Operation:
    return lambda self, node, point: self._remembered(node, point, operation)


_OPERATIONS: dict[str, Operation] = {
    "number": lambda self, node, point: _number(node.data),
    "neg": lambda self, node, point: -self.value(node.args[0], point),
    "div": lambda self, node, point: values.divide(*(self.value(a, point) for a in node.args)),
    "prime": _shared(lambda self, node, point: self.value(as_derivative(node), point)),
    "sum": _shared(series.total),
    "prod": _shared(series.product),
    "int": _shared(integrals.integral),
    "inverse": _shared(lambda self, node, point: node.args[2].data(self, node, point)),
    "diff": calculus.derivative,
    **dict.fromkeys(LIMITS, _shared(calculus.limit)),
    **dict.fromkeys(EXTREMA, _shared(calculus.search)),
    **dict.fromkeys(("quantity", "foreign"), _shared(Evaluator._outside)),
    **{
        op: getattr(Evaluator, f"_{op}")
        for op in "symbol call constant add mul pow function cases at matrix table".split()
    },
}
