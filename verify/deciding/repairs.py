"""The smallest change that makes a refuted claim true. It is offered only once confirmed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from flint import arb, fmpq

from numerics.precision import working_precision
from verify.deciding import values
from verify.deciding.claim import Claim
from verify.deciding.clock import OutOfTime
from verify.deciding.edits import Kind, edits_of, scaled
from verify.deciding.sampling import simplest_between
from verify.deciding.testing import Evidence, Tester, Trial
from verify.tree import (
    ONE,
    ZERO,
    Node,
    number,
    relation,
    symbol,
    walk,
)
from verify.typeset import latex

_QUICK_BITS = 44
_RELATED_SIGNS = {
    "<": (r"\le", ">", r"\ge"),
    ">": (r"\ge", "<", r"\le"),
    r"\le": (r"\ge",),
    r"\ge": (r"\le",),
}


class Repair(NamedTuple):
    claim: Claim
    assumption: Node | None = None

    def latex(self) -> str:
        statement = f"{latex(self.claim.left)} {self.claim.sign} {latex(self.claim.right)}"
        return statement + (
            rf" \quad \text{{if }} {latex(self.assumption)}" if self.assumption else ""
        )


def find_repair(tester: Tester, failure: Trial, evidence: Evidence) -> Repair | None:
    try:
        for repair in _candidates(tester, failure, evidence):
            check = Tester(repair.claim, tester.evaluator.deadline).survey()
            plenty = len(check.having("holds")) >= min(3, len(evidence.trials))
            if check.supports and plenty and not check.out_of_time:
                return repair
    except OutOfTime:
        pass
    return None


def _candidates(tester: Tester, failure: Trial, evidence: Evidence) -> Iterator[Repair]:
    claim, held = tester.claim, evidence.having("holds")
    failed = [failure, *evidence.having("fails")]
    for sign in _RELATED_SIGNS.get(claim.sign, ()):
        yield Repair(replace(claim, sign=sign))
    # Where a formula has cases, an assumption would only pick the case that is right.
    edits_first = claim.sign == "=" and any(part.op == "cases" for part in claim.parts)
    edits = _edited(tester, failed[1] if len(failed) > 1 else failure)
    if edits_first:
        yield from edits
    if held or failure.left is None or type(failure.left) is float:
        for assumption in _assumptions(claim):
            if not any(tester.domain.satisfies(assumption, trial.sample) for trial in failed):
                yield Repair(
                    replace(claim, assumptions=(*claim.assumptions, assumption)), assumption
                )
    if claim.sign == "=":
        yield from edits


def _assumptions(claim: Claim) -> Iterator[Node]:
    names = _names(claim)
    for name in names:
        yield relation(symbol(name), "<", ONE)
    for small, large in permutations(names[:8], 2):
        yield relation(symbol(small), "<", symbol(large))
    for name in names:
        for sign, bound in ((">", ZERO), (">", ONE), (">", number(2)), ("<", number("1/2"))):
            yield relation(symbol(name), sign, bound)


def _names(claim: Claim) -> list[str]:
    """The symbols that a slip may have confused: those written, then those behind them."""
    written = (p.data for side in (claim.right, claim.left) for p in walk(side) if p.op == "symbol")
    constants = [key for key in claim.definitions if "#" not in key]
    known = [*claim.own_symbols, *constants]
    return [name for name in dict.fromkeys([*written, *known]) if name in known][:10]


def _edited(tester: Tester, failure: Trial) -> Iterator[Repair]:
    claim, names = tester.claim, _names(tester.claim)
    edits = []
    for order, (field, side) in enumerate((("right", claim.right), ("left", claim.left))):
        own = edits_of(side, [symbol(name) for name in names])
        likely = Kind.NUMBER if order else Kind.SYMBOL  # the left side is what was asked about
        edits += [((rank > likely, order, rank), field, node) for rank, node in own]
    if (ratio := _constant_ratio(failure)) is not None:
        edits.append(((True, 0, Kind.TERM), "right", scaled(number(ratio), claim.right)))
    tried = {("left", claim.left), ("right", claim.right)}
    rough = replace(claim, settings=replace(claim.settings, digits=10))
    quick = Tester(rough, tester.evaluator.deadline)
    quick.evaluator.reset(_QUICK_BITS)
    for _, field, node in sorted(edits, key=lambda edit: edit[0]):
        if (field, node) not in tried:
            tried.add((field, node))
            left, right = (node, claim.right) if field == "left" else (claim.left, node)
            trial = quick.compare(left, right, failure.sample, 2 * _QUICK_BITS + 40)
            if trial.status == "holds" and type(trial.left) is not float and left != right:
                yield Repair(replace(claim, left=left, right=right))


def _constant_ratio(failure: Trial) -> Fraction | None:
    if type(failure.left) not in (arb, fmpq) or type(failure.right) not in (arb, fmpq):
        return None
    with working_precision(100):
        if (
            not values.sign(failure.right)
            or not 1e-4 < abs(arb(failure.left) / failure.right) < 1e4
        ):
            return None
        ratio = values.as_fraction(failure.left / failure.right)
    found = simplest_between(ratio - Fraction(1, 10**13), ratio + Fraction(1, 10**13))
    return found if found.denominator < 1000 else None
