"""The sf and the pdf of a sojourn time, by inversion of its transform.

The function is multiplied by exp(θt), with θ from Chernoff's bound, so that a deep tail costs no
more than a shallow one. Transform values are kept, and serve the other points of a curve.

The sums are those of `numerics/inversion`, but `Kinks`, not a formula, says which one applies.
That reaches the transforms with an integral over sizes, which the engine cannot take apart. Under
FB given the size it is 1.2 to 8 times as fast as the engine near the start, and 20 times far out.
It declines where the kinks near x need more transform values than the time limit allows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import acb, arb, ctx

from numerics.inversion.bromwich import Line, as_sampled, smooth_bits, smooth_sum
from numerics.inversion.fitted_window import Design, Power, View, WindowedSum, window_bits
from numerics.inversion.piecewise import PiecewiseSeries, classes_for, series_bits
from numerics.precision import LOG_2, Ball, ball, log_size, midpoint, widened, working_precision
from numerics.queues.preemptive.effort import TOO_COSTLY, Effort, price
from numerics.queues.preemptive.given_size import Sojourn
from numerics.queues.preemptive.kinks import Kinks
from numerics.queues.preemptive.march import March
from numerics.queues.preemptive.path import GUARD
from numerics.routes import Decline

_BAND = 3  # points within this factor share their transform values
_KEPT = 12
_MOST_BITS = 4000


@dataclass(frozen=True)
class Request:
    """`others` are further times that will be asked for, and `bits` is a relative accuracy.

    `sums` is how many times near this one should be asked for.
    """

    measure: str
    after: Fraction
    bits: int
    others: Sequence[Fraction] = ()
    sums: int = 1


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

    def __init__(self, sojourn: Sojourn, rate: Fraction) -> None:
        self._sojourn, self._rate = sojourn, rate
        self._lst = March(sojourn).lst if sojourn.integrates else sojourn.quick_lst
        self.effort = Effort()
        self._inverters: list[_Inverter] = []
        self._growths: dict[Fraction, arb] = {}

    @cached_property
    def kinks(self) -> Kinks:
        return Kinks(self._sojourn, self._rate)

    def _excess(self, at: Ball) -> Any:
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
                    whole = self._excess(-ball(shift)).real if shift else arb(1)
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
        self,
        name: str,
        request: Request,
        build: Callable[[Callable[[acb], acb], Fraction, int], Any],
    ) -> tuple[_Inverter, int]:
        """One that serves the request, and the absolute accuracy to ask of it."""
        after, kind = request.after, (name, request.measure)

        def needed(at: Fraction, shift: Fraction) -> int:
            return min(_MOST_BITS, math.ceil(request.bits + self._lost_bits(request, at, shift)))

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
        scale = (self._growth(shift) * self._per_time(request.measure, shift, horizon)).mid()
        engine = build(self._integrand(request.measure, shift, scale, horizon), horizon, bits)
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

    def _integrand(
        self, measure: str, shift: Fraction, scale: arb, horizon: Fraction
    ) -> Callable[[acb], acb]:
        # 1 − LST cancels when delays are rare, or when the time is long.
        rare = max(0, int(-log_size(self._growth(shift)) / LOG_2))
        time = horizon if self._sojourn.integrates else self.mean  # the march adds its own bits

        def integrand(point: acb) -> acb:
            self.charge()
            small = 0.0 if measure == "pdf" else -log_size((point - ball(shift)) * ball(time))
            extra = GUARD - 16 + min(rare, 3000) + max(0, int(small / LOG_2))
            with working_precision(ctx.prec + extra):
                at = point - ball(shift)
                lst = self._excess(at)
                if measure == "pdf":
                    return (lst - ball(self._sojourn.mass_at(self._sojourn.delay))) / scale
                return (1 - lst) / (at * scale)

        return integrand

    def charge(self) -> None:
        """For one value of the transform."""
        if self.effort.left < 0:
            raise Decline(TOO_COSTLY)
        self.effort.left -= price(self._sojourn, ctx.prec)

    def _affords(self, values: float, bits: int) -> bool:
        return self.effort.affords(values * price(self._sojourn, bits))

    def _restored(self, value: arb, inverter: _Inverter, after: Fraction) -> arb:
        exponent = inverter.shift * after
        with working_precision(inverter.bits + 40 + int(exponent).bit_length()):
            return value * inverter.scale * (-ball(exponent)).exp()

    def _depth(self, request: Request) -> float:
        """The log of the ratio of the bound on the tail to the error that is allowed."""
        lost = self._lost_bits(request, request.after, self._shift(request.after))
        return min(request.bits + lost + 4, _MOST_BITS) * LOG_2

    def bound(self, after: Fraction) -> arb:
        """Chernoff's, on the tail."""
        with working_precision(200):
            return self._log_bound(self._shift(after), after).exp().upper()

    def log_error(self, request: Request) -> float:
        """The log of the absolute error that should meet the request."""
        shift = self._shift(request.after)
        with working_precision(200):
            bound = self._log_bound(shift, request.after)
            bound += self._per_time(request.measure, shift, request.after).log()
        return (
            float(bound) - (request.bits + self._lost_bits(request, request.after, shift)) * LOG_2
        )

    # The three methods, and what each should cost.

    def cost_of_acceleration(self, request: Request) -> float:
        after, depth = request.after, self._depth(request)
        if not after or self.kinks.quiet_frequency(after, depth + 4):
            raise Decline("kinks matter here")
        values = depth + self.kinks.least_frequency(after, depth) / math.pi
        return values * price(self._sojourn, smooth_bits(int(depth), Fraction(1)))

    def by_acceleration(self, request: Request) -> arb:
        after, depth = request.after, self._depth(request)

        def build(integrand: Callable[[acb], acb], horizon: Fraction, bits: int) -> Line:
            deep = math.ceil(bits * LOG_2) + 1
            least = min([after, *(x for x in request.others if _BAND * x >= horizon)])
            precision = max(smooth_bits(deep, x / horizon) for x in (least, horizon))
            return Line(integrand, horizon, Fraction(0), deep, precision + 8)

        inverter, bits = self._inverter("accelerated", request, build)
        frequency = self.kinks.least_frequency(after, depth + 4)
        nats = (bits + 3) * LOG_2
        value = smooth_sum(inverter.engine, as_sampled, after, nats, frequency, 20_000, -nats)
        with working_precision(inverter.bits + 40):
            return self._restored(
                widened(value, 7 * value.rad() + arb(2) ** -inverter.bits), inverter, after
            )

    def cost_of_pieces(self, request: Request) -> float:
        if self.kinks.is_rough:
            raise Decline("the service density has a fractional power")
        depth, cells = self._depth(request), min(request.after // self.kinks.cell + 1, 10**30)
        each = price(self._sojourn, series_bits(int(depth / LOG_2), cells)) + depth * 3e-6
        return classes_for(cells) * (10 + depth / 3) * each

    def by_pieces(self, request: Request) -> arb:
        cell = self.kinks.cell

        def build(integrand: Callable[[acb], acb], horizon: Fraction, bits: int) -> PiecewiseSeries:
            is_law = request.measure == "pdf"
            return PiecewiseSeries(integrand, cell, horizon // cell + 1, bits, is_law)

        inverter, bits = self._inverter("piecewise", request, build)
        value = inverter.engine(request.after, bits, self._affords)
        return self._restored(value, inverter, request.after)

    def _window(
        self, request: Request, span: Fraction, shift: Fraction, depth: float, line_depth: float
    ) -> WindowedSum:
        after, is_tail = request.after, request.measure != "pdf"
        if not after:
            raise Decline("x is where the law starts")

        def powers(view: View) -> Iterator[Power]:
            """The LST's, divided by s or by the density's scale."""
            drop = math.log(view.frequency * span if is_tail else 1 + shift * span)
            found = self.kinks.powers(shift, view._replace(least=view.least + drop))
            return (Power(place, order + is_tail, size - drop) for place, order, size in found)

        frequency = self.kinks.least_frequency(after, depth + 4) * float(span / after)
        if not frequency < 1e9:
            raise Decline(TOO_COSTLY)
        return WindowedSum(after, span, depth, line_depth, frequency, powers)

    def _cost_of(self, design: Design, depth: float, known: int = 0, sums: int = 1) -> float:
        sampling = max(design.count - known, 0) * price(self._sojourn, window_bits(depth))
        each = 2e-5 + len(design.powers) * (1 + depth / 20) * 2e-6
        return sampling + sums * design.count * each

    def _cheapest_design(self, window: WindowedSum, sums: int) -> tuple[float, bool]:
        """The cost of it and of the next, and whether it pays to fit the kinks."""
        first = next(window.designs(fits=True), None)
        if first is None:
            return math.inf, False
        cost = (1.6 if first.powers else 1.3) * self._cost_of(first, window.depth, 0, 2 * sums)
        plain = next(window.designs(fits=False), None) if first.powers else None
        other = 1.3 * self._cost_of(plain, window.depth, 0, 2 * sums) if plain else math.inf
        return min((cost, bool(first.powers)), (other, False))

    def cost_of_window(self, request: Request) -> float:
        after, depth = request.after, self._depth(request)
        window = self._window(request, after, self._shift(after), depth, depth)
        return self._cheapest_design(window, request.sums)[0]

    def by_window(self, request: Request) -> arb:
        def build(integrand: Callable[[acb], acb], horizon: Fraction, bits: int) -> _Sampling:
            deep = math.ceil(bits * LOG_2) + 1
            return _Sampling(Line(integrand, horizon, Fraction(0), deep, window_bits(deep)))

        inverter, bits = self._inverter("window", request, build)
        sampling, line, depth = inverter.engine, inverter.engine.line, bits * LOG_2
        window = self._window(request, line.span, inverter.shift, depth, line.depth)

        def affordable(design: Design) -> bool:
            self.effort.left -= self._cost_of(design, depth, design.count)
            return self.effort.affords(self._cost_of(design, depth, sampling.count))

        designs = window.designs(self._cheapest_design(window, request.sums)[1])
        value, sampling.count = window(line, designs, affordable, sampling.count)
        return self._restored(value, inverter, request.after)


@dataclass
class _Sampling:
    line: Line
    count: int = 0  # of the values on it so far
