"""Where the sojourn time's distribution has kinks, and how far out in frequency they matter.

An inversion that stops short of a ripple settles on wrong digits, so this is sized beforehand.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from flint import acb

from derivations.errors import UnsupportedError
from derivations.laws import LAWS, Gamma, PhaseType
from derivations.laws.heavy import PowerTailed
from numerics.precision import INFINITY, ball, log_size, working_precision
from numerics.preemptive.given_size import GivenSize, Sojourn
from numerics.roughness import Roughness

_RUNGS, _RATIO = 64, 1.19  # the ladder of frequencies on which the work's transform is sampled
_RATE_PER_CELL = 12


class Kinks:
    """Times count from the least sojourn time. Frequencies are in radians per such time."""

    def __init__(self, sojourn: Sojourn) -> None:
        self._sojourn, sizes = sojourn, sojourn.sizes
        if type(sizes.law) not in LAWS:
            raise UnsupportedError("this tail needs one of the named laws; use one, or simulate")
        ends = {sizes.low, sizes.high} - {0, INFINITY}
        if isinstance(sojourn, GivenSize) and sojourn.rule != "whole":
            ends = {min(end, sojourn.size) for end in (sizes.low, sizes.high)} - {0}
            if sojourn.discipline == "srpt" and sojourn.atom_step is None:
                ends |= {sojourn.size} if sojourn.size < sizes.high else set()
        self.steps: list[Fraction] = sorted(ends)

    @cached_property
    def cell(self) -> Fraction:
        """A length that divides every kink's place, and is short against the law's own rates."""
        sojourn, sizes = self._sojourn, self._sojourn.sizes
        fastest = 3 * sojourn.rate
        if sojourn.work is not None and sojourn.work.law == sizes.law:
            # A power tail is singular a short way before the start of each cell.
            fastest += sizes.fastest_rate * (4 if isinstance(sizes.law, PowerTailed) else 1)
        if not self.steps:
            return _RATE_PER_CELL / fastest / 4
        bottom = math.lcm(*(step.denominator for step in self.steps))
        common = Fraction(math.gcd(*(int(step * bottom) for step in self.steps)), bottom)
        return common / math.ceil(common * fastest / _RATE_PER_CELL)

    def clearance(self, after: Fraction) -> Fraction:
        """The distance to the nearest sum of steps, for planning."""
        if not self.steps:
            return after
        short, long = self.steps[0], self.steps[-1]
        rests = (after - count * long for count in range(min(after // long, 200) + 2))
        return min(min(rest % short, -rest % short) if rest > 0 else -rest for rest in rests)

    @cached_property
    def _twist(self) -> Fraction:
        return self._sojourn.twist(20) if self._sojourn.work else Fraction(0)

    @cached_property
    def _envelope(self) -> tuple[float, list[float]]:
        """In the twisted queue: the arrivals per longest step that bring work, and for each rung
        the log of the largest modulus from there on of their characteristic function."""
        sojourn, long = self._sojourn, self.steps[-1]
        with working_precision(200):
            real = -ball(self._twist)
            idle = 0
            if sojourn.work and sojourn.work.rule == "dropped":
                idle = sojourn.sizes.tail(sojourn.delay)
            whole = sojourn.ahead(real)[0] - idle
            points = (acb(real, 1.5 * math.pi * _RATIO**k / ball(long)) for k in range(_RUNGS))
            sizes = [log_size((sojourn.ahead(point)[0] - idle) / whole) for point in points]
            arrivals = float(whole * ball(sojourn.rate * long))
        return arrivals, [min(size, 0.0) for size in accumulate(sizes[::-1], max)][::-1]

    def quiet_frequency(self, after: Fraction, depth: float) -> float:
        """Beyond which the kinks near this time are below exp(−depth): 0 if all of them are."""
        if not self.steps:
            return 0.0
        if self._sojourn.work is None or after > 10**200 * self.steps[-1]:
            return math.inf
        arrivals, sizes = self._envelope
        steps = float(after / self.steps[-1])
        for rung, size in enumerate(sizes):
            if (steps - 2) * max(-size, -arrivals * math.expm1(size)) > depth:
                return 1.5 * math.pi * _RATIO**rung * steps if rung else 0.0
        return math.inf

    def least_frequency(self, after: Fraction, depth: float) -> float:
        """What a sum must take in before its changes say anything about its error."""
        sojourn = self._sojourn
        ringing, law = 0.0, sojourn.sizes.law
        if (
            sojourn.work is not None
            and sojourn.work.law == law
            and isinstance(law, Gamma | PhaseType)
        ):
            # A cut law may be twisted past the rate of the whole one.
            tilt = min(self._twist, sojourn.sizes.abscissa * 9 / 10)
            ringing = 1.5 * Roughness(law, sojourn.rate, tilt).highest_frequency(after, depth + 15)
        quiet = self.quiet_frequency(after, depth)
        if not quiet:
            return ringing
        # A step far below the mean size is too rare to leave a ripple of its own.
        step = min(g for g in self.steps if 4 * g >= min(sojourn.sizes.mean, self.steps[-1]))
        return max(ringing, min(quiet, 4 * math.pi * float(min(after / step, Fraction(10**30)))))
