"""The sf and the pdf of a sojourn time, by inversion of its transform.

The function is multiplied by exp(θt), with θ from Chernoff's bound, so that a deep tail costs no
more than a shallow one. Transform values are kept, and serve the other points of a curve.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import acb, arb, ctx

from numerics.bromwich import Line, smooth_bits, smooth_sum
from numerics.precision import LOG_2, ball, log_size, midpoint, widened, working_precision
from numerics.preemptive.given_size import Sojourn
from numerics.preemptive.kinked import FilteredSum, PiecewiseSeries
from numerics.preemptive.kinks import Kinks
from numerics.preemptive.path import GUARD
from numerics.routes import Decline

_BAND = 3  # points within this factor share their transform values
_KEPT = 12
DOUBLE_BITS = 40
_TOO_COSTLY = "too slow"


@dataclass
class Budget:
    """CPU seconds. Work is refused beforehand if the values so far say that it will not fit."""

    seconds: float
    _start: float = field(default_factory=time.thread_time)
    _each: float = 0.0

    def timed(self, function: Callable[[acb], acb], point: acb) -> acb:
        before = time.thread_time()
        if before - self._start > 1.5 * self.seconds:
            raise Decline(_TOO_COSTLY)
        value = function(point)
        self._each += (time.thread_time() - before - self._each) / 8
        return value

    def affords(self, values: int) -> bool:
        left = self.seconds - (time.thread_time() - self._start)
        return values <= 0 or values * max(self._each, 1e-4) < left


@dataclass(frozen=True)
class Request:
    """`others` are further times that will be asked for, and `bits` is a relative accuracy."""

    measure: str
    after: Fraction
    bits: int
    others: Sequence[Fraction] = ()


@dataclass(frozen=True)
class _Inverter:
    """It inverts exp(shift·t)·f(t)/scale, to an absolute error of 2^−bits, up to the horizon."""

    kind: tuple[str, str]
    horizon: Fraction
    shift: Fraction
    scale: arb
    bits: int
    engine: Any


class Tails:
    """`rate` is a lower bound on the decay rate, near it, or 0. Times count from the delay."""

    def __init__(self, sojourn: Sojourn, rate: Fraction, in_doubles: bool = False) -> None:
        self._sojourn, self._rate = sojourn, rate
        self._lst, self._most_bits, self._stretch = sojourn.quick_lst, 4000, 1
        if in_doubles:
            from numerics.preemptive.doubles import Doubles

            self._lst, self._most_bits, self._stretch = Doubles(sojourn).lst, DOUBLE_BITS, 3
        elif sojourn.integrates:
            self._most_bits = 140
        self.kinks = Kinks(sojourn)
        self.budget = Budget(0)
        self._inverters: list[_Inverter] = []
        self._growths: dict[Fraction, arb] = {}

    def _excess(self, at: Any) -> Any:
        """The LST of the time beyond the delay."""
        return self._lst(at) * (at * ball(self._sojourn.delay)).exp()

    @cached_property
    def mean(self) -> Fraction:
        """The mean time beyond the delay, given that there is any."""
        for bits in (80, 400, 4000):
            with working_precision(bits):
                excess = self._sojourn.moment(1) - ball(self._sojourn.delay)
                mean = excess / self._growth(Fraction(0))
            if mean.rel_accuracy_bits() > 8:
                break
        return midpoint(mean)

    def _growth(self, shift: Fraction) -> arb:
        """E[exp(shift·t); t > 0], from above. Times exp(−shift·t) it bounds the tail."""
        if shift not in self._growths:
            for bits in (70, 140, 400, 4000):
                with working_precision(bits):
                    whole = (
                        self._excess(-ball(shift) if self._stretch == 1 else acb(-ball(shift))).real
                        if shift
                        else arb(1)
                    )
                    growth = whole - ball(self._sojourn.mass_at(self._sojourn.delay))
                if growth.rel_accuracy_bits() > 4:
                    break
            else:
                raise Decline("the transform could not be evaluated")
            self._growths[shift] = growth.upper()
        return self._growths[shift]

    def _log_bound(self, shift: Fraction, after: Fraction) -> arb:
        return self._growth(shift).log() - ball(shift * after)

    def _shift(self, after: Fraction) -> Fraction:
        """The θ on a fixed ladder up to the decay rate at which Chernoff's bound is least."""
        rate, best = self._rate, Fraction(0)
        if rate * after > 10**12:
            raise Decline("x is too far in the tail")
        halvings = int(rate * after / 6).bit_length()
        rising = [rate / 2**k for k in range(halvings, 0, -1)]
        closing = [rate - rate / 2**k for k in range(2, min(halvings, 60) + 2)] * bool(halvings)
        ladder = [best, *rising, *closing]
        low, high = 0, len(ladder) - 1
        with working_precision(200):
            while low < high:  # the logarithm of the bound is convex
                middle = (low + high) // 2
                here, then = (self._log_bound(ladder[middle + k], after) for k in (0, 1))
                low, high = (middle + 1, high) if then < here else (low, middle)
        return ladder[low]

    def _lost_bits(self, request: Request, after: Fraction, shift: Fraction) -> float:
        """A guess at how far the value lies below the bound for this shift."""
        with working_precision(200):
            lost = float(self._log_bound(shift, after) - self._log_bound(self._shift(after), after))
            sizes, far = self._sojourn.sizes, log_size(1 + after / self.mean)
            if self._rate or self._sojourn.work is None:
                lost += 1.5 * far
            else:  # a heavy tail: one large job
                lost -= log_size(sizes.tail(sizes.mean + after))
            if request.measure == "pdf":
                lost += log_size(self._per_time("pdf", shift, after) * ball(self.mean + after)) + 1
        return max(lost, 0) / LOG_2 + 5

    def _inverter(
        self, name: str, request: Request, build: Callable[[Any, Fraction, int], Any]
    ) -> tuple[_Inverter, int]:
        """One that serves the request, and the absolute accuracy to ask of it."""
        after, kind = request.after, (name, request.measure)
        most = self._most_bits

        def needed(at: Fraction, shift: Fraction) -> int:
            return min(most, math.ceil(request.bits + self._lost_bits(request, at, shift)))

        for known in self._inverters:
            near = after <= known.horizon <= _BAND * max(after, self._least_horizon(name))
            if known.kind == kind and near and needed(after, known.shift) + 3 <= known.bits:
                return known, needed(after, known.shift)
        reach = _BAND * max(after, self._least_horizon(name))
        horizon = max([after, *(other for other in request.others if other <= reach)])
        shift = self._shift(horizon)
        if needed(after, shift) > needed(after, self._shift(after)) + 24:
            horizon, shift = after, self._shift(after)
        horizon = max(horizon, self._least_horizon(name))
        bits = max(needed(at, shift) for at in (after, horizon)) + (10 if request.others else 4)
        bits = min(bits, most + 4)
        scale = (self._growth(shift) * self._per_time(request.measure, shift, horizon)).mid()
        engine = build(self._integrand(request.measure, shift, scale), horizon, bits)
        self._inverters.insert(0, _Inverter(kind, horizon, shift, scale, bits, engine))
        del self._inverters[_KEPT:]
        return self._inverters[0], needed(after, shift)

    def _per_time(self, measure: str, shift: Fraction, time: Fraction) -> arb:
        """About the most by which a density from this time on exceeds the bound on the tail."""
        if measure != "pdf":
            return arb(1)
        peak = (1 + ball(self._sojourn.rate * self._sojourn.delay)).sqrt()  # a long job's is narrow
        return (peak * ball(shift + 1 / (time or self.kinks.cell))).mid()

    def _least_horizon(self, name: str) -> Fraction:
        return self.kinks.cell / 2 if name == "piecewise" else Fraction(0)

    def _integrand(self, measure: str, shift: Fraction, scale: arb) -> Callable[[acb], acb]:
        # 1 − LST cancels when delays are rare, or when the time is long.
        rare = max(0, int(-log_size(self._growth(shift)) / LOG_2))

        def integrand(point: acb) -> acb:
            small = 0 if measure == "pdf" else -log_size((point - ball(shift)) * ball(self.mean))
            extra = GUARD - 16 + min(rare, 3000) + max(0, int(small / LOG_2))
            with working_precision(ctx.prec + extra):
                at = point - ball(shift)
                lst = self._excess(at)
                if measure == "pdf":
                    return (lst - ball(self._sojourn.mass_at(self._sojourn.delay))) / scale
                return (1 - lst) / (at * scale)

        return lambda point: self.budget.timed(integrand, point)

    def _restored(self, value: arb, inverter: _Inverter, after: Fraction) -> arb:
        exponent = inverter.shift * after
        with working_precision(inverter.bits + 40 + int(exponent).bit_length()):
            return value * inverter.scale * (-ball(exponent)).exp()

    def _depth(self, request: Request) -> float:
        return min(request.bits + 16, self._most_bits) * LOG_2

    def seconds_needed(self, request: Request) -> float:
        """For the cheapest method, from the time that one value of the transform takes."""
        after, depth = request.after, self._depth(request)
        if not 1e-100 < after + self.kinks.cell < 1e100:
            return math.inf
        if after and not self.kinks.quiet_frequency(after, depth):
            count, frequency = (
                depth + self.kinks.least_frequency(after, depth) / 3,
                1.5 * depth / float(after),
            )
        elif not after or self.piecewise_is_cheaper(request):
            count, frequency = self._piecewise_values(request), depth / 2 / float(self.kinks.cell)
        else:
            count = min(
                self._window_values(request), 1000 + 2 * self.kinks.least_frequency(after, depth)
            )
            frequency = count / float(after)
        with working_precision(1.8 * depth / LOG_2 + 20):
            point = acb(depth / ball(2 * after + self.kinks.cell), frequency)
            self._lst(point.real)  # compiles
            before = time.thread_time()
            self._lst(point)
            return count * (time.thread_time() - before)

    def log_error(self, request: Request) -> float:
        """The log of the absolute error that should meet the request."""
        shift = self._shift(request.after)
        with working_precision(200):
            bound = self._log_bound(shift, request.after)
            bound += self._per_time(request.measure, shift, request.after).log()
        return (
            float(bound) - (request.bits + self._lost_bits(request, request.after, shift)) * LOG_2
        )

    # The three methods.

    def by_acceleration(self, request: Request) -> arb:
        after, depth = request.after, self._depth(request)
        if not after or self.kinks.quiet_frequency(after, depth):
            raise Decline("kinks matter here")

        def build(integrand: Any, horizon: Fraction, bits: int) -> Line:
            deep = math.ceil(bits * LOG_2) + 1
            least = min([after, *(x for x in request.others if _BAND * x >= horizon)])
            precision = max(smooth_bits(deep, x / horizon) for x in (least, horizon))
            return Line(integrand, horizon, Fraction(0), deep, precision + 8)

        inverter, bits = self._inverter("accelerated", request, build)
        frequency = self.kinks.least_frequency(after, depth)
        if not self.budget.affords(int(frequency)):
            raise Decline(_TOO_COSTLY)
        nats = (bits + 3) * LOG_2
        value = smooth_sum(inverter.engine, _as_sampled, after, nats, frequency, 20_000, -nats)
        with working_precision(inverter.bits + 40):
            return self._restored(
                widened(value, 7 * value.rad() + arb(2) ** -inverter.bits), inverter, after
            )

    def _window_values(self, request: Request) -> float:
        after, depth = request.after, self._depth(request)
        clearance = self.kinks.clearance(after)
        resolved = (
            3.2 * depth * float(min(after / clearance, Fraction(10**30))) if clearance else math.inf
        )
        return max(min(resolved, 0.8 * self.kinks.quiet_frequency(after, depth)), 2 * depth)

    def _piecewise_values(self, request: Request) -> float:
        cells = float(min(request.after / self.kinks.cell, Fraction(10**30)))
        return (0.75 * cells + 2) * (10 + self._depth(request) / 3)

    def piecewise_is_cheaper(self, request: Request) -> bool:
        if self._is_rough or not self.kinks.quiet_frequency(request.after, self._depth(request)):
            return False
        return self._piecewise_values(request) < min(self._window_values(request), 10**5)

    def window_beats_delays(self, request: Request) -> bool:
        """Each delay term is an inversion of its own, in series that grow with its order."""
        terms = float(min(request.after / self._sojourn.delay, Fraction(10**9))) + 1
        return self._window_values(request) < terms * (1 + terms / 8) * self._depth(request)

    @property
    def _is_rough(self) -> bool:
        work, sizes = self._sojourn.work, self._sojourn.sizes
        return sizes.is_rough_at_zero and work is not None and work.law == sizes.law

    def by_pieces(self, request: Request) -> arb:
        if self._is_rough:
            raise Decline("the service density has a fractional power")
        cell = self.kinks.cell
        if not self.budget.affords(int(12 * (request.after / cell + 1))):
            raise Decline(_TOO_COSTLY)

        def build(integrand: Any, horizon: Fraction, bits: int) -> PiecewiseSeries:
            return PiecewiseSeries(
                integrand, cell, horizon // cell + 1, bits, is_law, self._stretch
            )

        is_law = request.measure == "pdf"
        inverter, bits = self._inverter("piecewise", request, build)
        value = inverter.engine(request.after, bits, self.budget.affords)
        return self._restored(value, inverter, request.after)

    def by_cheapest(self, request: Request) -> arb:
        is_piecewise = not request.after or self.piecewise_is_cheaper(request)
        return self.by_pieces(request) if is_piecewise else self.by_window(request)

    def by_window(self, request: Request) -> arb:
        on_kink = not self.kinks.clearance(request.after)
        if not request.after or (on_kink and self._is_rough and request.measure == "pdf"):
            raise Decline("the density may be infinite at this x")
        after, depth = request.after, self._depth(request)
        inverter, bits = self._inverter(
            "window",
            request,
            lambda f, horizon, bits: FilteredSum(f, horizon * self._stretch, bits),
        )
        frequency = self.kinks.least_frequency(after, depth) * float(
            self._stretch * inverter.horizon / after
        )
        is_smooth = not self.kinks.quiet_frequency(after, depth)
        sojourn, is_density = self._sojourn, request.measure == "pdf"
        # The nearest atom is taken out of the sum, so that x may lie on it.
        step = None if is_smooth else sojourn.atom_step
        place = step * max(1, round(after / step)) if step else Fraction(0)
        with working_precision(2 * inverter.bits + 40):
            mass = ball(sojourn.mass_at(sojourn.delay + place) if place else 0)
            mass *= ball(inverter.shift * place).exp() / inverter.scale

            def jump(point: acb) -> acb:
                return mass * (-point * ball(place)).exp() / (1 if is_density else -point)

            most = math.inf if self.kinks.clearance(after) else 1000 + frequency  # slow on a kink
            value = inverter.engine(
                after, bits, self.budget.affords, frequency, jump, is_smooth=is_smooth, most=most
            )
            value -= mass if after >= place and not is_density else 0
        return self._restored(value, inverter, after)


def _as_sampled(point: acb, value: acb) -> acb:
    return value
