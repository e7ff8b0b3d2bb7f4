"""Whether a link that fails is a slip, and how surely: refuted, suspect, or neither."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from verify.articles import orders
from verify.articles.dots import is_guessed
from verify.articles.exact import (
    counterexample_in,
    needs_the_engine,
    resting_on,
)
from verify.articles.search import Search, State
from verify.articles.slips import FEWEST_LEAVES, Slip, find_slip, leaf_count
from verify.deciding.edits import Kind
from verify.links import (
    NEAR,
    RECENT,
    Fact,
    atoms,
    is_atom,
    is_opaque,
    key_of,
    names_in,
)
from verify.outcome import Outcome
from verify.reading.ranges import EXTENT
from verify.rewriting import free, substituted
from verify.tree import BINDERS, DOTS, ONE, ZERO, symbol, walk
from verify.typeset import latex

_TELLING = 7  # leaves; a longer formula that is one edit from an old one is no new definition
_EDITS = {
    Kind.SIGN: "a sign",
    Kind.NUMBER: "a number",
    Kind.SYMBOL: "a symbol",
    Kind.BRACKET: "a bracket",
    Kind.FACTOR: "a factor",
    Kind.TERM: "a term",
}


class _Charge(NamedTuple):
    state: State
    reason: str
    sure: bool = False


def flag(search: Search, failed: list[State]) -> Outcome | None:
    """A refutation or a suspect, if the link's failure in one of these states looks like a slip."""
    link = search.link
    if link.doubtful and not link.insisted:
        return None
    states = [state for state in failed if link.insisted or _may_accuse(search, state)]
    redefines = link.names == "again" and leaf_count(search.reading.right) <= _TELLING
    slip = find_slip(search, states, Kind.BRACKET if redefines else Kind.TERM)
    charge = _for_a_slip(search, slip) if slip else _without_a_repair(search, states)
    if charge is None:
        return None
    counterexample, certain = counterexample_in(search, charge.state)
    if not (certain or charge.state.unmatched or search.compare(charge.state).differ.any()):
        return None  # the side with no value may only have been too hard
    sure = certain and (charge.sure or _is_stated(search, charge.state))
    sign = r"\sim" if link.asymptotic else "="
    outcome = Outcome(
        "refuted" if sure else "undecided",
        reason=charge.reason,
        counterexample=counterexample,
        suggestion=slip and f"{latex(slip.left)} {sign} {latex(slip.right)}",
        suspect=not sure,
    )
    return resting_on(search, charge.state, outcome)


def _for_a_slip(search: Search, slip: Slip) -> _Charge:
    reason = f"the sides differ, and would agree but for {_EDITS[slip.kind]}"
    return _Charge(slip.state, reason, _is_surely_meant(search, slip))


def _without_a_repair(search: Search, states: list[State]) -> _Charge | None:
    states = [state for state in states if search.compare(state).differ.any()]
    states.sort(key=lambda state: len(state.unmatched))
    if states and _is_stated(search, states[0]):
        return _Charge(states[0], "the sides differ", sure=True)
    if not states or any(map(is_guessed, search.reading[:2])):
        return None
    for state in states:
        if _contradicts_the_engine(search, state):
            tied = any(part.op == "quantity" for part in walk(state.left))
            return _Charge(state, "it disagrees with what the engine works out", tied)
    if any("a/bc" in reading.how for reading in search.link.readings):
        return None
    if _is_the_odd_one_out(search):
        return _Charge(search.start, "its right side differs from the sides before and after it")
    found = next((state for state in states if _is_a_miscalculation(search, state)), None)
    return found and _Charge(found, "it reads as a calculation, and its sides never agree")


def _is_stated(search: Search, state: State) -> bool:
    """Whether the author says outright that it is an identity."""
    return search.link.insisted or (not state.steps and is_said_to_hold_throughout(search))


def _may_accuse(search: Search, state: State) -> bool:
    """Whether a failure in this state would be the link's own fault."""
    link, start, facts = search.link, search.start, state.facts
    derived = any(fact.kind == "derived" for fact in facts)
    written = leaf_count(search.reading.left, search.reading.right)
    if (facts and not derived and written < FEWEST_LEAVES) or not all(
        _may_be_held_to(search, fact) for fact in facts
    ):
        return False
    if sum(fact.kind == "equation" for fact in facts) > 1:
        return False
    if any(step.rule.recursive for step in state.steps) and not link.later:
        return False
    unclear = any(is_opaque(name) or name.startswith(EXTENT) for name in state.unmatched)
    if (
        unclear
        or orders.has_orders(start)
        or orders.has_orders(state)
        or any(DOTS in walk(side) for side in state[:2])
    ):
        return False
    comparison = search.compare(state)
    in_part = 3 * comparison.agree.sum() > comparison.differ.sum() and not _has_cases(state)
    if in_part and not is_said_to_hold_throughout(search):
        return False  # the text may narrow its range in words
    if not link.names:
        return True
    # A name alone on the left must be settled by earlier lines, and not be getting a new meaning.
    anew = link.names == "again" and not (
        derived or written >= _TELLING or (link.follows and len(facts) > 1)
    )
    return key_of(start.left) not in atoms(state.left) and not anew


