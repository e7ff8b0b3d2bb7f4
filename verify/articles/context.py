"""What earlier lines of an article say, and which of it bears on a link."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from verify.articles.rules import Rule, parameter_of
from verify.articles.sentences import Sentence
from verify.articles.variables import Variables
from verify.links import Fact, atoms, is_parameter, key_of, names_in, size_of
from verify.reading.grammar import Items
from verify.reading.scope import Scope
from verify.rewriting import free, substituted
from verify.tree import BINDERS, Node, walk

MOST_FACTS = 40  # for one link
_EQUATIONS_KEPT = 24
_DEFINITIONS_KEPT = 24  # of one name, with all its indices
_VALUES_LAST = 15  # statements
_RANGES_LAST = 12  # sentences, for the range of a variable such as x
_CITATIONS_LAST = 5  # sentences
_ASSUMPTIONS_KEPT = 100


class Assumption(NamedTuple):
    node: Node
    sentence: int
    paragraph: int | None  # None if it lasts


@dataclass
class Context:
    """`scope` holds the user's own definitions and assumptions, which are always in force."""

    scope: Scope = field(default_factory=lambda: Scope(stated=False))
    section: int = 0
    paragraph: int = 0
    sentence: int = 0
    statement: int = 0
    references: Sequence[str] = ()  # the labels that this sentence cites
    variables: Variables = field(default_factory=Variables)
    seen: set[str] = field(default_factory=set)  # the atoms of all chains so far
    last_side: Items = ()  # of the last display
    _cited: list[tuple[int, Fact]] = field(default_factory=list)  # each with its sentence
    matrices: set[str] = field(default_factory=set)
    _assumptions: list[Assumption] = field(default_factory=list)
    _definitions: dict[str, list[Fact]] = field(default_factory=dict)  # by name, the nearest first
    _equations: deque[Fact] = field(default_factory=lambda: deque(maxlen=_EQUATIONS_KEPT))
    _labelled: dict[str, list[Fact]] = field(default_factory=dict)
    _users: dict[str, set[str]] = field(default_factory=dict)  # the names defined through each
    _running: set[str] = field(default_factory=set)  # in this section
    _laws: dict[str, dict[Fact, None]] = field(default_factory=dict)

    def enter(self, sentence: Sentence) -> None:
        if sentence.section != self.section:
            self._equations.clear()
            self._running.clear()
        self.variables.enter(sentence, sentence.section != self.section)
        self.section, self.paragraph = sentence.section, sentence.paragraph
        self.sentence, self.references = self.sentence + 1, sentence.references
        cited = [fact for label in self.references for fact in self._labelled.get(label, ())]
        self._cited = [
            *((self.sentence, fact._replace(statement=self.statement)) for fact in cited[:8]),
            *((at, fact) for at, fact in self._cited if self.sentence - at < _CITATIONS_LAST),
        ][:12]
        self._assumptions = [a for a in self._assumptions if a.paragraph in (None, self.paragraph)]

    def assume(self, node: Node, lasting: bool) -> None:
        """ρ < 1 also restricts the symbols that ρ is defined by."""
        nodes = [node]
        for name in sorted(free(node)):
            known = (f for f in self._definitions.get(name, ()) if f.kind == "definition")
            nodes += [substituted(node, {name: f.right}) for f in known if size_of(f.right) < 9][:1]
        new = [Assumption(n, self.sentence, None if lasting else self.paragraph) for n in nodes]
        kept = (old for old in self._assumptions if old.node not in nodes or not lasting)
        self._assumptions = [*new, *kept][:_ASSUMPTIONS_KEPT]

    def assumptions(self, names: frozenset[str]) -> list[Node]:
        """The nearest first, since that one wins a contradiction."""
        stated = [
            each.node
            for each in self._assumptions
            if free(each.node) <= names
            and (
                self.sentence - each.sentence < _RANGES_LAST
                or self._running.isdisjoint(free(each.node))
            )
        ][:12]
        return [*self.scope.assumptions, *stated]

    def ranged_here(self) -> frozenset[str]:
        here = [each.node for each in self._assumptions if each.sentence == self.sentence]
        return frozenset().union(*map(free, (*here, *self.scope.assumptions)))

    def has_defined(self, name: Node) -> bool:
        facts = self._definitions.get(name.data, ())
        return any(f.kind == "definition" and _form(f.left) == _form(name) for f in facts)

    def record(self, facts: Sequence[Fact], label: str | None, announced: bool) -> None:
        """The facts of one chain."""
        self.statement += 1
        for fact in facts:
            self._running.update(name for side in fact[:2] for name in _running_variables(side))
        for fact in facts:
            if fact.kind != "equation" and fact.left.data in self._running:
                fact = fact._replace(shaky=True)  # s = 0 and x = ρt hold for a step or two
            if fact.kind == "equation":
                self._equations.appendleft(fact)
            elif fact.kind == "law":
                laws = self._laws.setdefault(fact.left.data, {})
                laws.update({fact: None} if len(laws) < 3 else {})
            else:
                self._define(fact, announced)
        if label:
            self._labelled.setdefault(label, []).extend(f for f in facts if f.kind != "law")

    def _define(self, new: Fact, announced: bool) -> None:
        earlier = self._definitions.get(new.left.data, [])
        same = [old.sole for old in earlier if old.statement == new.statement or old[:2] == new[:2]]
        others = [
            old
            for old in earlier
            if not old.shaky and key_of(old.left) in (key_of(new.left), new.left.data)
        ]
        kept = [new._replace(sole=any(same) or not others)]
        for old in earlier:
            if old.statement == new.statement or not _rivals(new, old):
                kept.append(old)
            elif new.shaky:
                kept += [old] * (not old.shaky or old[:2] != new[:2])
            elif old[:2] != new[:2]:
                if announced:
                    self._settle_users_of(old)
                elif _level(old.right) != _level(new.right):
                    kept.append(old._replace(shaky=True))  # perhaps one quantity, put two ways
        for name in _names([new.right]):
            self._users.setdefault(name, set()).add(new.left.data)
        self._definitions[new.left.data] = kept[:_DEFINITIONS_KEPT]

    def _settle_users_of(self, old: Fact) -> None:
        """m = f(2) keeps its value when f gets a new meaning."""
        if old.left.op != "call" or old.shaky:
            return
        rule = Rule(old.left, old.right, old)
        for name in self._users.pop(old.left.data, ()):
            self._definitions[name] = [
                fact._replace(right=rule.applied(fact.right))
                if fact.statement > old.statement and fact.left.op == "symbol"
                else fact
                for fact in self._definitions[name]
            ]

    def facts(self, sides: Sequence[Node], own: Sequence[Fact]) -> list[Fact]:
        """What can rewrite these sides, directly or through other facts; the nearest first."""
        found = dict.fromkeys([*own, *(fact for _, fact in self._cited)])
        names = _names([*sides, *(fact.right for fact in own if fact.kind == "derived")])
        for fact in self._equations:
            written = _names(fact[:2])
            if (
                self._is_alive(fact)
                and written & names
                and len(written - names) <= 3
                and len(found) < 12
            ):
                found[fact] = None
        seen: set[str] = set()
        for _ in range(5):
            keys = frozenset().union(*map(atoms, (*sides, *(f.right for f in found))))
            for name in sorted(names - seen | {name for name in names if "#" in name}):
                known = (
                    *self._definitions.get(name, ()),
                    *self._laws.get(name, ()),
                    *self.variables.facts(name),
                )
                found.update(
                    dict.fromkeys(
                        f
                        for f in known
                        if self._is_alive(f) and len(found) < MOST_FACTS and _may_apply(f, keys)
                    )
                )
            seen = set(names)
            names = names.union(*(_names(f[:2]) for f in found if not f.needs))
        usable = [fact for fact in found if not fact.needs or fact.needs in names]
        return sorted(usable, key=lambda fact: (fact.kind != "derived", -fact.statement))

    def _is_alive(self, fact: Fact) -> bool:
        """The less surely a fact is general, the sooner it lapses."""
        age, here = self.statement - fact.statement, fact.section == self.section
        if fact.kind == "value" or (fact.shaky and fact.kind != "derived"):
            return here and age < (
                _VALUES_LAST // 3 if fact.shaky and fact.kind == "value" else _VALUES_LAST
            )
        return fact.kind != "definition" or fact.sole or here or is_parameter(fact.left)


