"""Tails, densities and quantiles from a `Spectrum`, with as many terms as their digits need."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from flint import arb

from numerics.arrays.arithmetic import DOUBLES, Arithmetic
from numerics.arrays.line import Line, Lst
from numerics.arrays.reading import Estimate, Outside, Reader
from numerics.arrays.ripples import above
from numerics.arrays.spectrum import Spectrum
from numerics.budget import budget
from numerics.routes import Decline

_MOST_TERMS = 2**18
_TRIFLE, _DEAR = 0.05, 4  # seconds: any step may take the one, and double-doubles the other
_GROWTH = 1.6
_HOPE = 4  # bits: lines err by less than their tolerance, and most digits round alike
_LOCATING_RANGE = 4

IsEnough = Callable[[arb], bool]


class Distribution:
    """Its methods return their best ball once it `is_enough`, or after about `seconds`."""

    def __init__(self, spectrum: Spectrum) -> None:
        self._spectrum, self.has_no_rival = spectrum, spectrum.has_many_atoms
        self.was_hurried = False  # more time would have given more digits
        self.curve_end = 0.0  # the largest time that the caller is going to ask for
        self._lines: list[Line] = []
        self._located: dict[Fraction, tuple[float, float]] = {}
        self._reader = Reader(spectrum)
        self._left_at: dict[float, tuple[float, float]] = {}

    def value(self, measure: str, at: Fraction, bits: int, enough: IsEnough, seconds: float) -> arb:
        """Of sf, cdf or pdf. The first line assumes that it is about 1/100."""
        end, place, is_density = time.thread_time() + seconds, float(at), measure == "pdf"

        def estimate(line: Line) -> Estimate:
            found, curable = self._reader.value(line, at, is_density)
            return Estimate(1 - found if measure == "cdf" else found, curable)

        size, tolerance, found = 0.01, math.inf, list[Estimate]()
        while (wanted := self._within_reach(size * 2.0 ** (_HOPE - bits))) < tolerance / 2:
            if found and wanted < _floor(DOUBLES) and end - time.thread_time() < _DEAR:
                break
            tolerance, tail = wanted, min(1, 30 * size) if measure == "sf" else 1
            found.append(self._grown(self._line(place, tolerance, tail), estimate, enough, end))
            value, curable = found[-1]
            if enough(value) or curable > 0.5 or time.thread_time() > end:
                break
            seen = max(float(abs(value).lower()), float(value.rad()) / 1000)
            size = min(seen * (place / 30 if is_density else 1) / 2, size) / 2 ** (_HOPE + 1)
        return min((one.value for one in found), key=arb.rad)

    def quantile(self, probability: Fraction, bits: int, enough: IsEnough, seconds: float) -> arb:
        end, tail = time.thread_time() + seconds, min(1, 2 * float(1 - probability))
        (place, slope), found = self.locate(probability), list[Estimate]()
        for _ in range(5):
            tolerance = self._within_reach(slope * 2.0 ** (-bits - 3 if found else _HOPE - bits))
            line = self._line(place, tolerance, tail)
            try:
                found.append(
                    self._grown(
                        line, partial(self._reader.quantile, probability, bits), enough, end
                    )
                )
            except Outside as outside:
                place = outside.place
                continue
            value, curable = found[-1]
            if enough(value) or curable > 0.5 or time.thread_time() > end or len(found) > 1:
                break
        if not found:
            raise Decline("the quantile could not be located")
        return min((one.value for one in found), key=arb.rad)

    @cached_property
    def finer(self) -> Distribution | None:
        """With the law's atoms in smaller groups, at about three times the cost."""
        if (spectrum := self._spectrum.finer) is None:
            return None
        found = Distribution(spectrum)
        found._located = self._located
        return found

    def may_jump_at(self, at: Fraction) -> bool:
        step = self._spectrum.step
        return bool(step) and not at % step

    def locate(self, probability: Fraction) -> tuple[float, float]:
        """The quantile roughly, and how far the tail falls there per unit of log x."""
        return budget.kept(self._located, probability, lambda: self._locate(probability))

    def _locate(self, probability: Fraction) -> tuple[float, float]:
        tail = float(1 - probability)
        least = min(tail, float(probability))
        if least < 1e-18:
            raise Decline("the probability is too extreme for these arrays")
        lst = (self._spectrum.rougher or self._spectrum).lst
        top = self._spectrum.scale * (1.5 - 2 * math.log(tail))
        for _ in range(40):
            if not 1e-7 < top / self._spectrum.scale < 1e30:
                break
            line = self._new_line(lst, top / _LOCATING_RANGE, top, least / 300, min(1, 30 * tail))
            places = top * np.geomspace(1 / _LOCATING_RANGE, 1, 10)
            tails = np.array([self._reader.roughly(line, place) for place in places])
            if tails[-1] > tail:
                top *= 0.9 * _LOCATING_RANGE * min(max(tails[-1] / tail, 1) ** 0.25, 8)
            elif tails[0] <= tail:
                top /= 0.9 * _LOCATING_RANGE
            else:
                k = np.flatnonzero(tails > tail)[-1]
                fall = tails[k] - tails[k + 1]
                place = places[k] * (places[1] / places[0]) ** ((tails[k] - tail) / fall)
                return float(place), min(fall / math.log(places[1] / places[0]), 10 * least)
        raise Decline("the quantile could not be located")

    # Lines.

    def _within_reach(self, tolerance: float) -> float:
        return max(tolerance, _floor(self._spectrum.arithmetics[-1]))

    def _line(self, place: float, tolerance: float, tail: float) -> Line:
        """One that was made for more digits serves too, unless it was too dear to finish."""
        for line in self._lines:
            if (
                line.shortest * 1.02 < place < line.longest / 1.02
                and line.tolerance <= 2 * tolerance
                and (tolerance < 100 * line.tolerance or len(line) >= self._least_terms(line))
            ):
                return line
        times = place * 0.85, place * 1.1
        if self.curve_end > place * 1.1:
            times = place * 0.97, min(self.curve_end * 1.03, place * 2.5)
        line = self._new_line(self._spectrum.lst, *times, tolerance, tail)
        self._lines = [line, *self._lines[: budget.most_kept]]
        return line

    def _least_terms(self, line: Line) -> int:
        """So many measure every train of kinks that reaches the line's times."""
        frequency = self._spectrum.least_frequency
        for spacing in self._spectrum.spacings:
            if line.frequency < above(spacing) and not self._has_faded(spacing, line):
                return line.terms_for(max(frequency, above(spacing)))
        return line.terms_for(frequency)

    def _new_line(
        self, lst: Lst, shortest: float, longest: float, tolerance: float, tail: float
    ) -> Line:
        """A longer period costs terms, but magnifies the rounding less."""
        if longest > self._spectrum.farthest:
            raise Decline("x is too large for doubles at this load")
        tolerance = self._within_reach(tolerance)
        arithmetic = next(one for one in self._spectrum.arithmetics if tolerance >= _floor(one))
        damping = max(math.log(8 * tail / tolerance), 4)
        growth = min(
            math.log(5 * tolerance / _floor(arithmetic)), 7 if arithmetic.is_double else 11
        )
        ratio = max(2, damping / growth)
        line = Line(lst, arithmetic, shortest, longest, tolerance, ratio, damping)
        line.extend(line.fewest_terms)
        return line

    def _has_faded(self, spacing: float, line: Line) -> bool:
        """Whether a train dies out in less time than the line resolves, and so is one feature.

        Short periods make that cheap to see, however far out the line's own times are. A train
        does not begin before the variable's own delay.
        """
        horizon = 14 * max(spacing, self._spectrum.delay)
        while horizon < line.longest / 3:
            left, tolerance = self._left_at.get(horizon, (0, math.inf))
            if left < tolerance and line.tolerance < tolerance:  # too rough to tell
                left = self._left(spacing, horizon, line.tolerance)
                self._left_at[horizon] = left, line.tolerance
            if left < line.tolerance:
                return True
            horizon *= 2
        return False

    def _left(self, spacing: float, horizon: float, tolerance: float) -> float:
        arithmetic = next(one for one in self._spectrum.arithmetics if tolerance >= _floor(one))
        probe = Line(self._spectrum.lst, arithmetic, 0.8 * horizon, horizon, tolerance, 2, 6)
        probe.extend(max(probe.fewest_terms, probe.terms_for(above(spacing))))
        places = arithmetic.of(horizon * np.array([0.82, 0.91, 1]))
        return max(probe(places[k]).truncation for k in range(3))

    def _grown(
        self, line: Line, estimate: Callable[[Line], Estimate], enough: IsEnough, end: float
    ) -> Estimate:
        def is_affordable(count: int) -> bool:
            cost = line.last_cost * (count / len(line)) ** 2
            self.was_hurried = cost > _TRIFLE and time.thread_time() + cost > end
            return count <= _MOST_TERMS and not self.was_hurried

        least, self.was_hurried = self._least_terms(line), False
        while len(line) < least:
            if least > _MOST_TERMS or not is_affordable(count := min(least, 3 * len(line))):
                raise Decline("the kinks or ripples near x need too many terms")
            line.extend(count)
        best = None
        while True:
            value, curable = found = estimate(line)
            best = found if best is None or value.rad() < best.value.rad() else best
            count = round(len(line) * _GROWTH)
            if enough(value):
                return found
            if curable < 0.5 or not is_affordable(count):
                return best
            try:
                line.extend(count)
            except Decline:
                return best


def _floor(arithmetic: Arithmetic) -> float:
    """The least absolute error worth aiming at."""
    return 2500 * arithmetic.rounding
