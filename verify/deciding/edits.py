"""Every formula that differs from a given one by a single slip of the pen."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from fractions import Fraction
from itertools import combinations

from verify.rewriting import free, mapped, replaced
from verify.tree import (
    DOTS,
    INFINITY,
    ONE,
    E,
    Node,
    combine,
    negative,
    number,
    symbol,
    variables,
    walk,
)
from verify.typeset import latex

_TWINS = [("sin", "cos"), ("sinh", "cosh"), ("sin", "sinh"), ("cos", "cosh"), ("tan", "tanh"),
          ("min", "max"), ("floor", "ceil"), ("besseli", "besselj"), ("erf", "erfc")]  # fmt: skip
_LEAVES = ("symbol", "call", "prime", "mean")


class Kind(IntEnum):
    """The likeliest slips first."""

    SIGN, NUMBER, SYMBOL, BRACKET, FACTOR, TERM = range(6)


Edit = tuple[Kind, Node]


def leaves_of(*nodes: Node) -> list[Node]:
    """The symbols, values of functions and means that are written in them, outside any operator."""
    found = [part for node in nodes for part in _leaves(node) if free(part) <= free(node)]
    return list(dict.fromkeys(found))


def _leaves(node: Node) -> Iterator[Node]:
    yield from [node] * (node.op in _LEAVES)
    for arg in node.args:
        yield from _leaves(arg)


def edits_of(side: Node, leaves: list[Node]) -> Iterator[Edit]:
    """`leaves` are what a slip may have confused, or left out."""
    yield from _edits(side, leaves)
    for one, two in combinations([leaf for leaf in leaves if leaf in walk(side)], 2):
        yield Kind.FACTOR, swapped(side, one, two)


def swapped(node: Node, one: Node, other: Node) -> Node:
    return {one: other, other: one}.get(node) or mapped(node, lambda arg: swapped(arg, one, other))


def _edits(node: Node, names: list[Node], place: str = "side") -> Iterator[Edit]:
    yield from _own_edits(node, names, place)
    if node.op in ("quantity", "foreign") or str(node.data).startswith("{"):
        return
    if node.op == "relation":  # a condition is changed only in a letter, or by 1
        for position, arg in enumerate(node.args):
            letters = [
                (Kind.SYMBOL, n)
                for n in names
                if n.op == arg.op == "symbol" and n not in walk(node)
            ]
            shifts = [(Kind.NUMBER, _shifted(arg, step)) for step in (1, -1)]
            yield from ((kind, replaced(node, position, new)) for kind, new in (*letters, *shifts))
        return
    for position, arg in enumerate(node.args):
        inner = names + [
            symbol(n) for n in variables(node) if not position and symbol(n) not in names
        ]
        if node.op in ("add", "neg"):
            own = "term" if node.op == "add" else "negated"
        elif node.op in ("mul", "div") or (variables(node) and not position):
            own = "factor" if node.op == "mul" else "part"
        else:
            own = (
                "condition"
                if arg.op in ("relation", "and", "or", "not", "whole", "pair")
                else "index"
            )
        if node.op in ("pow", "mean") and not position and own != "condition":
            own = "factor"
        for rank, changed in _edits(arg, inner, own):
            yield rank, _rebuilt(node, position, changed)


def _rebuilt(node: Node, position: int, changed: Node) -> Node:
    spliced = changed.args if changed.op == node.op and node.op in ("add", "mul") else (changed,)
    args = (*node.args[:position], *spliced, *node.args[position + 1 :])
    if node.op == "add" and len(spliced) == 2 and spliced[1] in (ONE, number(-1)):
        return _shifted(
            node._replace(args=(*args[: position + 1], *args[position + 2 :])),
            1 if spliced[1] == ONE else -1,
        )
    if node.op == "mul":
        return combine("mul", (arg for arg in args if arg != ONE))
    if node.op in ("pow", "div") and args[1] == ONE:
        return args[0]
    return node._replace(args=args)


def _own_edits(node: Node, names: list[Node], place: str) -> Iterator[Edit]:
    if place == "condition" or node in (INFINITY, E, DOTS):
        return
    if place not in ("factor", "negated", "part"):
        yield Kind.SIGN, negative(node)
    if node.op == "add" and len(node.args) == 2 and node.args[1].op == "neg":
        yield Kind.NUMBER, Node("add", (node.args[1].args[0], negative(node.args[0])))
    if node.op == "number":
        value = Fraction(node.data)
        for other in (value + 1, value - 1, value * 2, value / 2, value + 2, value - 2):
            if other > 0 or (other == 0 and place == "index"):
                yield Kind.NUMBER, number(other)
    if place == "index" or node.op == "symbol":
        for step in (1, -1) if node.op != "number" else ():
            yield (Kind.NUMBER if place == "index" else Kind.TERM), _shifted(node, step)
    if node == ONE or node.op == "symbol":
        alike = [name for name in names if node == ONE or name.op == node.op]
        yield from ((Kind.FACTOR if node == ONE else Kind.SYMBOL, name) for name in alike)
    yield from ((Kind.SYMBOL, each) for each in _relettered(node, names))
    yield from ((Kind.BRACKET, each) for each in _regrouped(node))
    if (
        node.op != "number"
        and place in ("factor", "part", "term", "negated")
        and node.op != "pow"
        and (node.op != "mul" or place == "part")
    ):
        yield Kind.FACTOR, Node("pow", (node, number(2)))
    if node.op == "symbol" and place in ("side", "part", "term"):
        yield Kind.FACTOR, ONE
    if node.op == "div":
        yield Kind.BRACKET, Node("div", node.args[::-1])
    if node.op == "function":
        twins = [b for pair in _TWINS for a, b in (pair, pair[::-1]) if a == node.data]
        yield from ((Kind.SYMBOL, node._replace(data=twin)) for twin in twins)
    if node.op in ("add", "mul"):
        for position in range(len(node.args)):
            rest = combine(node.op, node.args[:position] + node.args[position + 1 :])
            yield (Kind.TERM if node.op == "add" else Kind.FACTOR), rest
    if place != "factor" and node.op != "neg":
        yield from ((Kind.FACTOR, scaled(f, node)) for f in (number(2), *names))
        if node.op != "div" and place != "part":
            yield from ((Kind.FACTOR, Node("div", (node, f))) for f in (number(2), *names))
    if place in ("side", "part") and node.op not in ("symbol", "number"):
        yield from ((Kind.TERM, _shifted(node, step)) for step in (1, -1))


def _relettered(node: Node, names: list[Node]) -> Iterator[Node]:
    """With another function's name, or another variable to sum or integrate over."""
    if node.op in ("call", "prime"):
        keys = (name.data for name in names if name.op == "call")
        yield from (
            node._replace(data=key)
            for key in dict.fromkeys(keys)
            if key.count("#") == node.data.count("#")
        )
    elif node.op in ("sum", "prod", "int", "diff"):
        yield from (node._replace(data=name) for name in sorted(free(node.args[0])))


