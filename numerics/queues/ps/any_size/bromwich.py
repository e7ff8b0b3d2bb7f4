"""The distribution for any size, by a Bromwich sum over the averaged transform.

V has no atoms, but an end of the service law leaves kinks at its multiples. Which sum serves
depends on how strong they still are, which the poles of the conditional LST at that end tell.

| The kinks | Sum |
|---|---|
| have faded by x/2, or there are none | accelerated (Cohen, Rodriguez Villegas and Zagier, 2000) |
| have faded by x, or miss a window around it | under an erfc window |
| count at x, for a uniform law | under a fitted window, in `uniform_kinks` |
| count at x, for Pareto's | extrapolated, in `richardson` |

For any other law it declines in the last case. A tail's line lies left by the decay rate, which
keeps the error relative.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

from flint import acb, arb

from derivations.ps import heavy_traffic
from derivations.symbols import rho, tau, x
from numerics.compiling.formula import Formula
from numerics.inversion.bromwich import Accelerated
from numerics.inversion.contours import WindowedLine, distribution_terms
from numerics.laws.profile import damped_power, plain_power
from numerics.precision import LOG_2, accuracy_bits, ball, log_size, widened, working_precision
from numerics.queues.ps.any_size.richardson import RichardsonLine
from numerics.queues.ps.any_size.uniform_kinks import UniformKinks
from numerics.queues.ps.averaging.banded import BandedAverage
from numerics.queues.ps.averaging.gauss import SizeAverage
from numerics.queues.ps.averaging.uniform import UniformAverage
from numerics.queues.ps.effort import Plans
from numerics.queues.ps.given_size.atoms import Atoms
from numerics.queues.ps.given_size.delay_series import Delays
from numerics.queues.ps.given_size.tails import Tails
from numerics.queues.ps.given_size.transform import SizedTransform, kernels_for
from numerics.routes import Decline

_MOST_TERMS = 700
_MOST_OSCILLATIONS = 2e4
_MOST_HARMONICS = 16


class _Line(NamedTuple):
    centre: Fraction
    twist: float
    depth: float
    points: list[acb]
    values: list[acb]


class AverageTails:
    """`rate` is the decay rate, or anything below it."""

    def __init__(self, average: SizeAverage, rate: float) -> None:
        self._average, self._traffic, self._rate = average, average.traffic, rate
        self._levels: dict[tuple[str, Fraction, float], float] = {}
        self._lines: Plans[_Line] = Plans(8)
        self._end_kinks = UniformKinks(average) if isinstance(average, UniformAverage) else None
        self._harmonic_lines: Plans[RichardsonLine] = Plans(8)
        self._fell_short: dict[tuple[str, Fraction], arb] = {}  # more bits would not help these

    @cached_property
    def _head(self) -> int:
        """A law close to a constant ripples the tail; these many terms reach the ripples."""
        law = self._traffic.law
        if law.phase_type is not None:
            sharpness = law.phase_type[1].rows
        elif term := damped_power(law):
            sharpness = float(term.power + 1)
        else:
            sharpness = 4 + self._traffic.mean / float(self._average.scales[0])
        return int(3 * math.sqrt(sharpness))

    def _twist(self, measure: str, at: Fraction) -> float:
        return self._rate if measure != "cdf" and self._rate * at > 6 else 0.0

    def is_smooth(self, measure: str, at: Fraction, bits: int) -> bool:
        """Acceleration feels every kink before x, so they must have faded well before it."""
        wanted = -bits * LOG_2 - 10 - self._twist(measure, at) * float(at) / 2
        return all(
            tails.has_faded(measure, at / 2, wanted, 20 / float(at)) for tails in self._at_kinks
        )

    def value(self, measure: str, at: Fraction, bits: int) -> arb:
        twist = self._twist(measure, at)
        invert = self._accelerated if self.is_smooth(measure, at, bits) else self._windowed
        return invert(
            measure, at, twist, bits * LOG_2 + 2 - self._level(measure, at, twist, invert)
        )

    def _level(self, measure: str, at: Fraction, twist: float, invert: Callable[..., arb]) -> float:
        """About the logarithm of the twisted value, which tells the depth needed."""
        for (known, near, twisted), level in self._levels.items():
            if (known, twisted) == (measure, twist) and abs(near - at) < at / 5:
                return level
        if measure != "cdf" and not twist:
            given = Formula(heavy_traffic.given_size(), [tau, x, rho])
            rough = self._average.mean_of(lambda size: given(size, at, self._traffic.load()), 8)
            early = math.log(min(1.0, at * (1 - float(self._traffic.load())) / self._traffic.mean))
            level = log_size(rough) - 1 - self._rate * float(at) / 2 + early * (measure == "pdf")
        else:
            for depth in (8 * 1.6**k for k in range(9)):
                if accuracy_bits(rough := invert(measure, at, twist, depth)) >= 1:
                    break
            else:
                raise Decline("the value is too small for this route")
            level = log_size(rough) + twist * float(at) + (math.log(at) if measure == "pdf" else 0)
        self._levels[measure, at, twist] = min(0.0, level)
        return min(0.0, level)

    def _lsts(self, points: list[acb], log_error: float, until: float = math.inf) -> list[acb]:
        """A sum under a window does not see the function after some time."""
        average, bits = self._average, int(-log_error / LOG_2) + 4
        if isinstance(average, BandedAverage) and average.low and until < math.inf:
            return average.lst_until(until, points, bits, log_error - 2)
        return average.lst(points, bits, log_error - 2)

    def _accelerated(self, measure: str, at: Fraction, twist: float, depth: float) -> arb:
        """One line also serves the points a little before and after the one it was made for."""
        depth += math.log(1 + twist * float(at))
        line = self._lines.first(partial(_serves, at, twist, depth))
        line = line or self._lines.add(_Line(at, twist, depth + 1, [], []))
        lift = line.depth + 2
        lift += 4 * (abs(lift / 2 - twist * float(line.centre)) < 1)  # keeps the line off s = 0
        with working_precision(1.5 * lift / LOG_2 + 60):
            time, centre = ball(at), ball(line.centre)
            level, step = arb(lift) / (2 * centre) - twist, arb.pi() / centre
            scale = (level * time).exp() / centre
            length, head = math.ceil((1.0 if self._traffic.kinks else 0.86) * lift) + 1, self._head
            error = (-twist * time - line.depth).exp() / (time if measure == "pdf" else 1)
            while head + length <= _MOST_TERMS:
                indices = range(len(line.points), head + length + 6)
                if points := [acb(level, step * k).mid() for k in indices]:
                    line.values.extend(self._lsts(points, -1.5 * lift + 1))
                    line.points.extend(points)
                terms = distribution_terms(measure, arb(0), line.points, line.values)
                terms[0] /= 2
                fine, *coarse = (
                    Accelerated(terms, head + k, length)(at / line.centre).real * scale
                    for k in (6, 3, 0)
                )
                change = max(abs(fine.mid() - other.mid()) for other in coarse)
                if not change > error + fine.rad():
                    return widened(fine, error + change)
                head += 6 + head
        raise Decline("the inversion did not settle")

    @cached_property
    def _at_kinks(self) -> list[Tails]:
        found = []
        for size in self._traffic.kinks:
            kernel = next(iter(kernels_for(self._traffic, "sojourn", size).values()))
            found.append(
                Tails(SizedTransform(kernel, "sojourn"), Atoms(self._traffic, "sojourn", size))
            )
        return found

    def _line(self, measure: str, at: Fraction, twist: float, depth: float) -> WindowedLine:
        """The law's ends put kinks on a lattice. They must have faded, or miss the window."""
        time = float(at)
        # A longer reach shortens the line, which counts most where the sizes have no end.
        flat, reach = (
            4 * self._head / time,
            time * (0.75 if self._average.high == math.inf else 0.5),
        )
        # Averaging over the size turns an atom at the nth multiple into a kink of 1/n its weight,
        # and the count of the poles errs on the safe side by more than the rest of this.
        wanted = -depth - twist * time + 6
        if not all(tails.has_faded(measure, at, wanted, flat) for tails in self._at_kinks):
            if self._average.high == math.inf:
                raise Decline("the kinks have not faded by x")
            flat += 2 / self._traffic.mean
            reach = max(float(self._clearance(at)), time / 1000)
        line = WindowedLine(-twist, flat, reach, time, depth + math.log(1 + twist * time), 3.0)
        # The integrals over the size oscillate as fast as the line is long.
        sizes = min(self._average.high, 3 * time) - float(self._average.low)
        if (
            flat > 4 * self._head / time
            and line.count() ** 2 * line.step * sizes > _MOST_OSCILLATIONS
        ):
            raise Decline("the kinks have not faded by x")
        return line

    def _windowed(self, measure: str, at: Fraction, twist: float, depth: float) -> arb:
        try:
            line = self._line(measure, at, twist, depth)
        except Decline:
            if self._end_kinks:
                lost = math.log(1 + twist * float(at))
                return self._end_kinks.value(measure, at, twist, depth + lost)
            if not plain_power(self._traffic.law):
                raise
            return self._by_harmonics(measure, at, twist, depth)
        with working_precision(line.bits + 40):
            time, until = ball(at), float(at) + line.reach
            lsts = partial(self._lsts, log_error=-4 / 3 * line.depth - 3, until=until)
            fine, coarse = line.sums(measure, time, lsts)
            error = (-twist * time - depth).exp() / (time if measure == "pdf" else 1)
            return widened(2 * fine.real, error + 16 * abs(fine.mid() - coarse.mid()))

    def _harmonic_line(self, at: Fraction, twist: float, depth: float) -> RichardsonLine:
        line = self._harmonic_lines.first(partial(_serves, at, twist, depth))
        spacing = self._traffic.kinks[0]
        return line or self._harmonic_lines.add(RichardsonLine(at, spacing, twist, depth + 1))

    def _by_harmonics(self, measure: str, at: Fraction, twist: float, depth: float) -> arb:
        """Where the kinks near x still count. The ball is wide if the harmonics run out."""
        if (measure, at) in self._fell_short:
            return self._fell_short[measure, at]
        line = self._harmonic_line(at, twist, depth + math.log(1 + twist * float(at)))
        most = min(_MOST_HARMONICS, (_MOST_TERMS - line.count(0)) // line.block)
        if most < 2:
            raise Decline("the kinks have not faded by x")
        with working_precision(-line.log_error / LOG_2 + 80):
            time, likely = ball(at), 1 + int((2.5 * line.depth / line.block) ** 1.2)
            blocks = min(most, 8, max(4, likely + 1))
            error = (-twist * time - line.depth).exp() / (time if measure == "pdf" else 1)
            line.extend(blocks, self._lsts)
            while True:
                terms = distribution_terms(measure, time, line.points, line.values)
                found = widened(line.total(terms, at, 1 if measure == "pdf" else 2), error)
                missing = log_size(found.rad() / error) - 5.5  # the depth has that much to spare
                if missing < 0:
                    return found
                if blocks == most:
                    break
                blocks = min(most, blocks + math.ceil(min(blocks, missing / 1.5)))
                try:
                    line.extend(blocks, self._lsts)
                except Decline:
                    break
        self._fell_short[measure, at] = found
        return found

    def _clearance(self, at: Fraction) -> Fraction:
        kinks = self._traffic.kinks
        return min(abs(at - place) for place in Delays([Fraction(0)], kinks, at + kinks[0]).values)


def _serves(at: Fraction, twist: float, depth: float, line: _Line | RichardsonLine) -> bool:
    return line.twist == twist and line.depth >= depth and 0.85 < at / line.centre < 1.03
