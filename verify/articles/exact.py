"""From floats to ball arithmetic and proofs, once a search has settled what to compare."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from verify.articles.search import Search, State
from verify.deciding.claim import Claim
from verify.deciding.clock import cpu_limit
from verify.deciding.screening import nesting
from verify.deciding.testing import Tester
from verify.deciding.verdicts import decide, witness
from verify.outcome import Counterexample, Outcome
from verify.rewriting import free, mapped
from verify.tree import BINDERS, Node, filled, symbol, walk
from verify.typeset import latex

_QUICK = 0.06  # of the time limit, for ball arithmetic on one link


def claim_in(search: Search, state: State, share: float = _QUICK) -> Claim:
    settings = search.link.settings
    costly = nesting(state.left) or nesting(state.right) or needs_the_engine(state)
    quick = replace(
        settings,
        seconds=settings.seconds * (0.5 if needs_the_engine(state) else share),
        samples=None if search.link.sign != "=" else 3 if costly else 12,
        digits=15 if costly else None,
        repair=False,
    )
    assumptions = search.assumptions(state.steps)
    return search.world.claim(state.left, search.link.sign, state.right, assumptions, quick)


def needs_the_engine(state: State) -> bool:
    return any(part.op in ("quantity", "inverse") for side in state[:2] for part in walk(side))


def exactly(search: Search, state: State) -> Outcome:
    """By the routes for a stated claim. A proof must not see the stand-ins."""
    if search.world.stand_ins(*map(search.world.grounded, (state.left, state.right))):
        plain = State(_as_symbols(state.left), _as_symbols(state.right), state.steps)
        if not search.world.agree(plain.left, plain.right):
            return resting_on(search, state, decide(claim_in(search, state), provable=False))
        state = plain
    return resting_on(search, state, decide(claim_in(search, state)))


def _as_symbols(node: Node) -> Node:
    """What holds with a symbol for each f(x) holds for every f."""
    if node.op in ("call", "prime") or node.op in BINDERS:
        return symbol(f"{{{latex(node)}}}")
    return mapped(node, _as_symbols)


def counterexample_in(search: Search, state: State) -> tuple[Counterexample, bool]:
    """A point at which the sides differ, and whether ball arithmetic agrees that they do."""
    claim, comparison = claim_in(search, state, 0.1), search.compare(state)
    valued = np.isfinite(comparison.left) | np.isfinite(comparison.right)
    position = int(np.argmax(2 * comparison.differ + valued))
    sample = search.world.sample(claim.symbols, position)
    numbers = (np.real_if_close(side[position]) for side in comparison[:2])
    sides = (f"{each:.6g}" if np.isfinite(each) else "no value" for each in numbers)
    found, certain = Counterexample({n: str(v) for n, v in sample.items()}, *sides), False
    tester = Tester(claim, time.process_time() + claim.settings.seconds)
    with cpu_limit(claim.settings.seconds):
        if comparison.depth < 2 and (trial := tester.trial(sample)).status == "fails":
            found, certain = witness(trial, claim), True
            found = witness(trial if comparison.depth else tester.simplified(trial), claim)
    functions = {}
    for key in search.world.stand_ins(claim.left, claim.right):
        (clause,) = claim.definitions[key].clauses
        functions[filled(key, clause.parameters)] = latex(clause.body)
    return replace(found, point=found.point | functions), certain


def lines_used(state: State) -> tuple[int, ...]:
    return tuple(sorted({fact.line for fact in state.facts if fact.line is not None}))


def resting_on(search: Search, state: State, outcome: Outcome) -> Outcome:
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
    return replace(outcome, assumptions=tuple(notes), uses=lines_used(state))
