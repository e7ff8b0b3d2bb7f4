"""Enclosures of the decay rates of the busy period and of FCFS."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import arb, ctx

from derivations.laws import Law
from derivations.queues.decay import cumulant, equations
from derivations.queues.decay.cumulant import slope_a, slope_b
from derivations.queues.decay.equations import nu, omega, phi_a, phi_b
from derivations.queues.decay.work import Work, shape_of
from derivations.symbols import fraction
from numerics.compiling.formula import Formula
from numerics.precision import (
    accuracy_bits,
    ball,
    ends,
    midpoint,
    shared_precision,
    widened,
    working_precision,
)
from numerics.queues.decay.sizes import approximately, sizes_of, transform_of
from numerics.roots import RealFunction, sign_change

Interval = tuple[Fraction, Fraction]


def _exactly(function: Callable[[Fraction], arb]) -> RealFunction:
    """`function` at a precision that holds its argument, which may be very near a pole."""

    def evaluate(point: Fraction, bits: int) -> arb:
        digits = min(point.numerator.bit_length(), point.denominator.bit_length())
        with working_precision(shared_precision(max(digits - bits, 0) + 10)):
            return function(point)

    return evaluate


class Rates:
    """The rates of a GI/G/1 queue in which a job can outlast an interarrival time."""

    def __init__(self, arrivals: Law, work: Work) -> None:
        self.arrivals, self.work = arrivals, work
        self._gaps = sizes_of(arrivals)
        self.is_estimated = self._gaps.is_estimated or sizes_of(work.law).is_estimated
        self._jobs = transform_of(work)
        self._balance = Formula(equations.BALANCE, [phi_a, phi_b])
        self._gain = Formula(equations.GAIN, [nu, omega])
        self._twist: tuple[int, Interval] | None = None

    @cached_property
    def _start(self) -> Fraction:
        """Not a round number, where a truncated law's formula may be 0/0."""
        scale = self.work.law.mean if self.work.size is None else self.work.size
        with working_precision(8):
            return midpoint(1.1 / ball(approximately(scale)))

    @cached_property
    def _inverse(self) -> Formula | None:
        """ω and Ψ′ from Φ_B and its slope, if Φ_A has an inverse in closed form."""
        shape, values = shape_of(self.arrivals, "a")
        formula = cumulant.arrival_twist(shape)
        if formula is None:
            return None
        return Formula(cumulant.with_twisted_load(formula), [phi_b, slope_b], values)

    def arrival_twist(self, twist: Fraction) -> arb:
        """ω(ν) = −Ψ(ν), for ν > 0."""
        return self._tangent(twist)[0]

    def _solved_twist(self, twist: Fraction, growth: arb) -> arb:
        if not growth.log() > 0:
            return arb.nan()

        def excess(point: Fraction) -> arb:
            return -self._balance(self._gaps.whole(point)[0], self._jobs(-twist)[0])

        with working_precision(20):
            start = midpoint(growth.log() / ball(self._gaps.mean))  # Jensen's lower bound
        floor = ctx.prec

        def precise(point: Fraction, bits: int) -> arb:
            with working_precision(max(bits + 30, floor)):
                return excess(point)

        return -sign_change(precise, start, ctx.prec - 20)

    def _turning_point(self, function: RealFunction, bits: int) -> arb:
        """In short steps, since the MGF of a bounded job overflows soon after."""
        return sign_change(function, self._start, bits, self.work.mgf_abscissa, stride=1)

    def twisted_load(self, twist: Fraction) -> arb:
        """Ψ′(ν)."""
        return self._tangent(twist)[1]

    def _tangent(self, twist: Fraction) -> tuple[arb, arb]:
        """ω(ν) and Ψ′(ν)."""
        growth, slope = self._jobs(-ball(twist))
        if self._inverse is not None:
            found: tuple[arb, arb] = self._inverse(growth, slope)
            return found
        other = self._solved_twist(twist, growth)
        load = Formula(cumulant.cumulant_slope(), [phi_a, slope_a, phi_b, slope_b])
        return other, load(*self._gaps.whole(-other), growth, slope)

    def twist(self, bits: int) -> Interval:
        """ν*, or the abscissa of Φ_B where Assumption 3.1 of Mandjes and Zwart fails (§4.4)."""
        if self._twist is None or self._twist[0] < bits:
            overload = _exactly(lambda point: self.twisted_load(point).log())
            self._twist = bits, ends(self._turning_point(overload, bits))
        return self._twist[1]

    def busy_rate(self, bits: int) -> arb:
        """γ. The gain ν − Ψ(ν) is concave, so it stays below its tangent, whose slope is below 1.

        Half the bits of ν* are enough where that is flat, and so unless ν* is the abscissa.
        """
        for needed in (bits // 2 + 4, bits + 8):
            low, high = self.twist(needed)
            with working_precision(max(ctx.prec, bits + 60)):
                other, load = self._tangent(low)
                gain, slope = self._gain(low, other), 1 - load if load > 0 else 1
                rate = gain.union(gain + slope * ball(high - low))
            if accuracy_bits(rate) >= bits:
                break
        return rate

    def first_come_rate(self, bits: int, tied: sp.Expr = sp.S.Zero) -> arb:
        """The positive root of Φ_A(−s)Φ_B(s) = 1, or the abscissa of Φ_B if there is none.

        `tied` is the share of jobs of the work's own size that count as well.
        """
        share = Formula(tied)

        def drift(point: Fraction) -> arb:
            growth = self._jobs(-point)[0]
            if tied:
                growth += share() * ball(point * fraction(self.work.size)).expm1()
            return self._balance(self._gaps.whole(point)[0], growth) / ball(point)

        return self._turning_point(_exactly(drift), bits)

    def tied_rate(self, bits: int) -> arb:
        """For SRPT at an atom, where the jobs of that size are a low class under priority.

        The gain ν − Ψ(ν) of the smaller jobs is largest at ν*, but ν cannot pass the FCFS rate of
        both classes together.
        """
        most = self.first_come_rate(bits + 8, self.work.law.atoms[self.work.size])
        if self.work.largest == 0:
            return most
        low, high = ends(most)
        with working_precision(max(ctx.prec, bits + 60)):
            if self.twisted_load(low) > 1:
                return self.busy_rate(bits)
            return widened(self._gain(low, self.arrival_twist(low)), ball(high - low))
