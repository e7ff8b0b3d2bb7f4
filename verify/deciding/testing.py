"""Hold a claim against points: at each it holds, fails beyond all rounding, or is left open."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from flint import acb, acb_mat, arb, fmpq

from numerics.precision import bits_for, working_precision
from verify.deciding import values
from verify.deciding.claim import DIGITS, Claim
from verify.deciding.clock import OutOfTime
from verify.deciding.evaluator import Evaluator
from verify.deciding.sampling import SIMPLE, Domain, Sample, as_point
from verify.deciding.values import Diverges, TooHard, Undefined, Value, as_ball, size
from verify.tree import BINDERS, COMPARISONS, Node, reachable

Status = Literal["holds", "fails", "branch", "undefined", "unclear"]


class Trial(NamedTuple):
    status: Status
    sample: Sample
    left: Value = None  # None for a side that diverges
    right: Value = None
    digits: float = math.inf  # to which the sides agree
    why: str = ""


@dataclass
class Evidence:
    trials: list[Trial] = field(default_factory=list)
    out_of_time: bool = False

    def having(self, status: Status) -> list[Trial]:
        return [trial for trial in self.trials if trial.status == status]

    @property
    def supports(self) -> bool:
        held = len(self.having("holds"))
        if not held or self.having("fails") or self.having("branch"):
            return False
        enough = (
            min(3, len(self.trials) - len(self.having("undefined"))) if not self.out_of_time else 3
        )
        return held >= max(enough, len(self.having("unclear")))


class Tester:
    def __init__(self, claim: Claim, deadline: float) -> None:
        self.claim = claim
        operations = {part.op for part in claim.parts}
        measured = any(part.op == "quantity" and part.data.measure for part in claim.parts)
        nested = any(_is_nested(part, claim) for part in claim.parts)
        endless = any(p.op in ("sum", "prod") and _is_endless(p) for p in claim.parts)
        slow = BINDERS - {"sum", "prod", "at", "diff", "table"} | {"foreign"}
        self.costly = measured or endless or bool(operations & slow)
        self.digits = claim.settings.digits or (15 if nested else 20 if measured else DIGITS)
        # An identity that fails does so nearly everywhere, unless it has cases or may diverge.
        patchy = claim.sign != "=" or "relation" in operations or (claim.symbols and endless)
        usual = 40 if not self.costly else 12 if patchy else 6
        self.count = claim.settings.samples or (3 if measured or nested else usual)
        self.domain = Domain(claim, deadline, mild=self.costly)
        self.evaluator = Evaluator(claim.definitions, bits_for(self.digits), deadline)

    def survey(self, stop_at_failure: bool = True) -> Evidence:
        evidence = Evidence()
        try:
            for sample in self.domain.samples(self.count):
                evidence.trials.append(trial := self.trial(sample))
                if trial.status == "fails" and stop_at_failure:
                    return evidence
            if self.claim.sign in ("<", ">", r"\le", r"\ge") and not self.costly:
                self._descend(evidence)
        except OutOfTime:
            evidence.out_of_time = True
        return evidence

    def _descend(self, evidence: Evidence) -> None:
        """Walk downhill from the tightest points, for an inequality that fails narrowly."""
        for best in sorted(evidence.having("holds"), key=relative_gap)[:: max(1, self.count // 8)][
            :4
        ]:
            for step in range(40):
                if sample := self.domain.nearby(best.sample, 0.88**step):
                    trial = self.trial(sample)
                    if trial.status == "fails":
                        evidence.trials.append(trial)
                        return
                    if trial.status == "holds" and relative_gap(trial) < relative_gap(best):
                        best = trial

    def trial(self, sample: Sample) -> Trial:
        bits = bits_for(self.digits)
        for precision in (bits + 90, 4 * bits + 200, 20 * bits)[: 2 if self.costly else 3]:
            trial = self._once(sample, bits, precision)
            if trial.status != "unclear" or trial.why:
                break
        if trial.status == "fails" and self.evaluator.estimated:
            # Estimated errors are trusted only if other nodes and steps give the same values.
            again = self._once(sample, bits + 26, precision + 40)
            same = _same(trial.left, again.left) and _same(trial.right, again.right)
            if again.status != "fails" or not same:
                return trial._replace(status="unclear", why="two numerical estimates differ")
        return trial

    def _once(self, sample: Sample, bits: int, precision: int) -> Trial:
        self.evaluator.reset(bits)
        return self.compare(self.claim.left, self.claim.right, sample, precision)

    def compare(self, left: Node, right: Node, sample: Sample, precision: int) -> Trial:
        evaluator, point = self.evaluator, as_point(sample)
        with working_precision(precision):
            try:
                sides = [self._side(node, point) for node in (left, right)]
                status, digits = self._judge(*sides)
            except Undefined as reason:
                return Trial("undefined", sample, why=str(reason))
            except TooHard as reason:
                return Trial("unclear", sample, why=str(reason))
            except RecursionError:
                return Trial("unclear", sample, why="it nests too deeply")
            if status == "fails" and evaluator.reversed_range:
                return Trial("undefined", sample, why="a sum ends before it starts")
            finite = all(side is not None and type(side) is not float for side in sides)
            if status == "fails" and evaluator.left_the_reals and finite:
                is_complex = any(type(side) is acb and not side.imag.contains(0) for side in sides)
                status = "branch" if is_complex or not self.claim.stated else status
        return Trial(status, sample, sides[0], sides[1], digits)

    def _side(self, node: Node, point: dict[str, Value]) -> Value:
        try:
            return self.evaluator.value(node, point)
        except Diverges:
            return None

    def _judge(self, left: Value, right: Value) -> tuple[Status, float]:
        sign = self.claim.sign
        if left is None or right is None:
            if sign != "=" or all(side is None or type(side) is float for side in (left, right)):
                raise Undefined("a series diverges")
            return "fails", 0
        if type(left) is acb_mat or type(right) is acb_mat:
            return self._judge_matrices(left, right)
        if type(left) is float or type(right) is float:
            one, other = (side if type(side) is float else 0 for side in (left, right))
            order = (one > other) - (one < other)
            return ("holds" if order in COMPARISONS.get(sign, (0,)) else "fails"), math.inf
        if sign == r"\approx":
            return self._judge_rounded(left, right)
        difference = (
            left - right if sign in ("=", r"\ne") else values.real(left) - values.real(right)
        )
        if type(difference) is fmpq:
            return ("holds" if values.sign(difference) in COMPARISONS[sign] else "fails"), math.inf
        radius = difference.rad()
        margin = 2 ** min(20, self.evaluator.bits // 8) if self.evaluator.estimated else 1
        if difference.abs_lower() > radius * margin:
            order = 1 if type(difference) is acb else values.sign(difference)
            return ("holds" if order in COMPARISONS[sign] else "fails"), math.inf
        scale = max(as_ball(side).abs_lower() for side in (left, right))
        # Against 0 there is no scale but the rounding error of the terms that cancelled.
        ratio = size(difference) / (scale if scale > 0 else 1)
        digits = math.inf if ratio.is_zero() else -float(ratio.log().upper()) / math.log(10)
        wanted = self.digits * (0.45 if self.evaluator.estimated else 1)
        if 0 in COMPARISONS[sign] and digits >= wanted:
            return "holds", digits
        return "unclear", 0

    def _judge_matrices(self, left: Value, right: Value) -> tuple[Status, float]:
        """Entry by entry; 0 stands for the zero matrix."""
        zero = (left if type(left) is acb_mat else right) * 0
        left, right = (zero if type(side) is fmpq and side == 0 else side for side in (left, right))
        shapes = {type(m) is acb_mat and (m.nrows(), m.ncols()) for m in (left, right)}
        if len(shapes) > 1:
            raise Undefined("the sides are matrices of different sizes")
        found = [
            self._judge(*map(values.tidy, pair))
            for pair in zip(left.entries(), right.entries(), strict=True)
        ]
        choose = max if self.claim.sign == r"\ne" else min  # matrices differ if one entry does
        return choose(found, key=lambda one: (("fails", "unclear", "holds").index(one[0]), one[1]))

    def _judge_rounded(self, left: Value, right: Value) -> tuple[Status, float]:
        tolerance, printed = self.claim.settings.tolerance, printed_number(self.claim)
        if tolerance is not None:
            allowed = abs(as_ball(right)) * values.exact(tolerance)
        else:
            assert printed is not None
            allowed = arb(values.exact(last_place(printed) / (2 if self.claim.stated else 1)))
        error = abs(as_ball(left - right))
        if error > allowed:
            return "fails", 0
        return (
            "holds" if error <= allowed or error.rad() < allowed * 2**-40 else "unclear"
        ), math.inf

    def simplified(self, failure: Trial) -> Trial:
        """The same failure at the simplest point that a short search finds."""
        fixed = {name for given in self.claim.settings.points for name in given}
        budget = 8 if self.costly else 150
        try:
            for name in [name for name in failure.sample if name not in fixed] * 2:
                for value in [*SIMPLE, *(Fraction(n, 10) for n in (9, 1, 100)), Fraction(99, 100)]:
                    if value == failure.sample[name] or budget <= 0:
                        break
                    sample = {**failure.sample, name: value}
                    if self.domain.contains(sample):
                        budget -= 1
                        if (trial := self.trial(sample)).status == "fails":
                            failure = trial
                            break
        except OutOfTime:
            pass
        return failure


def printed_number(claim: Claim) -> str | None:
    """The side of an approximation that is a plain decimal, as in 0.886 or 3.4 \\cdot 10^5."""
    for side in (claim.right, claim.left):
        node = side.args[0] if side.op == "neg" else side
        if node.op == "number" and "/" not in node.data:
            return str(node.data)
        if node.op == "mul" and [part.op for part in node.args] == ["number", "pow"]:
            base, exponent = node.args[1].args
            power = exponent.args[0] if exponent.op == "neg" else exponent
            if (
                base.data == "10"
                and power.op == "number"
                and power.data.isdigit()
                and len(power.data) < 4
            ) and "e" not in node.args[0].data.lower():
                return f"{node.args[0].data}e{'-' * (exponent is not power)}{power.data}"
    return None


def last_place(printed: str) -> Fraction:
    return Fraction(10) ** int(Decimal(printed).as_tuple().exponent)


def _is_endless(node: Node) -> bool:
    return any(part.data == r"\infty" for end in node.args[1:] for part in (end, *end.args))


def _is_nested(node: Node, claim: Claim) -> bool:
    """Whether it repeats an integral so often that 50 digits would take too long."""
    if node.op not in BINDERS - {"at", "diff", "table"} or (
        node.op in ("sum", "prod") and not _is_endless(node)
    ):
        return False
    inner = reachable([node.args[0]], claim.definitions)
    return any(
        p.op == "int" or (node.op == "int" and p.op == "sum" and _is_endless(p)) for p in inner
    )


def _same(one: Value, other: Value) -> bool:
    if one is None or other is None or type(one) is float or type(other) is float:
        return type(one) is type(other) and one == other
    return bool(one.overlaps(other) if type(one) is acb_mat else acb(one).overlaps(acb(other)))


def relative_gap(trial: Trial) -> float:
    """How far apart the sides are; absolutely, if one is 0."""
    if type(trial.left) not in (arb, fmpq) or type(trial.right) not in (arb, fmpq):
        return math.inf
    scale = size(trial.left) + size(trial.right)
    gap = size(trial.left - trial.right)
    relative = scale > 0 and trial.left != 0 and trial.right != 0
    return float((gap / scale if relative else gap).mid())
