"""The verdict on one link of an article: alone, then in context, then as a possible slip."""

from __future__ import annotations

import time
from dataclasses import replace
from itertools import combinations

import numpy as np

from verify.articles import orders
from verify.articles.links import Fact, Link, atoms, is_atom, is_opaque, key_of, names_in
from verify.articles.rounding import by_rounding
from verify.articles.search import Search, State
from verify.articles.slips import Slip, find_slip, leaf_count
from verify.deciding.claim import Claim
from verify.deciding.clock import cpu_limit
from verify.deciding.edits import Kind
from verify.deciding.screening import nesting
from verify.deciding.testing import Tester, printed_number
from verify.deciding.verdicts import decide, witness
from verify.outcome import Counterexample, Outcome
from verify.reading.ranges import EXTENT
from verify.rewriting import free, mapped, substituted
from verify.tree import BINDERS, DOTS, ONE, ZERO, Node, filled, symbol, walk
from verify.typeset import latex

_RECENT = 3  # statements; an older equation may confirm a link, but raises no flag
_NEAR = 8  # statements, likewise for a function that has had other definitions
_PER_LINK = 0.3  # of the time limit; an article has many links
_QUICK = 0.06  # of the time limit, for ball arithmetic on one link
_EDITS = {
    Kind.SIGN: "a sign",
    Kind.NUMBER: "a number",
    Kind.SYMBOL: "a symbol",
    Kind.BRACKET: "a bracket",
    Kind.FACTOR: "a factor",
    Kind.TERM: "a term",
}


def judge(link: Link) -> Outcome:
    bodies = [clause.body for definition in link.given.values() for clause in definition.clauses]
    quantities = [part for body in bodies for part in walk(body) if part.op == "quantity"]
    for part in quantities:
        with cpu_limit(link.settings.seconds):
            part.data.prepare(len(part.args))
    with (
        np.errstate(all="ignore"),
        cpu_limit(link.settings.seconds * (1 if quantities else _PER_LINK)),
    ):
        searches = [Search(link, reading) for reading in link.readings]
        return _equation(searches) if link.sign == "=" else _other_relation(searches[0])
    return Outcome("undecided", reason="the time limit was reached")


def _equation(searches: list[Search]) -> Outcome:
    usual = searches[0]
    for search in searches:
        comparison = search.compare(search.start)
        if comparison.holds:
            return _holding(search, search.start)
        if comparison.fails:
            search.failed.append(search.start)
    unvalued = not usual.compare(usual.start).differ.any()
    if unvalued and usual.start.unmatched <= _in_operators(usual.start):
        exact = _exactly(usual, usual.start)
        if exact.holds:
            return exact
    if outcome := orders.verdict(usual):
        return outcome
    effort = 0.4 if usual.link.names else 1
    held = next(
        ((s, state) for s in searches if (state := s.in_context(effort if s is usual else 0.15))),
        None,
    )
    if held and not any(fact.shaky and fact.kind == "definition" for fact in held[1].facts):
        return _holding(*held)
    for state in () if held else usual.failed:
        if rounded := by_rounding(usual, state):
            return _resting_on(usual, state, rounded)
    # An old definition confirms nothing that is one slip from holding by the nearest.
    if flag := _flag(usual):
        return flag
    return _holding(*held) if held else _left_open(usual)


def _in_operators(state: State) -> frozenset[str]:
    parts = (part for side in (state.left, state.right) for part in walk(side))
    return frozenset().union(*(atoms(part) for part in parts if part.op in BINDERS))


def _claim(search: Search, state: State, share: float = _QUICK) -> Claim:
    settings = search.link.settings
    costly = nesting(state.left) or nesting(state.right)
    quick = replace(
        settings,
        seconds=settings.seconds * share,
        samples=None if search.link.sign != "=" else 3 if costly else 12,
        digits=15 if costly else None,
        repair=False,
    )
    assumptions = search.assumptions(state.steps)
    return search.world.claim(state.left, search.link.sign, state.right, assumptions, quick)


