"""Whether a link that fails is one small edit from holding, in a way that is no accident."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from verify.articles.dots import is_guessed
from verify.articles.laws import head
from verify.articles.search import Search, State
from verify.deciding.edits import Edit, Kind, edits_of, leaves_of, swapped
from verify.deciding.screening import nesting
from verify.links import atoms, is_atom, is_opaque
from verify.reading.ranges import EXTENT
from verify.rewriting import free, times
from verify.tree import BINDERS, ONE, ZERO, Node, combine, negative, number, walk

FEWEST_LEAVES = 4  # in a shorter equation some edit always fits
_MOST_WORK = 12_000_000  # elements
_MOST_STATES = 5
_LONG = 12  # leaves
_FOR_ANY_EDIT = 6  # leaves; in a shorter link only a sign or a number counts


class Slip(NamedTuple):
    state: State  # in which the link fails
    left: Node  # as repaired
    right: Node
    kind: Kind


def find_slip(search: Search, states: list[State], up_to: Kind = Kind.TERM) -> Slip | None:
    """In the first of the most promising `states` that has one."""
    near = [
        state
        for state in states
        if len(state.unmatched) <= 2 and leaf_count(state.left, state.right) >= FEWEST_LEAVES
    ]
    near.sort(key=lambda state: (len(state.unmatched), len(state.steps)))
    written = leaf_count(search.reading.left, search.reading.right)
    limit = search.world.work + _MOST_WORK
    for state in near[:_MOST_STATES]:
        failures = search.compare(state).differ.sum()
        is_short = leaf_count(state.left, state.right) < _FOR_ANY_EDIT
        for kind, left, right in _candidates(search, state):
            too_much = is_short or written - leaf_count(left, right) > 3
            if kind > up_to or (kind > Kind.NUMBER and too_much):
                continue
            edited = search.state(left, right, state.steps)
            if not _keeps_its_atoms(search, state, edited, kind):
                continue
            repaired = search.compare(edited)
            widely = repaired.holds and 2 * repaired.agree.sum() >= failures
            if widely and _is_telling(search, state, left, right, kind):
                return Slip(state, left, right, kind)
            if search.world.work > limit:
                return None
    return None


def leaf_count(*nodes: Node) -> int:
    """A function's value or a mean is one leaf."""
    return sum(
        1 if is_atom(n) or n.op in ("number", "constant", "mean") else leaf_count(*n.args)
        for n in nodes
    )


def _candidates(search: Search, state: State) -> Iterator[tuple[Kind, Node, Node]]:
    left, right = search.reading[:2]
    leaves = [leaf for leaf in leaves_of(right, left) if not _is_off_limits(leaf)]
    leaves = [leaf for leaf in leaves if leaf not in (left, right)]
    behind = sorted((free(state.left) | free(state.right)) & state.unmatched)
    leaves += [Node("symbol", (), name) for name in behind if "mathbb" not in name]
    leaves = list(dict.fromkeys(leaves))[:12]
    lacking = _lacking(search, state, leaves)
    # A name is not edited, nor a run of dots: another first term is another pattern.
    fixed = {left: search.link.names or is_guessed(left), right: is_guessed(right)}
    found = [(edit, True) for edit in (*edits_of(right, leaves), *lacking) if not fixed[right]]
    found += [(edit, False) for edit in edits_of(left, leaves) if not fixed[left]]
    costly = {
        part
        for side in (left, right)
        for part in walk(side)
        if nesting(part) > 1 and part.op in BINDERS
    }

    def order(pair: tuple[Edit, bool]) -> tuple[bool, Kind, bool]:
        """An edit outside a nested integral takes no time to try."""
        (kind, node), on_right = pair
        inside = bool(costly) and not costly <= {*walk(node), *walk(left if on_right else right)}
        return inside, kind, not on_right

    for (kind, node), on_right in sorted(dict.fromkeys(found), key=order):
        yield (kind, left, node) if on_right else (kind, node, right)
    pairs = () if any(fixed.values()) else combinations(leaves[:5], 2)
    for one, other in pairs:  # each on the wrong side
        if (one in walk(left)) != (other in walk(left)) and one.op == other.op:
            yield Kind.FACTOR, swapped(left, one, other), swapped(right, one, other)


def _is_off_limits(leaf: Node) -> bool:
    return is_opaque(leaf.data) or leaf.data.startswith(EXTENT)


def _keeps_its_atoms(search: Search, state: State, edited: State, kind: Kind) -> bool:
    """An edit that loses an atom may only undo a substitution, such as c = 1."""
    if len(edited.unmatched) > len(state.unmatched):
        return False
    before, after = (atoms(each.left) | atoms(each.right) for each in (state, edited))
    if after - before:
        return False
    if before == after:
        return kind in (Kind.SIGN, Kind.NUMBER, Kind.BRACKET) or not edited.unmatched
    strays = all(_is_stray(search, name, after, kind) for name in before - after)
    return kind <= Kind.SYMBOL and strays and not edited.unmatched


def _is_stray(search: Search, name: str, others: frozenset[str], kind: Kind) -> bool:
    """A name that the chain has not had before, and that no line nearby speaks of."""
    link = search.link
    if link.names == "again" or name in link.elsewhere:
        return False
    if name in link.unseen - atoms(search.start.left) and "mathbb" not in name:
        return True
    if kind == Kind.SYMBOL and (
        head(name) != name or name.startswith(r"\mathbb") or name in map(head, others)
    ):
        return False  # X_k may be distributed as X, and π(n) may equal p(n)
    if kind != Kind.SYMBOL and name not in atoms(search.start.right) - atoms(search.start.left):
        return False
    return not any(
        name in atoms(fact.left)
        for fact in link.facts
        if fact.kind == "definition" and not fact.shaky
    )