def _names(sides: Iterable[Node]) -> set[str]:
    return set().union(*map(names_in, sides))


def _running_variables(side: Node) -> set[str]:
    """The x of f(x) and of ∫ … dx."""
    arguments = [
        a.data for a in side.args if side.op == "call" and a.op == "symbol" and a.data in "stuxyz"
    ]
    return {*arguments, *(part.data for part in walk(side) if part.op == "int")}


def _may_apply(fact: Fact, keys: frozenset[str]) -> bool:
    """τ₁ says nothing to a link about τ₀."""
    return key_of(fact.left) == fact.left.data or not keys.isdisjoint(
        (key_of(fact.left), fact.left.data)
    )


def _form(name: Node) -> tuple[object, ...]:
    """The same for p_n and p_k, but not for p_0 or p'(n)."""
    return name.op, *(None if parameter_of(arg) else arg for arg in name.args)


def _is_recursive(fact: Fact) -> bool:
    return fact.left.data in _names([fact.right])


def _rivals(new: Fact, old: Fact) -> bool:
    """Whether they define the same thing, and are not two cases of one definition."""
    same = _form(new.left) == _form(old.left) and new.kind == old.kind
    cases = new.conditions != old.conditions and new.statement - old.statement < 4
    return same and _is_recursive(new) == _is_recursive(old) and not (cases and old.conditions)


def _level(node: Node) -> frozenset[str]:
    """Its operators, unknown functions and means: what it is in terms of, beyond parameters."""
    operators = {part.op for part in walk(node) if part.op in BINDERS}
    return frozenset(name for name in atoms(node) if "#" in name or "mathbb" in name) | operators
