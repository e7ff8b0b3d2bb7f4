"""The times of a job that later arrivals overtake, under priorities or non-preemptive LCFS."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import fmpq, fmpq_series

from derivations.calculus.transform import Transform
from derivations.errors import InputError, UnsupportedError
from derivations.laws import General, Law
from derivations.laws.heavy import PowerTailed
from derivations.names import letter_of
from derivations.queues import subexponential
from derivations.queues.priority import JobClass, Overtaking, level_crossing
from derivations.queues.solution import probability_label
from derivations.steps import Derivation, Step
from derivations.symbols import rational, x
from numerics.compiling.formula import Formula
from numerics.precision import Value, working_precision
from numerics.queue import Queue
from numerics.queue_variable import QueueVariable
from numerics.routes import Decline, Goal, Route, route

_ONE_LARGE_JOB = (
    "A long wait comes from the rest of one large job, with the work that queued behind it. It "
    "is cleared at the speed that the jobs which go first leave."
)


class OvertakenTime(QueueVariable):
    """Adds quick moments, and the asymptote for tails that no series shows, as the lognormal."""

    def __init__(
        self,
        queue: Queue,
        name: str,
        transform: Callable[[], Transform],
        classes: Callable[[], Overtaking],
    ) -> None:
        super().__init__(queue, name, transform)
        self._find_classes = classes

    @cached_property
    def _classes(self) -> Overtaking:
        return self._find_classes()

    @cached_property
    def _has_one_large_job(self) -> bool:
        classes = self._classes
        heavy = [law for _, law in classes.heavy]
        parts = (part for law in heavy for _, _, part in subexponential.heavy_parts(law))
        felt = (law for _, law in (*classes.joining, *classes.blocking))
        return (
            not all(isinstance(part, PowerTailed) for part in parts)
            and all(law.mean != sp.oo if law in heavy else _is_light(law) for law in felt)
            and (not classes.intruders or all(map(subexponential.is_insensitive, heavy)))
        )

    def routes(self, measure: str) -> list[Route]:
        applies = measure == "asymptote" and self._has_one_large_job
        return [r for r in super().routes(measure) if (r.name == "subexponential") == applies]

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        def asymptote() -> Derivation:
            label = probability_label(letter_of(self.queue.name, self.name), ">")
            return Derivation((Step(label, self._classes.long_wait(), _ONE_LARGE_JOB, "", "~"),))

        found = super().derivations()
        return {**found, "asymptote": asymptote} if self._has_one_large_job else found

    @route("subexponential", "asymptote", assurance="enclosed")
    def _one_large_job(self, at: Fraction, goal: Goal) -> Value:
        classes = self._classes
        least = sp.Max(*(subexponential.start(law) for _, law in classes.heavy)) / classes.speed
        if not rational(at) > least:
            raise InputError(f"this asymptote is for large x; give an x above {float(least):.6g}")
        return Formula(classes.long_wait(), [x])(at)

    @route("reversion", "moment", assurance="exact")
    def _by_reversion(self, at: Fraction, goal: Goal) -> Value:
        """The defining equations in rational Taylor series, ten times as fast as the engine."""
        classes, order = self._classes, int(at)
        count = order + 2  # the balance is 0 at 0, which costs a term
        with working_precision(goal.bits, series_terms=count):
            point = fmpq_series([0, 1])
            joining, blocking = _input(classes.joining, count), _input(classes.blocking, count)
            idle = 1 - joining[1] - blocking[1]
            zero, one = (level_crossing(point, idle, joining, blocking, f) for f in (0, 1))
            eta = (point - _input(classes.intruders, count)).reversion()  # η − s is their input
            ahead: fmpq_series = zero / (zero - one)
            lst = ahead(eta)
            if self.name == "sojourn":
                lst *= _lst(classes.own, count)(eta if classes.preempts else point)
        moment = lst[order] * (-1) ** order * math.factorial(order)
        return Fraction(int(moment.p), int(moment.q))


def _is_light(law: Law) -> bool:
    try:
        return not (isinstance(law, General) or law.mgf_abscissa.is_zero)
    except UnsupportedError:
        return False


def _rational(value: sp.Expr) -> fmpq:
    if not value.is_Rational:
        raise Decline("it needs rational moments")
    return fmpq(value.p, value.q)


def _lst(law: Law, count: int) -> fmpq_series:
    moments = (law.mean, *map(law.moment, range(2, count)))
    terms = (_rational(m) * (-1) ** k / math.factorial(k) for k, m in enumerate(moments, 1))
    return fmpq_series([1, *terms])


def _input(classes: Sequence[JobClass], count: int) -> fmpq_series:
    return sum((_rational(rate) * (1 - _lst(law, count)) for rate, law in classes), fmpq_series([]))
