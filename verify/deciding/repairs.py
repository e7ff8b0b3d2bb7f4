"""The smallest change that makes a refuted claim true. It is offered only once confirmed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, permutations
from typing import NamedTuple

from flint import arb, fmpq

from numerics.precision import working_precision
from verify.deciding import values
from verify.deciding.claim import Claim
from verify.deciding.evaluator import OutOfTime
from verify.deciding.sampling import simplest_between
from verify.deciding.testing import Evidence, Tester, Trial
from verify.tree import (
    INFINITY,
    ONE,
    ZERO,
    E,
    Node,
    combine,
    negative,
    number,
    relation,
    symbol,
    variables,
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
_TWINS = [("sin", "cos"), ("sinh", "cosh"), ("sin", "sinh"), ("cos", "cosh"), ("tan", "tanh"),
          ("min", "max"), ("floor", "ceil"), ("besseli", "besselj"), ("erf", "erfc")]  # fmt: skip
_SIGN, _NUMBER, _SYMBOL, _FACTOR, _TERM = range(5)  # the likeliest slips first
Edit = tuple[int, Node]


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
        own = [*_edits(side, names), *((_FACTOR, each) for each in _swaps(side, names))]
        edits += [((rank > _SYMBOL, order, rank), field, node) for rank, node in own]
    if (ratio := _constant_ratio(failure)) is not None:
        edits.append(((True, 0, _TERM), "right", _times(number(ratio), claim.right)))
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


def _swaps(side: Node, names: list[str]) -> Iterator[Node]:
    def renamed(node: Node, other: dict[str, str]) -> Node:
        if node.op == "symbol":
            return symbol(other.get(node.data, node.data))
        return node._replace(args=tuple(renamed(arg, other) for arg in node.args))

    for one, two in combinations([name for name in names if symbol(name) in walk(side)], 2):
        yield renamed(side, {one: two, two: one})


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


def _edits(
    node: Node, names: list[str], place: str = "side", bound: tuple[str, ...] = ()
) -> Iterator[Edit]:
    """Every tree that differs from this one by a single slip."""
    yield from _own_edits(node, names, place, bound)
    if node.op in ("quantity", "foreign"):
        return
    for position, arg in enumerate(node.args):
        inner = names + [name for name in variables(node) if not position and name not in names]
        if node.op in ("add", "neg"):
            own = "term" if node.op == "add" else "negated"
        elif node.op in ("mul", "div") or (variables(node) and not position):
            own = "factor" if node.op == "mul" else "part"
        else:
            own = "condition" if arg.op in ("relation", "and", "or", "whole") else "index"
        if node.op == "pow" and not position:
            own = "factor"
        for rank, changed in _edits(
            arg, inner, own, bound if position else bound + variables(node)
        ):
            yield rank, _rebuilt(node, position, changed)


def _rebuilt(node: Node, position: int, changed: Node) -> Node:
    spliced = changed.args if changed.op == node.op and node.op in ("add", "mul") else (changed,)
    args = (*node.args[:position], *spliced, *node.args[position + 1 :])
    if node.op == "add" and len(spliced) == 2 and spliced[1] in (ONE, number(-1)):
        return _shifted(
            node._replace(args=(*args[: position + 1], *args[position + 2 :])),
            1 if spliced[1] == ONE else -1,
        )
    if node.op == "mul":
        return combine("mul", (arg for arg in args if arg != ONE))
    if node.op in ("pow", "div") and args[1] == ONE:
        return args[0]
    return node._replace(args=args)


def _own_edits(node: Node, names: list[str], place: str, bound: tuple[str, ...]) -> Iterator[Edit]:
    if place == "condition" or node in (INFINITY, E):
        return
    if place not in ("factor", "negated", "part"):
        yield _SIGN, negative(node)
    if node.op == "add" and len(node.args) == 2 and node.args[1].op == "neg":
        yield _NUMBER, Node("add", (node.args[1].args[0], negative(node.args[0])))
    if node.op == "number":
        value = Fraction(node.data)
        for other in (value + 1, value - 1, value * 2, value / 2, value + 2, value - 2):
            if other > 0 or (other == 0 and place == "index"):
                yield _NUMBER, number(other)
    if place == "index" or node.op == "symbol":
        for step in (1, -1) if node.op != "number" else ():
            yield (_NUMBER if place == "index" else _TERM), _shifted(node, step)
    if node == ONE or (node.op == "symbol" and node.data not in bound):
        yield from ((_SYMBOL + (node == ONE), symbol(name)) for name in names)
    if (
        node.op != "number"
        and place in ("factor", "part", "term", "negated")
        and node.op != "pow"
        and (node.op != "mul" or place == "part")
    ):
        yield _FACTOR, Node("pow", (node, number(2)))
    if node.op == "symbol" and place in ("side", "part", "term"):
        yield _SYMBOL, ONE
    if node.op == "div":
        yield _SYMBOL, Node("div", node.args[::-1])
    if node.op == "function":
        twins = [b for pair in _TWINS for a, b in (pair, pair[::-1]) if a == node.data]
        yield from ((_SYMBOL, node._replace(data=twin)) for twin in twins)
    if node.op in ("add", "mul"):
        for position in range(len(node.args)):
            rest = combine(node.op, node.args[:position] + node.args[position + 1 :])
            yield (_TERM if node.op == "add" else _FACTOR), rest
    if place != "factor" and node.op != "neg":
        yield from ((_FACTOR, _times(f, node)) for f in (number(2), *map(symbol, names)))
        if node.op != "div" and place != "part":
            yield from ((_FACTOR, Node("div", (node, f))) for f in (number(2), *map(symbol, names)))
    if place in ("side", "part") and node.op not in ("symbol", "number"):
        yield from ((_TERM, _shifted(node, step)) for step in (1, -1))


def _shifted(node: Node, step: int) -> Node:
    terms = list(node.args) if node.op == "add" else [node]
    for position, term in enumerate(terms):
        if (text := latex(term)).removeprefix("-").isdigit():
            terms[position : position + 1] = [number(int(text) + step)] * bool(int(text) + step)
            return combine("add", terms)
    return Node("add", (*terms, number(step)))


def _times(factor: Node, node: Node) -> Node:
    if node.op == "div":
        return Node("div", (_times(factor, node.args[0]), node.args[1]))
    factors = node.args if node.op == "mul" else () if node == ONE else (node,)
    return combine("mul", (factor, *factors))