def _exactly(search: Search, state: State) -> Outcome:
    """By the routes for a stated claim. A proof must not see the stand-ins."""
    if search.world.stand_ins(*map(search.world.grounded, (state.left, state.right))):
        plain = State(_as_symbols(state.left), _as_symbols(state.right), state.steps)
        if not search.world.agree(plain.left, plain.right):
            return _resting_on(search, state, decide(_claim(search, state), provable=False))
        state = plain
    return _resting_on(search, state, decide(_claim(search, state)))


def _as_symbols(node: Node) -> Node:
    """What holds with a symbol for each f(x) holds for every f."""
    if node.op in ("call", "prime") or node.op in BINDERS:
        return symbol(f"{{{latex(node)}}}")
    return mapped(node, _as_symbols)


def _holding(search: Search, state: State) -> Outcome:
    link, facts = search.link, state.facts
    if link.names and len(facts) == 1 and facts[0][:2] == search.start[:2]:
        return Outcome("definition", reason="it repeats an earlier line", uses=_lines(state))
    comparison = search.compare(state)
    if comparison.depth:
        reason = f"agrees to 8 digits at {comparison.agree.sum()} points"
        outcome = _resting_on(search, state, Outcome("confirmed", reason=reason))
    else:
        outcome = _exactly(search, state)
    if outcome.verdict == "refuted":
        reason = f"it holds only on part of the range: not {outcome.counterexample}"
        return replace(outcome, verdict="undecided", reason=reason, counterexample=None)
    if outcome.verdict == "proved" and any(fact.kind != "definition" for fact in facts):
        return replace(
            outcome, verdict="confirmed", reason="it follows from the lines that it uses"
        )
    return outcome


def _lines(state: State) -> tuple[int, ...]:
    return tuple(sorted({fact.line for fact in state.facts if fact.line is not None}))


def _resting_on(search: Search, state: State, outcome: Outcome) -> Outcome:
    """With what it took for granted."""
    world, notes = search.world, [note for note in outcome.assumptions if "{{" not in note]
    names = (
        free(search.start.left) | free(search.start.right) | free(state.left) | free(state.right)
    )
    if given := [latex(a) for a in world.assumptions if free(a) <= names and a.op != "whole"]:
        notes.append(f"given {', '.join(given)}")
    if any(fact.needs for fact in state.facts):
        notes.append("a variable with point masses is taken to count from 0")
    notes += [f"read with {search.reading.how}"] * bool(search.reading.how)
    return replace(outcome, assumptions=tuple(notes), uses=_lines(state))


def _flag(search: Search) -> Outcome | None:
    link = search.link
    states = [state for state in search.failed if link.insisted or _may_accuse(search, state)]
    if link.doubt and not link.insisted:
        return None
    slip = find_slip(search, states)
    states = [state for state in states if search.compare(state).differ.any()]
    if not (slip or states):
        return None
    insisted = link.insisted or (search.start in states and _is_said_to_hold_throughout(search))
    if slip:
        state, reason = slip.state, f"the sides differ, and would agree but for {_EDITS[slip.kind]}"
    elif insisted:
        state, reason = min(states, key=lambda each: len(each.unmatched)), "the sides differ"
    elif _is_the_odd_one_out(search):
        state, reason = search.start, "its right side differs from the sides before and after it"
    elif found := next((each for each in states if _is_a_miscalculation(search, each)), None):
        state, reason = found, "it reads as a calculation, and its sides never agree"
    else:
        return None
    counterexample, certain = _witness(search, state)
    sure = certain and (insisted or (slip is not None and _is_surely_meant(search, slip)))
    outcome = Outcome(
        "refuted" if sure else "undecided",
        reason=reason,
        counterexample=counterexample,
        suggestion=slip and f"{latex(slip.left)} = {latex(slip.right)}",
        suspect=not sure,
    )
    return _resting_on(search, state, outcome)


