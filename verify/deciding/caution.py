"""An equation in an article that is not an identity may still be right: a condition, say."""

from __future__ import annotations

import time
from dataclasses import replace

from flint import arb, fmpq

from numerics.precision import working_precision
from verify.deciding import values
from verify.deciding.claim import Claim, Settings
from verify.deciding.clock import cpu_limit
from verify.deciding.repairs import Repair
from verify.deciding.testing import Evidence, Tester
from verify.tree import BINDERS, ZERO, Node, free_symbols, walk
from verify.typeset import latex

FAILS = "it does not always hold"
_SMALLEST_TELLING = 9  # nodes; in a shorter equation some slip always fits


def reason_to_hold_back(claim: Claim, evidence: Evidence, repair: Repair | None) -> str:
    """Why the counterexample is no refutation; empty if it is one."""
    if _has_rounded_number(claim, evidence):
        return "the sides are close, and a decimal in it may be rounded"
    if not claim.own_symbols:  # nobody slips in 1 + 1 = 0; they mean something else
        tiny = len(claim.parts) < 5 and all(p.op in ("number", "add", "neg") for p in claim.parts)
        return "it is too plainly false to be meant as it reads" * tiny
    if evidence.out_of_time:
        return f"{FAILS}, and time ran out before a condition could be ruled out"
    declared = set(free_symbols(claim.relevant, claim.definitions))
    undeclared = [name for name in claim.own_symbols if name not in declared]
    if claim.sign != "=":
        return _about_inequality(claim, evidence, undeclared)
    edited = repair is not None and repair.assumption is None
    diverges = any(
        side is None or type(side) is float
        for trial in evidence.having("fails")
        for side in (trial.left, trial.right)
    )
    if not edited and (diverges or repair or _holds_on_a_region(evidence)):
        if undeclared:
            return f"{FAILS}, but no range was read for {', '.join(undeclared)}"
        if claim.partial_doubt or claim.needs_repair:
            return f"{FAILS}, but {claim.partial_doubt or 'it may be a condition'}"
        if repair or not evidence.having("holds") or _holds_on_a_region(evidence):
            return ""
    left, right = (
        set(free_symbols([side], claim.definitions)) for side in (claim.left, claim.right)
    )
    if repair and edited and _is_telling(claim, repair.claim, left == right and not undeclared):
        return ""
    if claim.needs_repair:
        return f"{FAILS}, but it may be a condition or an equation to solve"
    if lone := [name for name in undeclared if name not in left & right]:
        return f"{FAILS}, but it may define or restrict {', '.join(lone)}"
    if evidence.having("holds") or _changes_sign(evidence):
        return f"{FAILS}, but it has solutions, so it may be an equation to solve"
    if edge := _holds_on_an_edge(claim):
        return f"{FAILS}, but it does if {edge}"
    if undeclared and not any(part.op in BINDERS or part.op == "prime" for part in claim.parts):
        return f"{FAILS}, but no range was read for {', '.join(undeclared)}"
    return ""


def _about_inequality(claim: Claim, evidence: Evidence, undeclared: list[str]) -> str:
    if claim.needs_repair:
        return f"{FAILS}, but it may be a condition"
    if undeclared:
        return f"{FAILS}, but no range was read for {', '.join(undeclared)}"
    if any(
        side.op == "symbol" and side.data not in claim.definitions
        for side in (claim.left, claim.right)
    ):
        return f"{FAILS}, but it may be a condition"
    if not evidence.having("holds"):
        return ""
    if claim.partial_doubt:
        return f"{FAILS}, but {claim.partial_doubt}"
    if not _is_bound(claim):
        return f"{FAILS}, but it may be a condition"
    return ""


def _is_bound(claim: Claim) -> bool:
    """λ − μ < 0 and ρ < 1 are conditions. A bound is longer, or has a function in it."""
    written = [part for side in (claim.left, claim.right) for part in walk(side)]
    return len(written) >= _SMALLEST_TELLING or any(
        p.op in ("call", "function", "pow", *BINDERS) for p in written
    )


def _is_telling(claim: Claim, repaired: Claim, balanced: bool) -> bool:
    """Whether being one slip away from an identity shows that an identity was meant."""
    before, after = set(claim.own_symbols), set(repaired.own_symbols)
    if before - after or (before != after and not balanced):  # a special case loses a symbol too
        return False
    if _shape(repaired.left) == _shape(repaired.right):
        return False
    return len(claim.parts) >= _SMALLEST_TELLING


def _shape(node: Node) -> str:
    """The same for two formulas that differ only in the order of terms and factors."""
    inner = [_shape(arg) for arg in node.args]
    return f"{node.op}{node.data}({sorted(inner) if node.op in ('add', 'mul') else inner})"


def _holds_on_an_edge(claim: Claim) -> str:
    """A statement about λ = μ fails all over λ < μ."""
    bounds = [a for a in claim.relevant if a.data in ("<", ">") and ZERO not in a.args]
    for bound in bounds[:4]:
        edge = bound._replace(data="=")
        others = [a for a in claim.relevant if a != bound and ZERO in a.args]
        there = replace(claim, assumptions=(*others, edge), settings=Settings(samples=3))
        evidence = Evidence()
        with cpu_limit(1):
            evidence = Tester(there, time.process_time() + 1).survey()
        finite = [trial for trial in evidence.having("holds") if type(trial.left) is not float]
        if finite and not evidence.having("fails"):
            return latex(edge)
    return ""


def _holds_on_a_region(evidence: Evidence) -> bool:
    """An equation's solutions are hit now and then, at simple points. A region is hit often."""
    return 3 * len(evidence.having("holds")) > max(len(evidence.trials), 8)


def _changes_sign(evidence: Evidence) -> bool:
    pairs = [(trial.left, trial.right) for trial in evidence.having("fails")]
    with working_precision(300):
        signs = {values.sign(a - b) for a, b in pairs if {type(a), type(b)} <= {arb, fmpq}}
    return {-1, 1} <= signs


def _has_rounded_number(claim: Claim, evidence: Evidence) -> bool:
    sides = (claim.left, claim.right)
    decimals = any(part.op == "number" and "." in part.data for part in claim.parts)
    bare = any(part.op == "number" and len(part.data) > 2 for side in sides for part in walk(side))
    if not (decimals or bare):
        return False
    pairs = [
        (t.left, t.right)
        for t in evidence.having("fails")
        if {type(t.left), type(t.right)} <= {arb, fmpq}
    ]
    return any(abs(arb(a - b)) < abs(arb(a)) / 20 for a, b in pairs)
