"""Try a link alone, and then with as few of the nearest facts as make its sides agree."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from verify.articles.laws import Laws
from verify.articles.rules import Rule, rules_of
from verify.articles.world import Comparison, World
from verify.links import Fact, Link, Reading, atoms, key_of, names_in, size_of
from verify.rewriting import free, replaced
from verify.tree import ONE, ZERO, Node, number, walk

_MOST_STATES = 40
_MOST_STEPS = 6
_CLOSE = 6  # statements
_MOST_WORK = 7_000_000  # elements
_MOST_OFFERS = 250
_LARGEST = 400  # nodes


class Step(NamedTuple):
    rule: Rule
    sides: tuple[bool, bool] = (True, True)  # a recursion is applied to one side only


Steps = tuple[Step, ...]


class State(NamedTuple):
    """A link's sides after some steps."""

    left: Node
    right: Node
    steps: Steps = ()

    @property
    def unmatched(self) -> frozenset[str]:
        return atoms(self.left) ^ atoms(self.right)

    @property
    def facts(self) -> list[Fact]:
        return list(dict.fromkeys(step.rule.fact for step in self.steps))

    def after(self, step: Step) -> State:
        left, right = (
            step.rule.applied(side) if touched else side
            for side, touched in zip(self[:2], step.sides, strict=True)
        )
        return State(left, right, (*self.steps, step))


