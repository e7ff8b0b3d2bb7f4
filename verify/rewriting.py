"""Changing trees: substitution, indices in one spelling, and solving an equation for a part."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from functools import lru_cache

from verify.tree import (
    ONE,
    ZERO,
    E,
    Node,
    combine,
    function,
    negative,
    number,
    symbol,
    variables,
    walk,
)


def mapped(node: Node, change: Callable[[Node], Node]) -> Node:
    return Node(node.op, tuple(map(change, node.args)), node.data) if node.args else node


@lru_cache(maxsize=50_000)
def free(node: Node) -> frozenset[str]:
    """The symbols that it depends on."""
    if node.op == "symbol":
        return frozenset([node.data])
    parts = [free(arg) for arg in node.args]
    if parts and (own := variables(node)):
        parts[0] = parts[0].union(own) if node.op == "diff" else parts[0].difference(own)
    return frozenset().union(*parts)


def substituted(node: Node, values: Mapping[str, Node]) -> Node:
    """With these symbols replaced. A bound variable that would capture something is renamed."""
    values = {name: value for name, value in values.items() if name in free(node)}
    if not values:
        return node
    if node.op == "symbol":
        return values[node.data]
    if not variables(node) or node.op == "table":
        changed = mapped(node, lambda arg: substituted(arg, values))
        return with_plain_indices(changed)
    name, (body, *ends) = node.data, node.args
    inner = {key: value for key, value in values.items() if key != name}
    if any(name in free(value) for value in inner.values()):
        name = node.data + "'"
        inner[node.data] = symbol(name)
    found = Node(node.op, (substituted(body, inner), *(substituted(e, values) for e in ends)), name)
    if node.op == "diff" and (name != node.data or name in values):
        return Node("at", (found, values.get(node.data, symbol(node.data))), name)
    return found


def linear_form(node: Node) -> Counter[Node] | None:
    """Its whole coefficients, by symbol and with ONE for the constant, if it has no other terms."""
    if node.op == "number" and node.data.isdigit():
        return Counter({ONE: int(node.data)})
    if node.op == "symbol":
        return Counter({node: 1})
    if node.op not in ("add", "neg"):
        return None
    total: Counter[Node] = Counter()
    for arg in node.args:
        if (part := linear_form(arg)) is None:
            return None
        (total.update if node.op == "add" else total.subtract)(part)
    return total


def with_plain_indices(node: Node) -> Node:
    """p_{n+1-1} as p_n."""
    return mapped(node, _collected) if node.op == "call" else node


def _collected(node: Node) -> Node:
    if node.op != "add" or (form := linear_form(node)) is None:
        return node
    terms = []
    for part, count in sorted(form.items(), key=lambda t: (t[0] == ONE, t[1] < 0, t[0].data)):
        factors = [number(abs(count))] * (abs(count) != 1) + [part] * (part != ONE)
        terms += [negative(combine("mul", factors))] * (count < 0)
        terms += [combine("mul", factors)] * (count > 0)
    return combine("add", terms)


def is_literal(node: Node) -> bool:
    return node.op == "number" or (node.op == "neg" and node.args[0].op == "number")


def minus(left: Node, right: Node) -> Node:
    if ZERO in (left, right):
        return left if right == ZERO else negative(right)
    return Node("add", (left, negative(right)))


def times(*factors: Node) -> Node:
    return ZERO if ZERO in factors else combine("mul", (f for f in factors if f != ONE))


def solved(left: Node, right: Node, unknown: Node) -> Node | None:
    """The value of `unknown`, if it stands in one place or the equation is linear in it."""
    places = [sum(part == unknown for part in walk(side)) for side in (left, right)]
    if sum(places) == 1:
        return _isolated(*((left, right) if places[0] else (right, left)), unknown)
    found = _affine(minus(left, right), unknown)
    return None if found is None else Node("div", (negative(found[1]), found[0]))


def _isolated(side: Node, value: Node, unknown: Node) -> Node | None:
    while side != unknown:
        position = next(i for i, arg in enumerate(side.args) if unknown in walk(arg))
        others = side.args[:position] + side.args[position + 1 :]
        if side.op == "add":
            value = minus(value, combine("add", others))
        elif side.op == "neg":
            value = negative(value)
        elif side.op == "mul" and value != ZERO:
            value = Node("div", (value, combine("mul", others)))
        elif side.op == "div":
            value = Node("div", (others[0], value)) if position else times(value, others[0])
        elif side.op == "pow" and not position:
            value = Node("pow", (value, Node("div", (ONE, others[0]))))
        elif side.op == "pow":
            value = Node("div", (function("log", value), function("log", others[0])))
        elif side.op == "function" and side.data in ("sqrt", "log"):
            value = Node("pow", (value, number(2)) if side.data == "sqrt" else (E, value))
        elif side.op in ("sum", "int") and not position and side.data not in free(unknown):
            if (found := _affine(side, unknown)) is None:
                return None
            return Node("div", (minus(value, found[1]), found[0]))
        else:
            return None
        side = side.args[position]
    return value


def _affine(node: Node, unknown: Node) -> tuple[Node, Node] | None:
    """a and b, where the node is a · unknown + b."""
    if node == unknown:
        return ONE, ZERO
    holders = [position for position, arg in enumerate(node.args) if unknown in walk(arg)]
    if not holders:
        return ZERO, node
    if node.op == "add":
        parts = [part for arg in node.args if (part := _affine(arg, unknown))]
        if len(parts) < len(node.args):
            return None
        slope, rest = (combine("add", (p[i] for p in parts if p[i] != ZERO)) for i in (0, 1))
        return slope, rest
    over = node.op in ("sum", "int") and node.data not in free(unknown)
    linear = node.op in ("mul", "neg") or (holders == [0] and (over or node.op == "div"))
    if len(holders) > 1 or not linear or not (inner := _affine(node.args[holders[0]], unknown)):
        return None
    slope, rest = (ZERO if part == ZERO else replaced(node, holders[0], part) for part in inner)
    return slope, rest


def replaced(node: Node, position: int, arg: Node) -> Node:
    return node._replace(args=(*node.args[:position], arg, *node.args[position + 1 :]))
