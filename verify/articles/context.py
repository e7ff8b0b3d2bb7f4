"""What is in force as an article is read, and for how long."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from verify.articles.sentences import Sentence
from verify.reading.scope import Scope
from verify.tree import Definition, Node, free_symbols

Lifetime = Literal["sentence", "paragraph", "section", "article"]


class Place(NamedTuple):
    section: int
    paragraph: int
    sentence: int

    def shares(self, other: Place, lifetime: Lifetime) -> bool:
        return lifetime == "article" or getattr(self, lifetime) == getattr(other, lifetime)


class Assumption(NamedTuple):
    node: Node
    place: Place
    lifetime: Lifetime
    names: frozenset[str]
    explicit: bool = False  # from the author's directive or the command line


class Caveat(NamedTuple):
    """Something that could not be used. It touches the claims that hold any of `names`."""

    names: frozenset[str]  # empty for every claim
    reason: str
    place: Place
    lifetime: Lifetime
    partial: bool = False  # it can only narrow the domain


class Hint(NamedTuple):
    """Words that may give some symbol a value; `kind` is a key of `cues.VALUE_WORDS`."""

    kind: str
    place: Place
    lifetime: Lifetime

    def reaches(self, place: Place) -> bool:
        return self.place.shares(place, self.lifetime) and (
            self.place <= place or self.kind == "units"
        )


class SpecialCase(NamedTuple):
    place: Place
    key: str
    definition: Definition
    passing: bool  # as in "at s = 0"


class Origin(NamedTuple):
    place: Place
    announced: bool  # by := or a word such as "let"
    lifetime: Lifetime = "article"
    versions: int = 1


@dataclass
class Context:
    scope: Scope = field(default_factory=lambda: Scope(stated=False))
    place: Place = field(default_factory=lambda: Place(0, 0, 0))
    assumptions: list[Assumption] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)
    special_cases: list[SpecialCase] = field(default_factory=list)
    history: list[tuple[Place, str]] = field(default_factory=list)  # every name, as it is defined
    variables: set[str] = field(default_factory=set)  # names that formulas have left free
    not_numbers: set[str] = field(default_factory=set)
    given: set[str] = field(default_factory=set)  # names that the author defined for us
    stable_in_words: bool = False  # so λ < μ may be assumed without a formula
    log_base_in_words: bool = False
    approximate_since: Place = field(default_factory=lambda: Place(-1, -1, -1))
    hints: set[Hint] = field(default_factory=set)

    def enter(self, sentence: Sentence, number: int) -> None:
        self.place = Place(sentence.section, sentence.paragraph, number)
        self.assumptions = [a for a in self.assumptions if a.place.shares(self.place, a.lifetime)]
        for key, origin in list(self.origins.items()):
            if not origin.place.shares(self.place, origin.lifetime):
                del self.origins[key]
                self.scope.definitions.pop(key, None)
        self._publish()

    def symbols(self, *nodes: Node) -> frozenset[str]:
        return frozenset(free_symbols(nodes, self.scope.definitions))

    def assume(self, nodes: list[Node], lifetime: Lifetime, explicit: bool = False) -> None:
        new = [
            Assumption(node, self.place, lifetime, self.symbols(node), explicit) for node in nodes
        ]
        kept = [a for a in self.assumptions if a.node not in nodes or a.lifetime != lifetime]
        self.assumptions = [*kept, *(each for each in new if each.names)][-300:]
        self.scope.scalars.update(free_symbols(nodes, {}))
        self._publish()

    def _publish(self) -> None:
        """A later bound in the opposite direction, as in a second case, replaces an earlier one."""
        current: list[Assumption] = []
        for each in self.assumptions:
            current = [old for old in current if old.explicit or not _opposes(each, old)]
            current.append(each)
        self.scope.assumptions = [each.node for each in current]

    def warn(
        self,
        names: set[str] | frozenset[str],
        reason: str,
        lifetime: Lifetime,
        partial: bool = False,
    ) -> None:
        self.caveats.append(Caveat(frozenset(names), reason, self.place, lifetime, partial))

    def record(
        self, key: str, announced: bool, lifetime: Lifetime = "article", remember: bool = True
    ) -> None:
        versions = self.origins[key].versions + 1 if key in self.origins else 1
        self.origins[key] = Origin(self.place, announced, lifetime, versions)
        if remember:
            self.history.append((self.place, key))


def _opposes(new: Assumption, old: Assumption) -> bool:
    if new.names != old.names or not new.node.op == old.node.op == "relation":
        return False
    one, other = (_ordered(each.node) for each in (new, old))
    if one == other[::-1]:
        return True
    # A new sentence that bounds them in other terms starts afresh, as ρ > 1 after λ < μ.
    same_terms = any(side in other for side in one)
    return new.place.sentence != old.place.sentence and len(new.names) > 1 and not same_terms


def _ordered(relation: Node) -> tuple[Node, ...]:
    return relation.args[::-1] if relation.data in (">", r"\ge") else relation.args
