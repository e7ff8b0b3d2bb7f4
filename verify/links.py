"""What a worker needs to judge one link of an article: the link, and the facts near it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from verify.deciding.claim import Settings
from verify.rewriting import is_literal
from verify.tree import BINDERS, Definition, Node, filled, variables, walk
from verify.typeset import latex

RECENT = 3  # statements; an older equation may confirm a link, but raises no flag
NEAR = 8  # statements; likewise for a function that has had other definitions
GUARDED = "guarded"  # marks cases whose last branch only keeps what a definition does not cover


class Fact(NamedTuple):
    """An earlier equation. A definition has a name alone on its left; a value is a constant.

    A law follows from the rules of probability, and what is derived from a variable's transform.
    """

    left: Node
    right: Node
    kind: Literal["definition", "value", "equation", "law", "derived"]
    line: int | None = None
    conditions: tuple[Node, ...] = ()
    statement: int = 0  # the count of the statement that it came from
    section: int = 0
    shaky: bool = False  # it may not hold where the link stands, so nothing fails by it
    sole: bool = False  # no earlier line gave its name another meaning
    needs: str = ""  # a law applies only where this name occurs too


class Reading(NamedTuple):
    left: Node
    right: Node
    how: str = ""  # what is unusual about it


@dataclass(frozen=True)
class Link:
    readings: tuple[Reading, ...]  # the usual one first
    sign: str
    settings: Settings
    outside: frozenset[str] = frozenset()  # names that its chain has outside any mean
    elsewhere: frozenset[str] = frozenset()  # the atoms of the earlier sides of its chain
    unseen: frozenset[str] = frozenset()  # its atoms that no earlier chain has
    following: Node | None = None  # the next side, if an equation leads to it
    given: dict[str, Definition] = field(default_factory=dict)  # by the user
    facts: tuple[Fact, ...] = ()  # the nearest first
    assumptions: tuple[Node, ...] = ()
    for_all: frozenset[str] = frozenset()  # symbols whose whole range it is said to hold on
    statement: int = 0
    section: int = 0
    later: bool = False  # it is not the first link of its chain
    names: Literal["", "new", "again"] = ""  # whether it may be a definition
    follows: bool = False  # words such as "hence" lead to it
    hedged: bool = False  # words say that it may be a condition, or an equation to solve
    annotated: bool = False  # its display has words or arrows that were not read
    doubtful: bool = False  # it may have been misread, so it is never flagged
    to_infinity: bool = False  # x → ∞ follows it
    asymptotic: bool = False  # it was written with ∼, and its left side is a tail
    insisted: bool = False  # the author says that it is a claim

    def age_of(self, fact: Fact) -> int:
        return self.statement - fact.statement

    def is_current(self, fact: Fact) -> bool:
        """Whether a definition can hardly have been replaced in words."""
        if fact.kind != "definition" or self.age_of(fact) <= NEAR * (1 + fact.sole):
            return True
        # A function is often one example's, and so is a name for a series.
        is_constant = is_parameter(fact.left) and not any(p.op in BINDERS for p in walk(fact.right))
        return is_constant and (fact.sole or fact.section == self.section)


def is_atom(node: Node) -> bool:
    return node.op in ("symbol", "call", "prime")


def is_parameter(node: Node) -> bool:
    """Whether it is a constant such as ρ or τ₀, and no function."""
    return "#" not in key_of(node)


def key_of(node: Node) -> str:
    """The name of an atom. p_0 has one of its own, and p_n is p_#."""
    if node.op == "call" and all(map(is_literal, node.args)):
        return filled(node.data, map(latex, node.args))
    return str(node.data)


@lru_cache(maxsize=50_000)
def atoms(node: Node) -> frozenset[str]:
    """The names of the unknowns in it."""
    parts = [atoms(arg) for arg in node.args[: 1 if node.data == GUARDED else None]]
    if own := variables(node):
        parts[0] = parts[0].union(own) if node.op == "diff" else parts[0].difference(own)
    return frozenset([key_of(node)] if is_atom(node) else []).union(*parts)


@lru_cache(maxsize=50_000)
def names_in(node: Node) -> frozenset[str]:
    """Every name that is written in it, with p_# for p_0."""
    return frozenset([node.data] if is_atom(node) or node.op == "diff" else []).union(
        *map(names_in, node.args)
    )


@lru_cache(maxsize=50_000)
def size_of(node: Node) -> int:
    return 1 + sum(map(size_of, node.args))


def is_opaque(key: str) -> bool:
    return key.startswith("{")