def _regrouped(node: Node) -> Iterator[Node]:
    """With a bracket, a root or a fraction's bar that ends elsewhere."""
    first, last = (node.args[0], node.args[-1]) if node.args else (ONE, ONE)
    if node.op == "add" and first.op == "mul":  # a b + c for a (b + c)
        inner = Node("add", (first.args[-1], *node.args[1:]))
        yield Node("mul", (*first.args[:-1], inner))
    if node.op == "add" and first.op not in ("mul", "neg") and node.args[1].op == "neg":
        yield Node("mul", (first, combine("add", node.args[1:])))
    if node.op == "mul" and last.op == "add":
        yield Node("add", (replaced(node, len(node.args) - 1, last.args[0]), *last.args[1:]))
    if node.op == "neg" and last.op == "add":
        yield Node("add", (negative(last.args[0]), *last.args[1:]))
    if node.op == "pow" and first.op in ("add", "mul"):  # (1 − ρ)² for 1 − ρ²
        minus = first.args[-1].op == "neg"
        raised = replaced(node, 0, negative(first.args[-1]) if minus else first.args[-1])
        yield replaced(first, len(first.args) - 1, negative(raised) if minus else raised)
        if first.op == "add" and len(first.args) == 2:
            head = replaced(node, 0, first.args[0])
            yield Node("add", (head, negative(raised) if minus else raised))
    if node.op == "mul" and last.op == "pow":
        yield replaced(last, 0, replaced(node, len(node.args) - 1, last.args[0]))
    if node.data == "sqrt" and last.op == "mul":
        yield Node("mul", (replaced(node, 0, combine("mul", last.args[:-1])), last.args[-1]))
    if node.op == "mul":  # a b for a / b
        yield Node("div", (combine("mul", node.args[:-1]), last))


def _shifted(node: Node, step: int) -> Node:
    terms = list(node.args) if node.op == "add" else [node]
    for position, term in enumerate(terms):
        if (text := latex(term)).removeprefix("-").isdigit():
            terms[position : position + 1] = [number(int(text) + step)] * bool(int(text) + step)
            return combine("add", terms)
    return Node("add", (*terms, number(step)))


def scaled(factor: Node, node: Node) -> Node:
    if node.op == "div":
        return Node("div", (scaled(factor, node.args[0]), node.args[1]))
    factors = node.args if node.op == "mul" else () if node == ONE else (node,)
    return combine("mul", (factor, *factors))
