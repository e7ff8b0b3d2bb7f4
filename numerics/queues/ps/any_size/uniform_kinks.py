"""The unconditional distribution near the kinks that the ends of a uniform law leave in it.

The integral over the size gets a series of delays from b, and from each multiple of a, where the
integrand has a kink. Guesses at their sizes tell a fitted window which kinks to cancel.
It serves the x that are too far out for `delay_series` and too near for a plain window.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import count

from flint import acb, arb

from numerics.inversion.bromwich import Line
from numerics.inversion.fitted_window import Power, View, WindowedSum, window_bits
from numerics.precision import ball, working_precision
from numerics.queues.ps.averaging.uniform import UniformAverage
from numerics.queues.ps.effort import Plans

_MOST_SAMPLES = 6000
_MOST_TERMS = 5000  # to look at in one window


@dataclass
class _Sampling:
    measure: str
    line: Line
    count: int = 0  # of the values on it so far


class UniformKinks:
    def __init__(self, average: UniformAverage) -> None:
        self._average, self._rate = average, float(average.traffic.rate)
        self._samplings: Plans[_Sampling] = Plans(8)

    def _sampling(self, measure: str, at: Fraction, twist: Fraction, depth: float) -> _Sampling:
        """One line also serves the points a little before and after the one it was made for."""

        def serves(known: _Sampling) -> bool:
            line = known.line
            fits = (known.measure, line.shift) == (measure, twist) and line.depth >= depth + 1
            return fits and 0.85 < at / line.span < 1.03

        if known := self._samplings.first(serves):
            return known
        deep = math.ceil(depth) + 2
        deep += 4 * (abs(deep / 2 - twist * at) < 1)  # keeps the line off s = 0
        bits = window_bits(deep)

        def transform(point: acb) -> acb:
            (value,) = self._average.lst([point], bits, -1.65 * deep - 4)
            if measure == "pdf":
                return value * ball(at)
            return (value if measure == "cdf" else 1 - value) / point

        line = Line(transform, at, twist, deep, bits + 10)
        return self._samplings.add(_Sampling(measure, line))

    def value(self, measure: str, at: Fraction, twist: float, depth: float) -> arb:
        """To exp(−depth) of exp(−twist·x), which for a density is taken per x."""
        sampling = self._sampling(measure, at, Fraction(twist), depth)
        line = sampling.line
        ripple = 4 * math.pi * float(line.span / self._average.end) + 20
        powers = partial(self._powers, measure, line)
        window = WindowedSum(at, line.span, depth, line.depth, ripple, powers)
        value, sampling.count = window(
            line, window.designs(fits=True), lambda d: d.count < _MOST_SAMPLES, sampling.count
        )
        with working_precision(line.bits + 30):
            return (
                value * (-ball(line.shift * at)).exp() / ball(line.span if measure == "pdf" else 1)
            )

    def _powers(self, measure: str, line: Line, view: View) -> Iterator[Power]:
        """A tail has a further 1/s. There is no end to them if the frequency is too low."""
        is_tail = measure != "pdf"
        drop = math.log(view.frequency * line.span) * is_tail
        view, twist = view._replace(least=view.least + drop), float(line.shift)
        sizes: dict[tuple[Fraction, int], float] = {}
        looks = count()
        for place, first, size, steps in self._kinks(twist, view):
            floor = view.floor(float(view.at - place) / float(view.reach))
            for order, share in enumerate(self._orders(twist, view, steps), first + is_tail):
                if next(looks) > _MOST_TERMS:
                    yield from (Power(view.at, Fraction(k), 0.0) for k in count())
                if size + share < floor and share <= 0:
                    break
                sizes[place, order] = max(size + share, sizes.get((place, order), -math.inf))
        for (place, order), size in sizes.items():
            yield Power(place, Fraction(order), min(size, 0) - drop)

    def _orders(self, twist: float, view: View, steps: int) -> Iterator[float]:
        """The log of each order's share of the first, for a kink that is so many delays out."""
        rate = twist + 2 * self._rate + 2 / float(self._average.width)
        ratio, size = rate / float(view.frequency), 0.0
        for order in count(1):
            yield size
            size += math.log(ratio * (1 + steps / order))

    def _kinks(self, twist: float, view: View) -> Iterator[tuple[Fraction, int, float, int]]:
        """The place, the first order and its log size, and the number of delays."""
        average, frequency = self._average, float(view.frequency)
        low, width, load = average.low, float(average.width), self._rate * average.traffic.mean
        idle = float(1 - average.traffic.load())
        coupled, lowest = average.coupling / frequency**2, view.floor(1 / 4) - 8
        for k in count():
            end = low * k or average.end
            lead = (k > 1) * k * math.log(coupled) + math.log(idle / width / frequency)
            if k and (end >= average.end or (k > 1 and lead < lowest)):
                return
            # The nth delay has the (n − 1)th power of λ·E(B − τ)⁺ + O(1/s), which is O(1/s) at b.
            beyond = float(average.end - end)
            falling = load + (beyond + 1 / frequency) / width
            ratio = self._rate * math.hypot(beyond**2 / 2 / width, falling / frequency)
            shrinks = math.log(ratio) + (twist - self._rate) * float(end) < 0
            first = max(1 + (k > 1), math.ceil((view.at - view.reach) / end) - 40)
            for n in range(first, (view.at + view.reach) // end + 1):
                size = lead + (n - 1) * math.log(ratio) + (twist - self._rate) * float(n * end)
                size -= max(k, 1) * math.log(n)
                order = 1 + 2 * k * (k > 1) if k else n
                spread = average.coupling * float(n * end) / frequency
                if size + spread < lowest and k and shrinks:
                    break
                for j in count():
                    place, share = n * end + j * low, j * math.log(spread) - math.lgamma(j + 1)
                    if place > view.at + view.reach or (size + share < lowest and j > spread):
                        break
                    if place >= view.at - view.reach:
                        yield place, order + j, size + share, n + j
