"""The kinks of the waiting and sojourn times, which lie at sums of the service density's jumps."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat

from flint import arb

from numerics.inversion.fitted_window import Power, View
from numerics.precision import ball
from numerics.roughness import Roughness


@dataclass(frozen=True)
class ServiceKinks:
    """Time counts from `start`, which is the least value."""

    roughness: Roughness
    start: Fraction

    def matter(self, at: Fraction, depth: float) -> bool:
        if 12 * at < self.roughness.next_kink(self.start) - self.start:
            return False  # the first kink is damped by more than the line's own aliasing
        return not self.roughness.has_faded(at + self.start, depth + 2)

    def clearance(self, at: Fraction) -> Fraction:
        return min(at, self.roughness.nearest_kink(at + self.start))

    def height(self, at: Fraction, depth: float) -> arb:
        return arb(self.roughness.highest_frequency(at, depth)) / ball(at)

    def powers(self, view: View) -> Iterator[Power]:
        """They never end if a kink's series in 1/s does not fall far enough at this frequency."""
        low, high = max(view.at - view.reach, Fraction(0)), view.at + view.reach
        frequency = float(view.frequency * self.roughness.unit)
        lowest = view.floor(view.lift / (2 * view.blur))
        for series in self.roughness.terms(low + self.start, high + self.start, frequency, lowest):
            place = series[0].position - self.start
            floor = view.floor(float((view.at - place) / view.reach))
            sizes = [term.log_size for term in series]
            if sizes[-1] == math.inf:  # an asymptotic series counts up to its least term
                if min(sizes) >= floor:
                    yield from repeat(Power(place, Fraction(1), math.inf))
                del sizes[sizes.index(min(sizes)) :]
            count = max((k + 1 for k, size in enumerate(sizes) if size > floor), default=0)
            yield from (Power(place, Fraction(t.order), t.log_size) for t in series[:count])