def _may_be_held_to(search: Search, fact: Fact) -> bool:
    link = search.link
    age = link.age_of(fact)
    if fact.kind == "equation":
        return (link.follows or link.later) and age <= RECENT and not fact.shaky
    if fact.kind == "value":
        return age <= NEAR and not fact.shaky and not link.names
    return not fact.shaky and (link.is_current(fact) or search.start.left.op == "prime")


def is_said_to_hold_throughout(search: Search) -> bool:
    """As after "for all a > 0 and b > 0"."""
    link, names = search.link, atoms(search.start.left) | atoms(search.start.right)
    return (
        bool(names) and names <= link.for_all and not (link.hedged or link.doubtful or link.names)
    )


def _has_cases(state: State) -> bool:
    return any(part.op == "relation" for side in (state.left, state.right) for part in walk(side))


def _contradicts_the_engine(search: Search, state: State) -> bool:
    """Where the other side has no symbol of its own, nothing is left to explain a difference."""
    if ages := [search.link.age_of(fact) for fact in state.facts if fact.kind == "derived"]:
        return not state.unmatched and not search.link.hedged and max(ages) <= 2 * NEAR
    return (
        needs_the_engine(state)
        and atoms(state.right) <= atoms(state.left)
        and not search.link.hedged
    )


def _is_the_odd_one_out(search: Search) -> bool:
    """In a = b = c, whether a = c is an identity and b, of the same parts, is something else."""
    following, start = search.link.following, search.start
    if following is None or not search.compare(start).differ.any() or is_atom(start.right):
        return False
    around = search.state(search.reading.left, following)
    known = names_in(around.left) | names_in(around.right)
    return (
        names_in(start.right) <= known
        and around.left != around.right
        and search.compare(around).holds
    )


def _is_a_miscalculation(search: Search, state: State) -> bool:
    """Sides that never meet cannot be an equation to solve."""
    link, parts = search.link, [*walk(state.left), *walk(state.right)]
    is_last_step = link.later and not state.steps and not any(map(is_atom, parts))
    if link.hedged or link.names == "again" or any(part.op in ("call", "prime") for part in parts):
        return False
    if (
        state.unmatched
        or (ZERO in state[:2] and not is_last_step)
        or (len(parts) < 8 and not is_last_step)
    ):
        return False
    if any(fact.kind != "definition" or not link.is_current(fact) for fact in state.facts):
        return False
    comparison = search.compare(state)
    signs = np.sign((comparison.left - comparison.right).real[comparison.differ])
    computes = not atoms(state.left) or any(part.op in BINDERS for part in parts)
    return computes and not comparison.agree.any() and 0 < abs(signs.sum()) == len(signs)


def _is_surely_meant(search: Search, slip: Slip) -> bool:
    """As an identity, and with the meanings that were used."""
    link, state = search.link, slip.state
    if (
        (link.hedged and not link.later)
        or link.annotated
        or link.names == "again"
        or state.unmatched
    ):
        return False
    if any(map(is_opaque, atoms(state.left))) or any(map(is_guessed, search.reading[:2])):
        return False
    if slip.kind >= Kind.SYMBOL and any(
        p.op in ("mean", "call", "dots") for p in walk(search.reading.left)
    ):
        return False  # unknown quantities may be tied together in words
    return not _has_a_special_case(search, state) and all(
        fact.kind == "definition"
        and (fact.sole or (fact.left.op, fact.section) == ("symbol", link.section))
        for fact in state.facts
    )


def _has_a_special_case(search: Search, state: State) -> bool:
    """Words can say that there is one server, or that two rates are the same."""
    names = sorted(free(state.left) | free(state.right))[:6]
    cases = [{name: ONE} for name in names] + [{a: symbol(b)} for a, b in combinations(names, 2)]
    return len(names) > 1 and any(
        search.world.agree(substituted(state.left, case), substituted(state.right, case))
        for case in cases
    )
