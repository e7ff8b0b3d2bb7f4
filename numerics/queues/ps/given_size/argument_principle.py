"""Where the LST has no poles, by the argument principle, and how large it is there.

Atoms and kinks show as chains of poles far up the plane. A sum that stops below them cannot
notice them, so a route that does stop needs this count first.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from flint import acb

from numerics.precision import accuracy_bits, log_size, working_precision
from numerics.queues.ps.given_size.transform import SizedTransform
from numerics.routes import Decline

_MOST_POINTS = 2500


class Survey(NamedTuple):
    """The poles inside a rectangle, and log ∫|LST/s| and log ∫|LST| along its left side."""

    poles: int
    log_tail: float
    log_density: float


class PoleCounter:
    def __init__(self, transform: SizedTransform) -> None:
        self._transform, self._size = transform, float(transform.size)
        self._points = 0
        self._surveys: dict[tuple[float, float], Survey | None] = {}

    def top(self, left: float) -> float:
        """Above this height only the chains are left, and the atoms tell where those lie."""
        traffic = self._transform.traffic
        parts = traffic.below(self._transform.size)
        structure = parts.heights[1] if parts else 4 / traffic.mean
        shortest = min([self._size, *map(float, traffic.kinks)])
        return 3 * (structure + float(traffic.rate)) + 2 * abs(left) + 7 * math.pi / shortest

    def survey(self, left: float, low: float) -> Survey | None:
        """Between Re s = −left and the axis, from the height `low` up; None if that fails.

        With `low` = 0 the count includes the mirror image, and each real pole once.
        """
        if (left, low) not in self._surveys:
            self._points = 0
            try:
                self._surveys[left, low] = self._survey(left, low)
            except Decline:
                self._surveys[left, low] = None
        return self._surveys[left, low]

    def cleared(self) -> list[float]:
        """The distances from the axis within which the first pole is known to be alone."""
        found = self._surveys.items()
        return [left for (left, low), survey in found if not low and survey and survey.poles == 1]

    def _survey(self, left: float, low: float) -> Survey:
        top = self.top(left) + low
        turning, samples = self._walk(complex(-left, low), complex(-left, top))
        if left > 0:
            turning += self._walk(complex(-left, top), complex(0, top))[0]
            turning += self._walk(complex(0, top), complex(0, low))[0]
            turning += self._walk(complex(0, low), complex(-left, low))[0] if low else 0.0
        poles = round(-turning / (2 * math.pi if low else math.pi)) if left > 0 else 0
        spread = math.log(4 * len(samples))
        log_tail = max(size + math.log(step / abs(at)) for at, step, size in samples)
        log_density = max(size + math.log(step) for _, step, size in samples)
        return Survey(poles, log_tail + spread, log_density + spread)

    def _logarithms(self, at: complex) -> tuple[complex, float]:
        """The logarithm of the denominator without its delay, and log |LST|."""
        self._points += 1
        if self._points > _MOST_POINTS:
            raise Decline("the poles could not be counted")
        with working_precision(80):
            point = acb(at)
            top, bottom = self._transform.accurate(point, 10)
            if accuracy_bits(bottom) < 10:
                raise Decline("the poles could not be counted")
            logarithm = (bottom * (-point * self._size).exp()).mid().log()
            return complex(logarithm), log_size(top / bottom)

    def _walk(
        self, start: complex, end: complex
    ) -> tuple[float, list[tuple[complex, float, float]]]:
        """The denominator's change of phase, in steps over which its logarithm is near linear."""
        length, direction = abs(end - start), (end - start) / abs(end - start)
        before, size = self._logarithms(start)
        done, slope, turning = 0.0, 0j, 0.0
        step = min(length / 8, 0.02 / self._size)
        samples = []
        while done < length:
            step = min(step, length - done)
            at = start + direction * (done + step)
            after, new_size = self._logarithms(at)
            miss = after - before - slope * step
            miss = complex(miss.real, cmath.phase(cmath.rect(1, miss.imag)))
            if abs(miss) > 0.6:
                step /= 3
                if step < 1e-13 * abs(at):
                    raise Decline("a pole lies on the path")
                continue
            change = slope * step + miss
            samples.append((at, step, max(size, new_size)))
            done = length if step == length - done else done + step
            before, size, slope, turning = after, new_size, change / step, turning + change.imag
            # A chain of poles has the period 2π/τ. Steps may skip periods only if none shows.
            longest = 1.3 / self._size if abs(miss) > 0.01 else max(1.3 / self._size, abs(at) / 8)
            step = min(longest, step * (2 if abs(miss) < 0.1 else 1 if abs(miss) < 0.35 else 0.7))
        return turning, samples
