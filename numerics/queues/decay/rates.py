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
from numerics.precision import ball, ends, midpoint, working_precision
from numerics.queues.decay.sizes import approximately, sizes_of, transform_of
from numerics.roots import RealFunction, bracketed_root, signed_value
from numerics.routes import Decline

Interval = tuple[Fraction, Fraction]
_MOST_STEPS = 5000


def _bounds(number: sp.Expr, bits: int) -> Interval:
    if number.is_Rational:
        return fraction(number), fraction(number)
    near = fraction(sp.Rational(number.evalf(bits // 3 + 10)))
    return near - near / 2**bits, near + near / 2**bits


def sign_change(
    function: RealFunction, start: Fraction, end: sp.Expr, bits: int, stride: int = 1
) -> Interval:
    """Where an increasing function on (0, end) turns positive; at `end` if it never does.

    The function is not evaluated at `end`, where an MGF may or may not be finite. With no end
    in sight the point doubles, or with a `stride` of 2 its factor squares.
    """

    def probe(point: Fraction) -> tuple[Fraction, bool]:
        for trial in (point, point - point / 2 ** (point.numerator.bit_length() + 8)):
            value = signed_value(function, trial, 50, doublings=1 if trial == point else 8)
            if value > 0 or value < 0:
                return trial, bool(value > 0)
        raise Decline("the root could not be separated from rounding error")

    def enclosed(low: Fraction, high: Fraction) -> Interval:
        return ends(bracketed_root(function, low, high, bits))

    half = None if end == sp.oo else _bounds(end, 30)[0] / 2
    point, positive = probe(start if half is None else min(start, half))
    doublings, closeness = 1, 1
    for _ in range(_MOST_STEPS):
        if positive:
            trial, doublings = point / 2**doublings, 2 * doublings
        elif half is None or point * 2**doublings < half:
            trial, doublings = point * 2**doublings, stride * doublings
        elif closeness > bits + 4:
            return point, _bounds(end, bits + 8)[1]
        else:
            closeness = min(2 * closeness, bits + 5)
            trial = _bounds(end, closeness + 8)[0] * (1 - Fraction(1, 2**closeness))
        if doublings > 2**16:
            break
        trial, sign = probe(trial)
        if sign != positive:
            return enclosed(min(point, trial), max(point, trial))
        point = trial
    raise Decline("no change of sign was found")


def _exactly(function: Callable[[Fraction], arb]) -> RealFunction:
    """`function` at a precision that holds its argument, which may be very near a pole."""

    def evaluate(point: Fraction, bits: int) -> arb:
        digits = min(point.numerator.bit_length(), point.denominator.bit_length())
        with working_precision(max(bits, digits) + 30):
            return function(point)

    return evaluate


class Rates:
    """The rates of a GI/G/1 queue in which a job can outlast an interarrival time."""

    def __init__(self, arrivals: Law, work: Work) -> None:
        self.arrivals, self.work = arrivals, work
        self._gaps, self._jobs = sizes_of(arrivals), transform_of(work)
        self._balance = Formula(equations.BALANCE, [phi_a, phi_b])
        self._load = Formula(cumulant.cumulant_slope(), [phi_a, slope_a, phi_b, slope_b])
        self._gain = Formula(equations.GAIN, [nu, omega])
        self._twist: tuple[int, Interval] | None = None

    @cached_property
    def _start(self) -> Fraction:
        scale = self.work.law.mean if self.work.size is None else self.work.size
        with working_precision(8):
            return midpoint(ball(1 / approximately(scale)))

    @cached_property
    def _inverse(self) -> Formula | None:
        shape, values = shape_of(self.arrivals, "a")
        formula = cumulant.arrival_twist(shape)
        return None if formula is None else Formula(formula, [phi_b], values)

    def arrival_twist(self, twist: Fraction) -> arb:
        """ω(ν) = −Ψ(ν), for ν > 0."""
        growth = self._jobs(-twist)[0]
        if self._inverse is not None:
            return self._inverse(growth)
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

        low, high = sign_change(precise, start, sp.oo, ctx.prec - 20, stride=2)
        return -ball(low).union(ball(high))

    def twisted_load(self, twist: Fraction) -> arb:
        """Ψ′(ν)."""
        return self._load(*self._gaps.whole(-self.arrival_twist(twist)), *self._jobs(-twist))

    def twist(self, bits: int) -> Interval:
        """ν*, or the abscissa of Φ_B where Assumption 3.1 of Mandjes and Zwart fails (§4.4)."""
        if self._twist is None or self._twist[0] < bits:
            overload = _exactly(lambda point: self.twisted_load(point).log())
            self._twist = bits, sign_change(overload, self._start, self.work.mgf_abscissa, bits)
        return self._twist[1]

    def busy_rate(self, bits: int) -> arb:
        """γ. The gain ν − Ψ(ν) has a slope of at most 1, so it rises no more than ν does."""
        low, high = self.twist(bits + 8)
        with working_precision(max(ctx.prec, bits + 60)):
            gain = self._gain(low, self.arrival_twist(low))
            return gain.union(gain + ball(high - low))

    def first_come_rate(self, bits: int) -> arb:
        """The positive root of Φ_A(−s)Φ_B(s) = 1, or the abscissa of Φ_B if there is none."""

        def drift(point: Fraction) -> arb:
            return self._balance(self._gaps.whole(point)[0], self._jobs(-point)[0]) / ball(point)

        low, high = sign_change(_exactly(drift), self._start, self.work.mgf_abscissa, bits)
        return ball(low).union(ball(high))
