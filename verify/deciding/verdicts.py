"""Decide one claim: look for a counterexample, then for a repair or a proof."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from decimal import Decimal

from flint import arb, fmpq

from derivations.exact import as_text
from numerics.precision import working_precision
from verify.deciding import values
from verify.deciding.claim import Claim
from verify.deciding.clock import cpu_limit
from verify.deciding.repairs import find_repair
from verify.deciding.testing import Evidence, Tester, Trial, printed_number
from verify.outcome import Counterexample, Outcome
from verify.tree import INDEX_LETTERS, E, Node, free_symbols
from verify.typeset import latex

FAILS = "it does not always hold"
PROOF_SHARE = 0.15  # of the time limit, for a claim that is confirmed already
REPAIR_SHARE = 0.3
_MEROMORPHIC = set("exp sin cos tan sinh cosh tanh erf erfc gamma factorial binomial".split())


def decide(claim: Claim, provable: bool = True) -> Outcome:
    _prepare(claim)
    seconds = claim.settings.seconds
    evidence = Evidence(out_of_time=True)
    tester = Tester(claim, time.process_time() + seconds * 0.6)
    with cpu_limit(seconds * 0.6):
        evidence = tester.survey()
    if evidence.having("fails"):
        outcome = _after_failure(tester, evidence)
    else:
        outcome = _without_failure(tester, evidence, provable)
    if outcome.holds and (names := _may_fail_off_the_reals(claim)):
        outcome = Outcome("undecided", reason=f"it holds for real {names}, and no others are tried")
    return replace(outcome, assumptions=_taken_for_granted(tester))


def _prepare(claim: Claim) -> None:
    """Loading a model and deriving its formula are shared, so they are not the claim's time."""
    for part in claim.parts:
        if part.op == "quantity":
            with cpu_limit(claim.settings.seconds):
                part.data.prepare(len(part.args))


def _may_fail_off_the_reals(claim: Claim) -> str:
    """Its complex symbols, unless it is an identity between meromorphic functions."""

    def is_meromorphic(part: Node) -> bool:
        if part.op == "pow":
            base, exponent = part.args
            power = exponent.args[0] if exponent.op == "neg" else exponent
            return base == E or str(power.data).isdigit() or power.data in INDEX_LETTERS
        if part.op == "function":
            return part.data in _MEROMORPHIC
        return part.op != "relation"

    said = free_symbols([a for a in claim.relevant if a.op == "complex"], claim.definitions)
    names = [name for name in said if name in claim.own_symbols]
    return ", ".join(names) * (claim.sign != "=" or not all(map(is_meromorphic, claim.parts)))


def _taken_for_granted(tester: Tester) -> tuple[str, ...]:
    claim = tester.claim
    declared = {a.args[0].data for a in claim.relevant if a.op == "whole"}
    declared.update(*claim.settings.points)
    whole = [name for name in claim.own_symbols if name in claim.whole - declared]
    real = [name for name in tester.domain.taken_as_positive if name not in claim.whole]
    kinds = {"positive real": real, "whole": whole}
    return tuple(f"taken as {kind}: {', '.join(names)}" for kind, names in kinds.items() if names)


def _without_failure(tester: Tester, evidence: Evidence, provable: bool) -> Outcome:
    claim, held = tester.claim, evidence.having("holds")
    given = claim.settings.points
    all_given = bool(given) and all(set(claim.own_symbols) <= point.keys() for point in given)
    if provable and evidence.supports and not claim.symbols and not tester.evaluator.estimated:
        exact = type(held[0].left) is fmpq and type(held[0].right) is fmpq
        if claim.sign != r"\approx" and (
            exact or (claim.sign != "=" and held[0].digits == math.inf)
        ):
            return Outcome(
                "proved", reason="by exact arithmetic" if exact else "by interval arithmetic"
            )
    has_values = held or evidence.having("unclear") or evidence.out_of_time
    provable &= claim.sign != r"\approx" and not all_given and not evidence.having("branch")
    if (
        has_values
        and provable
        and not any(p.op == "quantity" and p.data.measure for p in claim.parts)
    ):
        from verify.deciding.proof import prove  # a refutation has no use for sympy

        with cpu_limit(claim.settings.seconds * (PROOF_SHARE if evidence.supports else 0.4)):
            if how := prove(claim, tester.domain.signed):
                return Outcome("proved", reason=how)
    if evidence.supports:
        return Outcome("confirmed", reason=_support(tester, evidence))
    return Outcome("undecided", reason=_obstacle(evidence))


