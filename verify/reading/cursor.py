"""Where a reader is in a formula, and what it has noted on the way."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from verify.reading.errors import NotRead, Unreadable
from verify.reading.grammar import Item, Items, lists_in, text_of
from verify.reading.scope import Scope, looks_like_arguments
from verify.tree import ONE, Node, free_symbols

END = Item("end", "", -1)


class Stream:
    """Items, and how far they have been read."""

    items: Items
    position: int

    def peek(self, ahead: int = 0) -> Item:
        position = self.position + ahead
        return self.items[position] if position < len(self.items) else END

    def take(self) -> Item:
        item = self.peek()
        self.position += item is not END
        return item


class Cursor(Stream, ABC):
    """`doubts` collects the reasons to distrust a refutation.

    In an article everything is read. What has no value becomes opaque, with the reason in `gaps`.
    Where there are two readings the usual one is taken, unless the other is in `chosen`.
    The rules for names, operators and conditions read their operands through the abstract methods.
    """

    def __init__(self, scope: Scope, formula: Items, chosen: frozenset[str] = frozenset()) -> None:
        self.scope, self.formula, self.chosen = scope, formula, chosen
        self.doubts: list[str] = []
        self.gaps: list[NotRead] = []
        self.alternatives: dict[str, None] = {}
        self.matrices: set[str] = set()
        self.bound: list[str] = []
        self.differentials: list[str | None] = []  # one for each integral that is being read
        self.items: Items = ()
        self.position = self._depth = 0
        alone, applied = [], []
        for items in lists_in(formula):
            for item, after in zip(items, (*items[1:], END), strict=False):
                if item.kind != "name":
                    continue
                if looks_like_arguments(after) and not (item.sup and scope.stated):
                    applied.append(item)
                elif after.kind != "bracket" or item.sup:
                    alone.append(item)
        self.heads_alone, self.heads_applied = ({i.text for i in each} for each in (alone, applied))
        self.standing_alone, self.with_argument = (
            {text_of((item._replace(sup=None, primes=0),)) for item in each}
            for each in (alone, applied)
        )

    @abstractmethod
    def read(self, items: Sequence[Item]) -> Node:
        """The value of a whole list of items."""

    @abstractmethod
    def signed_term(self) -> Node:
        """A product, with the signs in front of it."""

    @abstractmethod
    def term(self, own_integral: bool = False) -> Node:
        """A product. In an integrand it stops at the differential."""

    @abstractmethod
    def factor(self) -> Node:
        """One factor of a product."""

    @abstractmethod
    def scripted(self, value: Node, item: Item) -> Node:
        """`value` with the scripts that `item` carries."""

    @abstractmethod
    def raised(self, value: Node, item: Item) -> Node:
        """`value` with the superscript alone."""

    def or_one(self, items: Items | None) -> Node:
        return self.read(items) if items else ONE

    def depends(self, node: Node, variable: str) -> bool:
        definitions = {k: d for k, d in self.scope.definitions.items() if k != variable}
        return variable in free_symbols([node], definitions)

    def reads(self, alternative: str) -> bool:
        """Whether to take the less usual of two readings, which `alternative` describes."""
        self.alternatives[alternative] = None
        return alternative in self.chosen

    def either(self, alternative: str, error: Unreadable) -> bool:
        """The same for two readings that a stated claim may not leave open."""
        if self.scope.stated:
            raise error
        return self.reads(alternative)

    @property
    def at_end(self) -> bool:
        return self.position >= len(self.items)

    @contextmanager
    def binding(self, *variables: str) -> Iterator[None]:
        self.bound += variables
        try:
            yield
        finally:
            del self.bound[len(self.bound) - len(variables) :]
