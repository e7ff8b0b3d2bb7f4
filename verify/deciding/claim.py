"""One relation between two formulas, with everything needed to decide it."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from verify.tree import INDEX_LETTERS, Definition, Node, definitions_used, free_symbols, reachable

DIGITS = 50
SECONDS = 10.0
Case = dict[str, Definition]  # values for some symbols


@dataclass(frozen=True)
class Settings:
    points: tuple[dict[str, Fraction], ...] = ()  # to test in place of random ones
    samples: int | None = None
    digits: int | None = None
    seconds: float = SECONDS  # of CPU time
    tolerance: Fraction | None = None
    repair: bool = True


@dataclass(frozen=True)
class Claim:
    """`stated` is true if the user gave it as a claim, and false if it was found in an article."""

    left: Node
    sign: str
    right: Node
    definitions: dict[str, Definition] = field(default_factory=dict)
    assumptions: tuple[Node, ...] = ()
    settings: Settings = Settings()
    stated: bool = True
    doubts: tuple[str, ...] = ()  # any one of them rules out a refutation
    special_cases: tuple[Case, ...] = ()  # values that it may mean, as i may be imaginary

    @cached_property
    def relevant(self) -> tuple[Node, ...]:
        """The assumptions that bear on the claim, directly or through one another."""
        names = set(self.own_symbols)
        waiting = [(a, set(free_symbols([a], self.definitions))) for a in self.assumptions]
        while joining := [own for _, own in waiting if own & names and not own <= names]:
            names.update(*joining)
        return tuple(dict.fromkeys(a for a, own in waiting if own & names))

    @cached_property
    def own_symbols(self) -> list[str]:
        return free_symbols([self.left, self.right], self.definitions)

    @cached_property
    def symbols(self) -> list[str]:
        return free_symbols([self.left, self.right, *self.relevant], self.definitions)

    @cached_property
    def parts(self) -> list[Node]:
        return reachable([self.left, self.right], self.definitions)

    @cached_property
    def used(self) -> dict[str, Definition]:
        return definitions_used([self.left, self.right, *self.relevant], self.definitions)

    @cached_property
    def whole(self) -> set[str]:
        """The symbols that are whole numbers: by assumption, or because they count something."""
        found = {a.args[0].data for a in self.relevant if a.op == "whole"}
        for _ in range(3):  # from a parameter to the argument given for it
            for part in self.parts:
                found.update(name for node in self._counts(part, found) for name in self._in(node))
        return found & set(self.symbols)

    def _counts(self, part: Node, known: set[str]) -> list[Node]:
        if part.op in ("sum", "prod", "table", "diff", "prime"):
            return list(part.args[1:])
        if part.op == "quantity":
            return [part.args[position] for position in part.data.shape]
        if part.op != "call" or not (clauses := self.definitions[part.data].clauses):
            return []
        is_sequence = part.data.endswith(("}", "]")) and not part.data.endswith(r"\}")
        pairs = zip(clauses[0].parameters, part.args, strict=True)
        return [a for name, a in pairs if name in known or (is_sequence and name in INDEX_LETTERS)]

    def _in(self, node: Node) -> list[str]:
        if node.op == "symbol":
            return [node.data]
        return (
            [name for arg in node.args for name in self._in(arg)]
            if node.op in ("add", "neg", "mul")
            else []
        )
