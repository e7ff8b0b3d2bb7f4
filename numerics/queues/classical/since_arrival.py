"""The number in PH/G/1, from the sojourn time V, by the distributional form of Little's law.

Jobs leave in order, so N is the count of a stationary renewal process over an independent V (Haji
and Newell 1971). Each measure is then E f(V), for an f whose Laplace transform F is rational. That
is the sum of the residues of F(s)·E exp(sV) at the poles of F. With e(s) = (1 − a(s))/(s·E A):

| Of             | F(s)                                  |
|----------------|---------------------------------------|
| P(N > n)       | e·aⁿ/s                                |
| binomial(N, k) | (a/(1 − a))^(k − 1)/(s²·E A)          |
| z^N            | 1/s − (1 − z)·e/(s·(1 − za))          |
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

from flint import acb, acb_poly, acb_series, arb, ctx, fmpq_poly
from sympy.functions.combinatorial.numbers import stirling

from derivations.errors import InputError
from derivations.queues import phg1
from derivations.queues.solution import Solution
from derivations.steps import Step
from numerics.analysis.polynomials import roots_of
from numerics.analysis.wiener_hopf import rational_lst
from numerics.compiling.balls import whole_power
from numerics.compiling.field import as_value
from numerics.precision import INFINITY, Value, ball, working_precision
from numerics.queues.classical.number import Unlimited
from numerics.queues.classical.phases import PhaseArrivals
from numerics.routes import Decline, Goal, route
from numerics.service import ServiceTransform
from numerics.solved_variable import as_number

_LONGEST_SERIES = 6000
_S = fmpq_poly([0, 1])


class NumberWithPhaseArrivals(Unlimited):
    _sojourn: PhaseArrivals

    def _steps(self) -> tuple[Solution, dict[str, tuple[Step, ...]]]:
        found = self._sojourn._solution(for_reader=True)
        steps = phg1.number(self.queue.interarrival, found.expression)
        return found, {name: (*found.steps, *own) for name, own in steps.items()}

    @cached_property
    def _ratio(self) -> tuple[fmpq_poly, fmpq_poly, fmpq_poly]:
        """a = top/bottom, and e = rest/bottom."""
        top, bottom = rational_lst(self.queue.interarrival)
        return top, bottom, (bottom - top) // _S / as_number(self.queue.interarrival.mean)

    def _mgf_near(self, pole: acb) -> acb_series:
        """The series of E exp(sV) in s − pole, for a pole on or below the real axis."""
        lst = self._sojourn._engine.lst.value
        return lst.at(lst.place(-pole.mid()), acb_series([-pole, -1]))

    def _residues(self, front: fmpq_poly, bottom: fmpq_poly, power: int, at_zero: int) -> arb:
        """Of front·top^(power − 1)/(s^at_zero·bottom^power)·E exp(sV), where bottom is 0."""
        total, top = arb(0), self._ratio[0]
        for root in roots_of(bottom):
            pole, length = acb(root.locate()).conjugate(), root.multiplicity * power
            if length > _LONGEST_SERIES:
                raise Decline("the series is too long; ask for the asymptote")
            shift = acb_poly([pole, 1])
            with working_precision(ctx.prec, series_terms=length):
                try:
                    below = acb_series(acb_poly(bottom)(shift).right_shift(root.multiplicity))
                    series = acb_series(acb_poly(front)(shift)) / (
                        below * acb_series(shift**at_zero)
                    )
                    if power > 1:
                        series *= whole_power(acb_series(acb_poly(top)(shift)) / below, power - 1)
                    series *= self._mgf_near(pole)
                except (ValueError, ZeroDivisionError):  # at this precision a divisor may be 0
                    return arb.nan()
            total += series[length - 1].real * (2 - pole.imag.is_zero())
        return total

    def _at_most(self, level: int) -> Value:
        """The pole at 0 gives the 1 in P(N > n)."""
        _, bottom, rest = self._ratio
        return -self._residues(rest, bottom, level + 1, 1) if level >= 0 else arb(0)

    @route("haji-newell", "sf", "cdf", "pmf", assurance="enclosed")
    def _distribution(self, at: Fraction, goal: Goal) -> Value:
        self._sojourn._report(goal)
        below = self._at_most(math.floor(at))
        if goal.measure == "pmf":
            return below - self._at_most(int(at) - 1)
        return 1 - below if goal.measure == "sf" else below

    def _binomial_moment(self, order: int, moments: list[arb]) -> arb:
        """1 − a is s·E A·e, so F is (top/rest)^(k − 1)/(s^(k + 1)·(E A)^k)."""
        top, _, rest = self._ratio
        with working_precision(ctx.prec, series_terms=order + 1):
            mgf = acb_series([value / math.factorial(k) for k, value in enumerate(moments)])
            ratio = acb_series(acb_poly(top)) / acb_series(acb_poly(rest))
            total = (mgf * whole_power(ratio, order - 1) if order > 1 else mgf)[order].real
        if order > 1:
            total += self._residues(top, rest, order - 1, order + 1)
        return total / as_number(self.queue.interarrival.mean) ** order

    @route("haji-newell", "moment", assurance="enclosed")
    def _moment(self, at: Fraction, goal: Goal) -> Value:
        orders = range(int(at) + 1)
        moments = [self._sojourn.enclose("moment", Fraction(k), goal) for k in orders]
        if moments[-1] is INFINITY:
            return INFINITY
        return sum(
            self._binomial_moment(k, list(map(ball, moments)))
            * (int(stirling(int(at), k)) * math.factorial(k))
            for k in orders[1:]
        )

    def _pgf(self, at: acb) -> acb:
        top, bottom, rest = map(acb_poly, self._ratio)
        if at.is_zero():
            return acb(self._at_most(0))
        below, lst = bottom - top * at, self._sojourn._engine.lst.value
        try:
            poles = below.roots(tol=arb(2) ** -(ctx.prec // 2), maxprec=2 * ctx.prec)
        except ValueError:  # at this precision two poles are one
            return acb(arb.nan())
        slope = below.derivative()
        poles = [p.mid() - below(p.mid()) / slope(p) for p in poles]  # an interval Newton step
        return (at - 1) * sum(rest(p) * lst(-p) / (p * slope(p)) for p in poles)

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return self._sojourn.mgf_is_finite_at_decay_rate()

    @route("haji-newell", "decay-rate", "tail-constant", "asymptote", assurance="enclosed")
    def _tail(self, at: Fraction | None, goal: Goal) -> Value:
        """If P(V > t) ~ C·t^p·exp(−γt), average that over n gaps, each twisted by γ."""
        rate = self._sojourn.enclose("decay-rate", None, goal)
        ratio, slope = ServiceTransform(self.queue.interarrival).derivatives(ball(rate))
        if goal.measure == "decay-rate":
            return -ratio.real.log() if rate != 0 else Fraction(0)
        _, bottom, rest = (acb_poly(part)(ball(rate)) for part in self._ratio)
        constant, power, logs = self._sojourn._engine.tail_law(goal.bits)
        if logs:
            raise Decline("the tail of the sojourn time has a logarithm")
        level = 1 if at is None else math.floor(at)
        if power != 0 and level <= 0:
            raise InputError("this asymptote has a power of x; give an x of 1 or more")
        stretch = (-slope / ratio).real * level
        shape = stretch ** ball(as_value(power)) if power != 0 else 1
        return (rest / bottom).real * constant * shape * (ratio.real**level if at else 1)
