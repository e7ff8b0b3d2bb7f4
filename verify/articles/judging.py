"""The verdict on one link of an article: alone, then in context, then as a possible slip."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from verify.articles import orders
from verify.articles.exact import (
    claim_in,
    exactly,
    lines_used,
    resting_on,
)
from verify.articles.flags import flag, is_said_to_hold_throughout
from verify.articles.rounding import by_rounding
from verify.articles.search import Search, State
from verify.articles.slips import FEWEST_LEAVES, find_slip, leaf_count
from verify.deciding.clock import cpu_limit
from verify.deciding.edits import Kind
from verify.deciding.testing import printed_number
from verify.links import (
    RECENT,
    Fact,
    Link,
    atoms,
    is_atom,
    is_opaque,
)
from verify.outcome import Outcome
from verify.tree import BINDERS, reachable, walk
from verify.typeset import latex

_PER_LINK = 0.3  # of the time limit; an article has many links


def judge(link: Link) -> Outcome:
    sides = [*link.readings[0][:2], *(fact.right for fact in link.facts)]
    parts = reachable(sides, link.given)
    quantities = [part for part in parts if part.op == "quantity"]
    patient = quantities or any(part.op == "inverse" for part in parts)
    for part in quantities:
        with cpu_limit(link.settings.seconds):
            part.data.prepare(len(part.args))
    with (
        np.errstate(all="ignore"),
        cpu_limit(link.settings.seconds * (1 if patient else _PER_LINK)),
    ):
        searches = [Search(link, reading) for reading in link.readings]
        return _equation(searches) if link.sign == "=" else _other_relation(searches[0])
    return Outcome("undecided", reason="the time limit was reached")


def _equation(searches: list[Search]) -> Outcome:
    usual = searches[0]
    if outcome := _alone(searches) or orders.verdict(usual):
        return outcome
    search, state = _in_context(searches)
    if state and not _may_hold_by_accident(search, state):
        return _holding(search, state)
    if state and find_slip(search, [search.start], Kind.SYMBOL):
        reason = "it holds only by earlier lines that may be about a special case"
        return Outcome("undecided", reason=reason)
    if state:
        found = _rests_on_an_old_meaning(search, state) and flag(usual, usual.failed)
        return found or _holding(search, state)
    for failed in usual.failed:
        if excuse := by_rounding(usual, failed):
            alone = failed.steps and not excuse.holds and flag(usual, [usual.start])
            return alone or resting_on(usual, failed, excuse)
    return flag(usual, usual.failed) or _left_open(usual)


def _alone(searches: list[Search]) -> Outcome | None:
    for search in searches:
        comparison = search.compare(search.start)
        if comparison.holds:
            return _holding(search, search.start)
        search.failed += [search.start] * comparison.fails
    usual, start = searches[0], searches[0].start
    if usual.compare(start).differ.any() or start.unmatched - _in_operators(start):
        return None
    if usual.world.stand_ins(*map(usual.world.grounded, start[:2])):
        return None  # a stand-in may make both sides diverge, which shows nothing
    exact = exactly(usual, start)  # floats gave up, as on a series that converges slowly
    return exact if exact.holds else None


def _in_context(searches: list[Search]) -> tuple[Search, State | None]:
    usual = searches[0]
    for search in searches:
        effort = 0.15 if search is not usual else 0.4 if usual.link.names else 1
        if state := search.in_context(effort):
            is_short = leaf_count(*search.reading[:2]) < FEWEST_LEAVES
            doubtful = (
                is_short and _may_hold_by_accident(search, state) and not _is_close(search, state)
            )
            return search, None if doubtful else state
    return usual, None


def _may_hold_by_accident(search: Search, state: State) -> bool:
    """By a special case, or by a meaning that has ended. Then a likely slip counts for more."""

    def is_firm(fact: Fact) -> bool:
        if fact.kind == "definition" and "mathbb" in fact.left.data:  # it may be one example's
            return search.link.age_of(fact) <= RECENT
        return fact.kind not in ("value", "equation") and search.link.is_current(fact)

    return any(fact.shaky or not is_firm(fact) for fact in state.facts)


def _rests_on_an_old_meaning(search: Search, state: State) -> bool:
    old = [fact for fact in state.facts if fact.shaky and fact.kind == "definition"]
    return any(
        new.left == fact.left and new.statement > fact.statement
        for new in search.link.facts
        for fact in old
    )


def _is_close(search: Search, state: State) -> bool:
    """Among many facts, some always make a link as short as p = 0 hold."""
    facts = [fact for fact in state.facts if fact.line]
    return all(search.link.age_of(fact) <= RECENT and fact.kind != "equation" for fact in facts)


def _in_operators(state: State) -> frozenset[str]:
    parts = (part for side in (state.left, state.right) for part in walk(side))
    return frozenset().union(*(atoms(part) for part in parts if part.op in BINDERS))


def _holding(search: Search, state: State) -> Outcome:
    link, facts = search.link, state.facts
    if link.names and len(facts) == 1 and facts[0][:2] == search.start[:2]:
        return Outcome("definition", reason="it repeats an earlier line", uses=lines_used(state))
    comparison = search.compare(state)
    if comparison.depth or any(fact.kind == "derived" for fact in facts):
        reason = f"agrees to 8 digits at {comparison.agree.sum()} points"
        outcome = resting_on(search, state, Outcome("confirmed", reason=reason))
    else:
        outcome = exactly(search, state)
    if outcome.verdict == "refuted":
        reason = f"it holds only on part of the range: not {outcome.counterexample}"
        return replace(outcome, verdict="undecided", reason=reason, counterexample=None)
    if outcome.verdict == "proved" and any(fact.kind != "definition" for fact in facts):
        return replace(
            outcome, verdict="confirmed", reason="it follows from the lines that it uses"
        )
    return outcome


def _left_open(search: Search) -> Outcome:
    link = search.link
    if link.names == "new":
        return Outcome("definition")
    if link.names:
        name = latex(search.reading.left)
        reason = f"it does not follow from the nearest lines, so it may give {name} a new meaning"
    elif not any(search.compare(state).differ.any() for state in search.failed):
        reason = "no value was found for it: a sum or an integral may diverge, or be too slow"
    elif lone := sorted(min(search.failed, key=lambda state: len(state.unmatched)).unmatched):
        shown = ", ".join(name.replace("#", "·") for name in lone[:4])
        reason = f"it is no identity by itself, and no line nearby relates {shown} to the rest"
    else:
        reason = "it is no identity, so it may be an equation to solve or rest on the model"
    return Outcome("undecided", reason=reason)


def _other_relation(search: Search) -> Outcome:
    """An inequality or an approximation. Stand-ins prove nothing here, so all must be defined."""
    link, outcome = search.link, None
    kinds = ("definition", "value") if link.sign == r"\approx" else ("definition",)
    for state in (search.start, *list(search.by_definitions(kinds))[-1:]):
        sides = (state.left, state.right)
        if any(
            is_opaque(n) or "#" in n or n.startswith(r"\mathbb")
            for side in sides
            for n in atoms(side) - link.given.keys()
        ):
            continue
        claim = claim_in(search, state)
        if link.sign == r"\approx" and (claim.own_symbols or not printed_number(claim)):
            continue
        if (outcome := exactly(search, state)).holds:
            return outcome
    if outcome is None:
        about = (
            "an approximation with no stated error"
            if link.sign == r"\approx"
            else "a bound on unknown quantities"
        )
        return Outcome("skipped", reason=f"it is {about}")
    if outcome.verdict != "refuted" or link.insisted:
        return outcome
    is_bound = link.sign != r"\approx" and not any(map(is_atom, search.start[:2]))
    if is_bound and is_said_to_hold_throughout(search):
        return outcome
    reason = "it does not always hold, so it may be a condition, or need one"
    return Outcome("undecided", reason=reason)