def _support(tester: Tester, evidence: Evidence) -> str:
    held = evidence.having("holds")
    where = f" at {len(held)} point{'s' * (len(held) > 1)}" if tester.claim.symbols else ""
    if tester.claim.sign == r"\approx":
        close = (
            "within the tolerance" if tester.claim.settings.tolerance else "to the printed digits"
        )
        return f"agrees {close}{where}"
    if tester.claim.sign != "=":
        return f"holds{where}"
    digits = int(min(tester.digits, *(trial.digits for trial in held)))
    others = len(evidence.trials) - len(held)
    return f"agrees to {digits} digits{where}" + f"; {others} more gave no value" * bool(others)


def _obstacle(evidence: Evidence) -> str:
    if branches := evidence.having("branch"):
        return f"the sides differ only where a root or logarithm is complex: {witness(branches[0])}"
    if evidence.out_of_time:
        return "the time limit was reached"
    if not evidence.trials:
        return "no point was found that meets the assumptions"
    reasons = [trial.why for trial in evidence.having("unclear") + evidence.having("undefined")]
    return next(filter(None, reasons), "the sides are too close to tell apart")


def _after_failure(tester: Tester, evidence: Evidence) -> Outcome:
    claim, seconds = tester.claim, tester.claim.settings.seconds * REPAIR_SHARE
    failure, repair = evidence.having("fails")[0], None
    if excuse := _excusing_case(claim, seconds):
        return Outcome("undecided", reason=f"{FAILS}, but {excuse}")
    if claim.doubts:
        return Outcome("undecided", reason=f"{FAILS}, but {claim.doubts[0]}")
    tester.evaluator.deadline = time.process_time() + seconds
    with cpu_limit(seconds):
        failure = tester.simplified(failure)
    if claim.settings.repair:
        tester = Tester(claim, time.process_time() + 2 * seconds)
        evidence = Evidence(evidence.trials, out_of_time=True)
        with cpu_limit(2 * seconds):
            evidence = tester.survey(stop_at_failure=False)
            tester.evaluator.deadline = min(
                tester.evaluator.deadline, time.process_time() + seconds
            )
            repair = find_repair(tester, failure, evidence)
    suggestion = repair.latex() if repair else _rounded(claim, failure)
    return Outcome("refuted", counterexample=witness(failure, claim), suggestion=suggestion)


def _excusing_case(claim: Claim, seconds: float) -> str:
    """The first special case in which the claim holds, in words; empty if there is none."""
    for case in claim.special_cases:
        evidence = Evidence()
        with cpu_limit(seconds):
            special = replace(claim, definitions=claim.definitions | case)
            evidence = Tester(special, time.process_time() + seconds).survey()
        if evidence.having("holds") and not evidence.having("fails"):
            facts = (f"{name} = {latex(value.clauses[0].body)}" for name, value in case.items())
            return f"it does if {', '.join(facts)}"
    return ""


def witness(trial: Trial, claim: Claim | None = None) -> Counterexample:
    with working_precision(400):
        for digits in (8, 16, 32, 48, 64, 100):
            left, right = (values.shown(side, digits) for side in (trial.left, trial.right))
            if left[:-2] != right[:-2] and not _look_alike(left, right):
                break
    own = free_symbols([claim.left, claim.right], claim.definitions) if claim else trial.sample
    point = {
        n: as_text(v) if v.denominator % 10 == 0 else str(v)
        for n, v in trial.sample.items()
        if n in own
    }
    return Counterexample(point, left, right)


def _look_alike(left: str, right: str) -> bool:
    try:
        one, other = Decimal(left), Decimal(right)
        digits = max(len(number.as_tuple().digits) for number in (one, other))
        return digits > 7 and abs(one - other) < abs(one).scaleb(3 - digits)
    except ArithmeticError:
        return False


def _rounded(claim: Claim, failure: Trial) -> str | None:
    """The right value of a printed number, to as many digits."""
    printed = printed_number(claim)
    if claim.sign != r"\approx" or printed is None or type(failure.left) not in (arb, fmpq):
        return None
    if claim.own_symbols and len(claim.settings.points) != 1:
        return None
    if printed_number(replace(claim, left=claim.right)) is None:
        return None
    with working_precision(400):
        text = values.shown(arb(failure.left), len(Decimal(printed).as_tuple().digits))
    figures, _, power = text.partition("e")
    scale = rf" \cdot 10^{{{int(power)}}}" if power else ""
    return rf"{latex(claim.left)} \approx {figures}{scale}"