def _may_accuse(search: Search, state: State) -> bool:
    """Whether a failure in this state would be the link's own fault."""
    link, start, facts = search.link, search.start, state.facts
    equations = [fact for fact in facts if fact.kind == "equation"]
    if any(fact.shaky or fact.kind == "value" for fact in facts) or len(equations) > 1:
        return False
    if (
        any(step.rule.recursive for step in state.steps)
        or DOTS in walk(state.left)
        or DOTS in walk(state.right)
    ):
        return False
    if start.left.op != "prime" and not all(_is_current(link, fact) for fact in facts):
        return False
    if equations and not (
        (link.follows or link.later) and link.statement - equations[0].statement <= _RECENT
    ):
        return False
    unclear = [name for name in state.unmatched if is_opaque(name) or name.startswith(EXTENT)]
    if unclear or orders.has_orders(state):
        return False
    comparison = search.compare(state)
    in_part = 3 * comparison.agree.sum() > comparison.differ.sum() and not _has_cases(state)
    if in_part and not _is_said_to_hold_throughout(search):
        return False  # the text may narrow its range in words
    if link.names:  # the name must be one that earlier lines have settled
        telling = leaf_count(start.right) >= (3 if link.names == "new" or equations else 7)
        settled = key_of(start.left) not in atoms(state.left)
        return telling and settled and (link.names == "new" or link.follows)
    return True


def _is_said_to_hold_throughout(search: Search) -> bool:
    """As after "for all a > 0 and b > 0"."""
    link, names = search.link, atoms(search.start.left) | atoms(search.start.right)
    return bool(names) and names <= link.for_all and not (link.hedge or link.doubt or link.names)


def _is_current(link: Link, fact: Fact) -> bool:
    """Whether a definition can hardly have been replaced in words."""
    is_parameter = fact.left.op == "symbol" and fact.section == link.section
    return (
        fact.sole
        or is_parameter
        or fact.kind != "definition"
        or link.statement - fact.statement <= _NEAR
    )


def _has_cases(state: State) -> bool:
    return any(part.op == "relation" for side in (state.left, state.right) for part in walk(side))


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
    if link.hedge or link.names == "again" or any(part.op in ("call", "prime") for part in parts):
        return False
    if state.unmatched or ZERO in (state.left, state.right) or len(parts) < 8:
        return False
    if any(fact.kind != "definition" or not _is_current(link, fact) for fact in state.facts):
        return False
    comparison = search.compare(state)
    signs = np.sign((comparison.left - comparison.right).real[comparison.differ])
    computes = not atoms(state.left) or any(part.op in BINDERS for part in parts)
    return computes and not comparison.agree.any() and 0 < abs(signs.sum()) == len(signs)


def _is_surely_meant(search: Search, slip: Slip) -> bool:
    """As an identity, and with the meanings that were used."""
    link, state = search.link, slip.state
    if (link.hedge and not link.later) or link.names == "again" or state.unmatched:
        return False
    if any(is_opaque(name) for name in atoms(state.left)):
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


def _witness(search: Search, state: State) -> tuple[Counterexample, bool]:
    """A point at which the sides differ, and whether ball arithmetic agrees that they do."""
    claim, comparison = _claim(search, state, 0.3), search.compare(state)
    valued = np.isfinite(comparison.left) | np.isfinite(comparison.right)
    position = int(np.argmax(2 * comparison.differ + valued))
    sample = search.world.sample(claim.symbols, position)
    numbers = (np.real_if_close(side[position]) for side in comparison[:2])
    sides = (f"{each:.6g}" if np.isfinite(each) else "no value" for each in numbers)
    found, certain = Counterexample({n: str(v) for n, v in sample.items()}, *sides), False
    tester = Tester(claim, time.process_time() + claim.settings.seconds)
    with cpu_limit(claim.settings.seconds):
        if (trial := tester.trial(sample)).status == "fails":
            found, certain = witness(trial, claim), True
            found = witness(trial if comparison.depth else tester.simplified(trial), claim)
    functions = {}
    for key in search.world.stand_ins(claim.left, claim.right):
        (clause,) = claim.definitions[key].clauses
        functions[filled(key, clause.parameters)] = latex(clause.body)
    return replace(found, point=found.point | functions), certain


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
        claim = _claim(search, state)
        if link.sign == r"\approx" and (claim.own_symbols or not printed_number(claim)):
            continue
        if (outcome := _exactly(search, state)).holds:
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
    if is_bound and _is_said_to_hold_throughout(search):
        return outcome
    reason = "it does not always hold, so it may be a condition, or need one"
    return Outcome("undecided", reason=reason)