class Search:
    """For one reading of a link. `failed` collects the states in which its sides differ."""

    def __init__(self, link: Link, reading: Reading) -> None:
        self.link, self.reading, self._laws = link, reading, Laws(link.outside)
        self.start = self.state(reading.left, reading.right)
        sides = [*self.start[:2], *(side for fact in link.facts for side in fact[:2])]
        self.world = World(sides, link.assumptions, link.given)
        self.failed: list[State] = []
        self._rules: dict[Fact, list[Rule]] = {}

    def state(self, left: Node, right: Node, steps: Steps = ()) -> State:
        """Sides as they were written, after these steps."""
        found = State(self._laws.expanded(left), self._laws.expanded(right))
        for step in steps:
            found = found.after(step)
        return found

    def value(self, part: Node, steps: Steps) -> Node:
        return self.state(part, ZERO, tuple(Step(step.rule) for step in steps)).left

    def assumptions(self, steps: Steps) -> list[Node]:
        """ρ < 1 goes on holding once ρ is λ/μ."""
        found = self.world.assumptions
        for step in steps:
            found = [step.rule.applied(each) for each in found]
        return found

    def compare(self, state: State) -> Comparison:
        moved = [
            each for each in self.assumptions(state.steps) if each not in self.world.assumptions
        ]
        return self.world.compare(state.left, state.right, [each for each in moved if free(each)])

    def in_context(self, effort: float = 1) -> State | None:
        """The first state in which the link holds, without the steps that it does not need."""
        limit = self.world.work + _MOST_WORK * effort
        for _, state in zip(range(int(_MOST_STATES * effort)), self._states(effort), strict=False):
            comparison = self.compare(state)
            if comparison.holds:
                state = self._pruned(state)
                if not self.erases(state):
                    return state
            elif comparison.fails:
                self.failed.append(state)
            if self.world.work > limit:
                break
        return None

    def by_definitions(self, kinds: Sequence[str] = ("derived", "definition")) -> Iterator[State]:
        """The nearest definition of one name after another, for as long as there is one."""
        state = self.start
        for _ in range(2 * _MOST_STEPS):
            steps = (s for s in self._steps(state) if s.rule.fact.kind in kinds)
            options = (state.after(s) for s in steps if not (s.rule.recursive or s.rule.fact.shaky))
            moved = next((each for each in options if each[:2] != state[:2]), None)
            if moved is None or _size(moved) > _LARGEST:
                return
            yield (state := moved)

    def _states(self, effort: float) -> Iterator[State]:
        """Best first: few steps, and the same atoms on both sides."""
        order, seen = count(), {self.start[:2]}
        waiting: list[tuple[float, int, State]] = []

        def offer(state: State, most: float = np.inf) -> None:
            if state[:2] not in seen and _size(state) < _LARGEST:
                seen.add(state[:2])
                cost = len(state.unmatched) + sum(self._cost(s.rule.fact) for s in state.steps)
                heapq.heappush(waiting, (min(cost, most), next(order), state))

        for state in (
            *self.by_definitions(),
            *list(self.by_definitions(("derived", "definition", "value")))[-1:],
        ):
            offer(state, len(state.unmatched) + 1.5)
        state = self.start
        while True:
            for step in (
                self._steps(state)
                if len(state.steps) < _MOST_STEPS and len(seen) < _MOST_OFFERS * effort
                else ()
            ):
                offer(state.after(step))
            if not waiting:
                return
            yield (state := heapq.heappop(waiting)[2])

    def _cost(self, fact: Fact) -> float:
        age = min(self.link.age_of(fact), 15) * (fact.kind == "equation")
        return _COSTS[fact.kind] + fact.shaky / 4 + age / 15

    def _steps(self, state: State) -> Iterator[Step]:
        names, unmatched = names_in(state.left) | names_in(state.right), state.unmatched
        used = [step.rule for step in state.steps]
        for fact in self.link.facts:
            if fact.kind == "equation":
                own = names_in(fact.left) | names_in(fact.right)
                if len(own - names) > 2 or any(rule.fact is fact for rule in used):
                    continue
            elif fact.left.data not in names:
                continue
            rules = [rule for rule in self._rules_of(fact) if rule.pattern.data in names]
            rules.sort(key=lambda rule: key_of(rule.pattern) not in unmatched)
            for rule in rules[:3]:
                if rule not in used and not (fact.kind == "value" and _sets_twice(rule, used)):
                    yield Step(rule)
                if rule.recursive and used.count(rule) < 2:
                    yield from (Step(rule, (first, not first)) for first in (True, False))

    def _rules_of(self, fact: Fact) -> list[Rule]:
        if fact not in self._rules:
            # An identity says nothing, and solving it would divide by 0.
            empty = fact.kind == "equation" and self.world.agree(fact.left, fact.right)
            self._rules[fact] = [] if empty else list(rules_of(fact))
        return self._rules[fact]

    def _pruned(self, state: State) -> State:
        for step in reversed(state.steps):
            fewer = tuple(other for other in state.steps if other is not step)
            shorter = self.state(self.reading.left, self.reading.right, fewer)
            if fewer and self.compare(shorter).holds:
                state = shorter
        return state

    def erases(self, state: State) -> bool:
        """Whether some leaf that matters to the link alone has no effect after the steps.

        A definition close by may ignore its argument, as λ(n) = λ does. An old one may not.
        """
        sides = self.reading.left, self.reading.right
        old = any(
            self.link.age_of(fact) > _CLOSE for fact in state.facts if fact.left.args and fact.line
        )
        return any(
            not self._matters(changed, state.steps, sides) and self._matters(changed, (), sides)
            for changed in _nudged(*sides, arguments=old)
        )

    def idle_leaves(self, left: Node, right: Node, steps: Steps) -> int:
        return sum(not self._matters(each, steps, (left, right)) for each in _nudged(left, right))

    def _matters(self, changed: Sequence[Node], steps: Steps, sides: tuple[Node, Node]) -> bool:
        one, other = (self.state(left, right, steps) for left, right in (changed, sides))
        pair = (one.right, other.right) if changed[0] == sides[0] else (one.left, other.left)
        comparison = self.world.compare(*pair)
        vanish = (comparison.left == 0) & (comparison.right == 0)
        return not (comparison.agree | vanish).any() or bool(comparison.differ.any())


_COSTS = {"definition": 0.6, "value": 0.7, "law": 0.6, "derived": 0.4, "equation": 1.0}


def _sets_twice(rule: Rule, used: list[Rule]) -> bool:
    return any(other.pattern == rule.pattern for other in used)


def _size(state: State) -> int:
    return size_of(state.left) + size_of(state.right)


def _nudged(left: Node, right: Node, arguments: bool = False) -> Iterator[tuple[Node, Node]]:
    """The link with one leaf changed, for each leaf. One that both sides have may not be 0."""
    shared = set(walk(left)) & set(walk(right))

    def nudged(node: Node) -> Iterator[Node]:
        if node.op == "number" and node.data.isdigit():
            yield number(int(node.data) + 1)
        if is_leaf := node.op in ("symbol", "call", "prime", "mean"):
            yield Node("mul", (number(2), node)) if node in shared else Node("add", (node, ONE))
        if node.op not in ("cases", "relation", "mean") and (arguments or not is_leaf):
            for position, arg in enumerate(node.args):
                yield from (replaced(node, position, each) for each in nudged(arg))

    yield from ((each, right) for each in nudged(left))
    yield from ((left, each) for each in nudged(right))