def _is_telling(search: Search, state: State, left: Node, right: Node, kind: Kind) -> bool:
    """Not if the edit makes both sides the same text, or makes a part of the link drop out."""
    before = search.reading[:2]
    edited = search.state(left, right, state.steps)
    vanishes = ZERO not in before and not (abs(search.compare(edited).left) > 1e-9).any()
    if any(
        old.op == "number" and free(new) for old, new in zip(before, (left, right), strict=True)
    ):
        return False  # … = 1 is how a constant is fixed
    if _constant_sums(left, right) > _constant_sums(*before):
        return False  # the terms may be alike by symmetry
    if vanishes or _shape(left) == _shape(right):
        return False
    old, new = (
        atoms(each.left) | atoms(each.right) for each in (search.start, search.state(left, right))
    )
    dropped = [name for name in old - new if "#" in name or kind != Kind.SYMBOL]
    if state.steps and not all(_is_stray(search, name, new, kind) for name in dropped):
        return False
    # Terms do cancel in a long derivation, but x − x is also how a substitution looks.
    loses = atoms(state.left) | atoms(state.right) != atoms(edited.left) | atoms(edited.right)
    long = not loses and leaf_count(*before) >= _LONG
    if _cancellations(long, left, right) > _cancellations(long, *before):
        return False
    if not search.compare(state).differ.any():  # one side has no value to compare by
        return True
    return search.idle_leaves(left, right, state.steps) <= search.idle_leaves(*before, ())


def _constant_sums(*sides: Node) -> int:
    sums = (part for side in sides for part in walk(side) if part.op in ("sum", "prod"))
    return sum(part.data not in free(part.args[0]) for part in sums)


def _shape(node: Node) -> str:
    """The same for two formulas that differ only in the order of terms and factors."""
    inner = [_shape(arg) for arg in node.args]
    return f"{node.op}{node.data}({sorted(inner) if node.op in ('add', 'mul') else inner})"


def _cancellations(quotients_only: bool, *sides: Node) -> int:
    parts = [part for side in sides for part in walk(side)]
    opposites = sum(negative(term) in p.args for p in parts if p.op == "add" for term in p.args)
    repeats = sum(len(p.args) - len(set(p.args)) for p in parts if p.op in ("and", "or"))
    return (
        repeats
        + opposites * (not quotients_only)
        + sum(p.args[0] == p.args[1] for p in parts if p.op == "div")
    )


def _lacking(search: Search, state: State, leaves: list[Node]) -> Iterator[Edit]:
    """The right side with the one factor, or the one term, that it lacks."""
    right = search.reading.right
    sums = [p for side in search.reading[:2] for p in walk(side) if p.op == "add" and p != side]
    comparison = search.compare(state)
    with np.errstate(all="ignore"):
        ratio, gap = comparison.left / comparison.right, comparison.left - comparison.right
    if not atoms(right) and (
        value := _as_product(search, state, comparison.left, [], comparison.depth)
    ):
        yield Kind.NUMBER, value
    if factor := _as_product(search, state, ratio, [], comparison.depth):
        yield Kind.FACTOR, times(factor, right)
    if state.steps:
        return
    term = _as_product(search, state, gap, [*leaves, *dict.fromkeys(sums)][:12], comparison.depth)
    if (
        term
        and free(term)
        and right != ZERO
        and not search.world.agree(search.value(term, state.steps), state.left)
    ):
        yield Kind.TERM, combine("add", (*(right.args if right.op == "add" else [right]), term))


def _as_product(
    search: Search, state: State, target: np.ndarray, factors: list[Node], depth: int
) -> Node | None:
    """A simple fraction times small powers of the factors, by regression on their logarithms."""
    with np.errstate(all="ignore"):
        columns = [search.world.values(search.value(f, state.steps), depth) for f in factors]
        usable = np.isfinite(np.log(abs(target)))
        rows = [np.ones(usable.sum())]
        kept: list[tuple[Node, np.ndarray]] = []
        for factor, column in zip(factors, columns, strict=True):
            more = [*rows, np.log(abs(column[usable]))]
            if np.isfinite(more).all() and np.linalg.matrix_rank(more, 1e-6) == len(more):
                rows, kept = more, [*kept, (factor, column)]
        if usable.sum() < len(rows) + 2 or np.iscomplexobj(target):
            return None
        powers = np.rint(np.linalg.lstsq(np.transpose(rows), np.log(abs(target[usable])))[0][1:])
        rest = (target / np.prod([c**p for (_, c), p in zip(kept, powers, strict=True)], 0))[usable]
    if not np.isfinite(rest).all() or abs(powers).sum() > 6 or np.ptp(rest) > 1e-7 * abs(rest[0]):
        return None
    scale = Fraction(rest[0]).limit_denominator(12)
    if not 0 < abs(scale.numerator) <= 24 or abs(scale - rest[0]) > 1e-7:
        return None
    above, below = [number(abs(scale.numerator))], [number(scale.denominator)]
    for (factor, _), power in zip(kept, map(int, powers), strict=True):
        if power > 0 and factor.op == "add":
            return None  # such a term vanishes somewhere, so the link may be an equation to solve
        raised = factor if abs(power) == 1 else Node("pow", (factor, number(abs(power))))
        (above if power > 0 else below).extend([raised] * bool(power))
    found = times(*above) if times(*below) == ONE else Node("div", (times(*above), times(*below)))
    return found if scale > 0 else negative(found)
