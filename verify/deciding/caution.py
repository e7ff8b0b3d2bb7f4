"""An equation in an article that is not an identity may still be right: a condition, say."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from flint import arb, fmpq

from numerics.precision import working_precision
from verify.deciding import values
from verify.deciding.claim import Case, Claim, Settings
from verify.deciding.clock import cpu_limit
from verify.deciding.repairs import Repair
from verify.deciding.testing import Evidence, Tester, relative_gap
from verify.tree import BINDERS, ZERO, Node, free_symbols, walk
from verify.typeset import latex

FAILS = "it does not always hold"
_IN_WORDS = f"{FAILS}, but the text may narrow its range in words"
_ROUGH_DIGITS = 20
_SMALLEST_TELLING = 9  # nodes; in a shorter equation some slip always fits


def excusing_case(claim: Claim, cases: Sequence[Case], seconds: float) -> str:
    """The first of the cases in which the claim holds, in words; empty if there is none."""
    deadline = time.process_time() + seconds
    settings = replace(claim.settings, digits=_ROUGH_DIGITS)
    for case in cases:
        special = replace(claim, definitions=claim.definitions | case, settings=settings)
        if (left := deadline - time.process_time()) <= 0:
            return "time ran out before a special case could be ruled out"
        if _holds_briefly(special, left / 3):
            facts = (f"{name} = {latex(value.clauses[0].body)}" for name, value in case.items())
            return f"it does if {', '.join(facts)}"
    return ""


def _holds_briefly(claim: Claim, seconds: float) -> bool:
    evidence = Evidence()
    with cpu_limit(seconds):
        evidence = Tester(claim, time.process_time() + seconds).survey()
    finite = [trial for trial in evidence.having("holds") if type(trial.left) is not float]
    return bool(finite) and not evidence.having("fails")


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
        return _about_inequality(claim, evidence, undeclared) or _lacks_a_condition(claim, repair)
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
        if repair:
            return _lacks_a_condition(claim, repair)
        if _holds_on_a_region(evidence):
            return _IN_WORDS * (not claim.ranged_here.issuperset(claim.own_symbols))
        if not evidence.having("holds"):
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
    if evidence.having("holds") or _changes_sign(evidence) or _touches(claim, evidence):
        return f"{FAILS}, but it has solutions, so it may be an equation to solve"
    if edge := _holds_on_an_edge(claim):
        return f"{FAILS}, but it does if {edge}"
    if undeclared and not any(part.op in BINDERS or part.op == "prime" for part in claim.parts):
        return f"{FAILS}, but no range was read for {', '.join(undeclared)}"
    return ""


def _lacks_a_condition(claim: Claim, repair: Repair | None) -> str:
    """Words can state a condition in endless ways: "repairs outpace failures", "a finite mean"."""
    if not (repair and repair.assumption):
        return ""
    bounded = free_symbols([repair.assumption], claim.definitions)
    return _IN_WORDS * claim.ranged_here.isdisjoint(bounded)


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
        if _holds_briefly(there, 1):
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


def _touches(claim: Claim, evidence: Evidence) -> bool:
    """Whether the sides meet without crossing, as a cost meets its minimum."""
    tester = Tester(claim, time.process_time() + 1)
    start = evidence.having("fails")[0].sample

    def gap(name: str, doublings: float) -> float:
        sample = {**start, name: start[name] * Fraction(2**doublings)}
        return relative_gap(tester.trial(sample)) if tester.domain.contains(sample) else math.inf

    with cpu_limit(1):
        for name in () if tester.costly else sorted(set(claim.own_symbols) - claim.whole):
            gaps = {step: gap(name, step) for step in range(-12, 13)}
            for step in range(-11, 12):
                before, own, after = (gaps[step + shift] for shift in (-1, 0, 1))
                if own < before < math.inf and own <= after < math.inf:
                    low, high = step - 1.0, step + 1.0
                    while high - low > 1e-7:
                        one, other = (2 * low + high) / 3, (low + 2 * high) / 3
                        falls = gap(name, one) > gap(name, other)
                        low, high = (one, high) if falls else (low, other)
                    if gap(name, low) < 1e-6 * min(before, after):
                        return True
    return False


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
