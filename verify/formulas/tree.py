"""A formula as it was read, before any definition is written out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

# A statement as the user gives it: text, sympy, a number, or the two sides of a definition.
Given: TypeAlias = "str | sp.Basic | float | Fraction | tuple[Given, Given]"


class Node(NamedTuple):
    """`op` is one of these.

    constant    `data` is a sympy number
    name, call  `data` is a Name; a call has its arguments in `args`
    apply       `data` is a sympy function, or Add, Mul or Pow
    sum, product, integral   `args` are the body and the two limits; `data` is the bound name
    derivative  `args` are the body, the order and the point; `data` is the bound name
    lambda      `args` holds the body; `data` is the bound name
    """

    op: str
    args: tuple[Node, ...] = ()
    data: Any = None  # its type goes with `op`, as above


class Index(NamedTuple):
    """One subscript: its spelling, and its readings as numbers. p_{ij} has two, side by side."""

    label: str
    values: tuple[Node, ...] = ()


class Name(NamedTuple):
    r"""\tilde\lambda_1^* has the stem lamTilde, one index, and the suffix _star."""

    stem: str
    indices: tuple[Index, ...] = ()
    suffix: str = ""

    @property
    def key(self) -> str:
        """The one spelling of all the ways to type this name, and the name of its symbol."""
        return "_".join([self.stem, *(index.label for index in self.indices)]) + self.suffix

    @property
    def family(self) -> tuple[str, int, str]:
        return self.stem, len(self.indices), self.suffix

    @property
    def is_numbered(self) -> bool:
        return all(index.label.isdigit() for index in self.indices)

    def may_be(self, other: Name) -> bool:
        """Whether the two can name one thing, as B_i and B_1 can."""
        is_open = not (self.is_numbered and other.is_numbered)
        return self.key == other.key or (is_open and self.family == other.family)


class Definition(NamedTuple):
    name: Name
    parameters: tuple[str, ...]  # none for a scalar
    body: Node


class Relation(NamedTuple):
    left: Node
    sign: str  # as sympy spells it
    right: Node


def apply(function: Callable[..., sp.Expr], *arguments: Node) -> Node:
    return Node("apply", arguments, function)


def constant(value: sp.Expr | int) -> Node:
    return Node("constant", (), value)


def named(key: str) -> Node:
    return Node("name", (), Name(key))


def nodes_in(node: Node) -> Iterator[Node]:
    waiting = [node]
    for found in waiting:
        yield found
        waiting += found.args


def free_names(node: Node) -> set[Name]:
    """The scalars that `node` mentions, in subscripts too, and does not bind itself."""
    found = [free_names(argument) for argument in node.args]
    if node.op in ("name", "call"):
        found += [free_names(value) for index in node.data.indices for value in index.values]
        found += [{node.data}] * (node.op == "name")
    elif isinstance(node.data, str):
        found[0] = {name for name in found[0] if name.key != node.data}
    return set().union(*found)


def mentions(node: Node, key: str) -> bool:
    return any(name.key == key for name in free_names(node))
