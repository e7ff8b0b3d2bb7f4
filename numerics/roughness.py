"""What a service law does to a distribution function that makes its transform hard to invert.

A jump in the service density leaves kinks at sums of the jumps' places. A law that is nearly
constant leaves ripples, one per service. An inversion that stops short of either settles on wrong
digits, so both are sized beforehand. The sizes are estimates, in floats and logarithms.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import acb

from derivations.errors import UnsupportedError
from derivations.laws import Law
from derivations.symbols import fraction
from numerics.laws.profile import Profile, approximately, profile_of
from numerics.precision import ball, log_size, working_precision
from numerics.routes import Decline
from numerics.service import ServiceTransform

_MOST_SERVICES = 2000
_MOST_ORDERS = 70


class Term(NamedTuple):
    """The term exp(−s·position)·(frequency/s)^order of an LST, and the log of its coefficient."""

    position: Fraction
    order: int
    log_size: float


@dataclass(frozen=True)
class Roughness:
    """For a time that is made of services, in an M/G/1 queue.

    The LST's term with n services has the factor b(s)^n·(λ/s)^extra_order. Far in the tail,
    services have their law tilted by exp(tilt·t).
    """

    service: Law
    arrival_rate: Fraction
    tilt: Fraction = Fraction(0)
    extra_order: int = 0

    @cached_property
    def _profile(self) -> Profile:
        return profile_of(self.service)

    @cached_property
    def steps(self) -> tuple[Fraction, ...]:
        """The places where the service density jumps."""
        if not self._profile.has_known_kinks:
            if self.service.breakpoints:  # no other route may go on as if there were none
                raise UnsupportedError(
                    "this tail takes kinks only from a constant, or from a density of powers "
                    "times exponentials; simulate"
                )
            raise Decline("the density is not made of powers times exponentials")
        low, high = self.service.support
        return tuple(dict.fromkeys(fraction(end) for end in (low, high) if end.is_finite))

    @property
    def has_kinks(self) -> bool:
        return any(self.steps)

    @cached_property
    def unit(self) -> Fraction:
        """The time between ripples, at most. Frequencies are in units of its reciprocal."""
        if self._profile.terms and self.service.support[1].is_infinite:
            return self.steps[0] + max(term.scale(self.tilt) for term in self._profile.terms)
        return self.steps[-1] or approximately(self.service.mean)

    @cached_property
    def _rate(self) -> float:
        return float((self.arrival_rate + self.tilt) * self.unit)

    @cached_property
    def _ripple_decay(self) -> float:
        """How fast, per service, everything from the first ripple's frequency upward fades."""
        transform, lowest = ServiceTransform(self.service), 1.5 * math.pi
        with working_precision(80):
            real, unit = -ball(self.tilt), ball(self.unit)
            sizes = (transform(acb(real, lowest * (1 + k / 8) / unit)) for k in range(24))
            return -max(log_size(size / transform(real)) for size in sizes)

    def has_faded(self, at: Fraction, depth: float) -> bool:
        """Whether the kinks and ripples near `at` are below exp(−depth)."""
        return self._ripple_decay > 0 and at / self.unit - 2 > depth / self._ripple_decay

    def highest_frequency(self, at: Fraction, depth: float) -> float:
        """`at` times the largest Im s of a singularity that matters. Kinks are sized apart."""
        profile = self._profile
        if (self.has_kinks and not profile.is_damped) or profile.is_monotone:
            return 0.0
        if len(profile.terms) == 1:
            phases, rate = profile.terms[0].power + 1, profile.fastest_rate
            if phases > 3 and self.has_faded(at, depth):
                return 0.0
        elif profile.phases:
            phases, rate = Fraction(profile.phases[0]), profile.phases[1]
        else:  # terms of either sign may act as any number of phases
            phases, rate = Fraction(_MOST_SERVICES), 2 * profile.fastest_rate
        # They lie in the sector of a cycle of phases, and in the disc of the uniformised chain.
        damping = depth + float(min(self.tilt * at, Fraction(10**12)))
        events = float(min((rate + self.arrival_rate) * at, Fraction(10**30)))
        return min(damping / math.tan(math.pi / (phases + 1)), math.sqrt(2 * events * damping))

    def _kinks_around(self, at: Fraction) -> Iterator[Fraction]:
        """Sums of steps, among them the nearest on either side of `at`."""
        long = self.steps[-1]
        short = self.steps[0] or long
        for count in range(min(at // long, _MOST_SERVICES) + 2 if short < long else 1):
            below = count * long + max(0, (at - count * long) // short) * short
            yield from (below, below + short)

    def nearest_kink(self, at: Fraction) -> Fraction:
        """The distance to it."""
        return min(abs(kink - at) for kink in self._kinks_around(at))

    def next_kink(self, at: Fraction) -> Fraction:
        return min(kink for kink in self._kinks_around(at) if kink > at)

    def terms(
        self, low: Fraction, high: Fraction, frequency: float, least: float
    ) -> Iterator[tuple[Term, ...]]:
        """For each kink between `low` and `high`, its terms down to the size exp(least).

        A series that does not get that small ends with a term of infinite size.
        """
        per_service, order_per_service = self._per_service(frequency)
        if per_service >= 0 and len(self.steps) > 1:
            yield (Term(low, 0, math.inf),)
            return
        first = max(0, math.ceil(low / self.steps[-1]))
        last = high // self.steps[0] if self.steps[0] else math.inf
        for count in range(first, first + _MOST_SERVICES):
            size = count * per_service + self.extra_order * math.log(self._rate / frequency)
            if count > last or size < least:
                return
            order = count * order_per_service + self.extra_order
            for position, log_share in self._sums(count, low, high):
                if size + log_share >= least:
                    yield self._series(Term(position, order, size + log_share), frequency, least)
        yield (Term(low, 0, math.inf),)

    def _per_service(self, frequency: float) -> tuple[float, int]:
        if self.service.atoms:
            return 0.0, 0
        if len(self.steps) == 1:
            height = float(self._profile.jump * self.unit)
            return math.log(height / math.hypot(height, frequency)), 1
        height = float(self.unit * (2 * self._profile.jump + self.tilt))
        return math.log(height / frequency), 1

    def _sums(self, count: int, low: Fraction, high: Fraction) -> Iterator[tuple[Fraction, float]]:
        """The sums of `count` steps, each with the log of its share of the term."""
        start = count * self.steps[0]
        if len(self.steps) == 1:
            yield start, 0.0
            return
        width = self.steps[1] - self.steps[0]
        for k in range(max(0, math.ceil((low - start) / width)), count + 1):
            if start + k * width > high:
                return
            yield start + k * width, math.log(math.comb(count, k)) - count * math.log(2)

    def _series(self, leading: Term, frequency: float, least: float) -> tuple[Term, ...]:
        pole = self._rate + float(self.unit * self._profile.log_slope)
        # The LST of a density with a branch point has a divergent expansion in 1/s.
        distance = self._profile.branch_distance
        branch = float(self.unit / distance) if distance else 0.0
        found = [leading]
        for k in range(_MOST_ORDERS):
            growth = pole * (max(leading.order, 1) + k) / (k + 1) + k * branch
            size = found[-1].log_size + math.log(growth / frequency)
            if size < least:
                return tuple(found)
            found.append(Term(leading.position, leading.order + k + 1, size))
        return (*found, Term(leading.position, 0, math.inf))
