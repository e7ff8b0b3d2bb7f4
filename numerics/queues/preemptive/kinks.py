"""Where the sojourn time's distribution has kinks, and how far out in frequency they matter.

An inversion that stops short of a ripple settles on wrong digits, so this is sized beforehand.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, count

import sympy as sp
from flint import acb

from derivations.errors import UnsupportedError
from derivations.exact import common_step
from numerics.inversion.fitted_window import Power, View
from numerics.precision import INFINITY, ball, log_size, working_precision
from numerics.queues.preemptive.given_size import GivenSize, Sojourn
from numerics.queues.preemptive.path import has_known_kinks, power_at_zero
from numerics.roughness import Roughness

_RUNGS, _RATIO = 64, 1.19  # the ladder of frequencies on which the work's transform is sampled
_RATE_PER_CELL = 12
_MOST_KINKS = 2000  # to look at in one window
_MOST_SHORTS = 60


class Kinks:
    """Times count from the least sojourn time. Frequencies are in radians per such time.

    Sizes are relative to a tail that decays at the given `rate`.
    """

    def __init__(self, sojourn: Sojourn, rate: Fraction) -> None:
        self._sojourn, self._rate, sizes = sojourn, rate, sojourn.sizes
        if not has_known_kinks(sizes.law):
            raise UnsupportedError(
                "this tail needs a density of powers times exponentials; simulate"
            )
        ends = {sizes.low, sizes.high} - {0, INFINITY}
        if isinstance(sojourn, GivenSize):
            ends = {min(end, sojourn.size) for end in (sizes.low, sizes.high)} - {0}
            if sojourn.discipline == "srpt" and sojourn.atom_step is None:
                ends |= {sojourn.size} if sojourn.size < sizes.high else set()
        self.steps: list[Fraction] = sorted(ends)
        self._is_averaged = not isinstance(sojourn, GivenSize)
        # Under FB the jobs of the least size have atoms, which leave kinks in the average.
        is_capped = self._is_averaged and sojourn.rule == "capped"
        self._atom_step = (sizes.low or None) if is_capped else sojourn.atom_step
        work = sojourn.work
        self.is_rough = sizes.is_rough_at_zero and work is not None and work.law == sizes.law

    @cached_property
    def cell(self) -> Fraction:
        """A length that divides every kink's place, and is short against the law's own rates."""
        sojourn, sizes = self._sojourn, self._sojourn.sizes
        fastest = 3 * sojourn.rate
        if sojourn.work is not None and sojourn.work.law == sizes.law:
            # A power tail is singular a short way before the start of each cell.
            fastest += sizes.fastest_rate * (4 if sizes.law.mgf_abscissa == 0 else 1)
        if not self.steps:
            return _RATE_PER_CELL / fastest / 4
        common = common_step(self.steps)
        return common / math.ceil(common * fastest / _RATE_PER_CELL)

    def clearance(self, after: Fraction) -> Fraction:
        """The distance to the nearest sum of steps, for planning."""
        if not self.steps:
            return after
        short, long = self.steps[0], self.steps[-1]
        after += self._sojourn.delay * self._is_averaged
        rests = (after - n * long for n in range(min(after // long, 200) + 2))
        return min(min(rest % short, -rest % short) if rest > 0 else -rest for rest in rests)

    @cached_property
    def _twist(self) -> Fraction:
        return self._sojourn.twist(20) if self._sojourn.work else Fraction(0)

    @cached_property
    def _atoms_fade(self) -> float:
        """The log of the factor by which the least size's atoms fall behind the tail, per step."""
        if not (self._is_averaged and self._sojourn.rule == "capped" and self._atom_step):
            return math.inf
        with working_precision(200):
            load = ball(self._sojourn.rate * self._atom_step)
            return max(0.0, float(load - 1 - load.log() - ball(self._rate * self._atom_step)))

    def _atoms_depth(self, steps: float) -> float:
        """The log of the factor by which they are behind after this many steps: Borel's law."""
        return (steps - 2) * self._atoms_fade + 1.5 * math.log(steps) if steps > 2 else 0.0

    @cached_property
    def _fades(self) -> list[float]:
        """For each rung, the log of the factor by which kinks fade there, per longest step.

        It rests on the characteristic function of the arrivals that bring work, in the twisted
        queue: its largest modulus from that rung on.
        """
        if self._sojourn.work is None:
            return [0.0]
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
        largest = [min(size, 0.0) for size in accumulate(sizes[::-1], max)][::-1]
        return [max(-size, -arrivals * math.expm1(size)) for size in largest]

    def quiet_frequency(self, after: Fraction, depth: float) -> float:
        """Beyond which the kinks near this time are below exp(−depth): 0 if all of them are."""
        if not self.steps:
            return 0.0
        if self._sojourn.work is None or after > 10**200 * self.steps[-1]:
            return math.inf
        steps = float(after / self.steps[-1])
        if self._atoms_fade < math.inf and self._atoms_depth(float(after / self.steps[0])) < depth:
            return math.inf
        for rung, fade in enumerate(self._fades):
            if (steps - 2) * fade > depth:
                return 1.5 * math.pi * _RATIO**rung * steps if rung else 0.0
        return math.inf

    def least_frequency(self, after: Fraction, depth: float) -> float:
        """What a sum must take in before its changes say anything about its error."""
        sojourn = self._sojourn
        ringing, law = 0.0, sojourn.sizes.law
        if sojourn.work is not None and sojourn.work.law == law and 0 < law.mgf_abscissa < sp.oo:
            # A cut law may be twisted past the rate of the whole one.
            tilt = min(self._twist, sojourn.sizes.abscissa * 9 / 10)
            ringing = 1.5 * Roughness(law, sojourn.rate, tilt).highest_frequency(after, depth + 15)
        quiet = self.quiet_frequency(after, depth)
        if not quiet:
            return ringing
        # A step far below the mean size is too rare to leave a ripple of its own.
        step = min(g for g in self.steps if 4 * g >= min(sojourn.sizes.mean, self.steps[-1]))
        return max(ringing, min(quiet, 4 * math.pi * float(min(after / step, Fraction(10**30)))))

    def powers(self, shift: Fraction, view: View) -> Iterator[Power]:
        """The LST's terms that show in the view, with guesses at their sizes.

        There is no end to them if the view's frequency is too low.
        """
        if not self.steps:
            return
        sojourn, sizes = self._sojourn, self._sojourn.sizes
        short, long = self.steps[0], self.steps[-1]
        turns = float(min(view.frequency * long, Fraction(10**100)))
        rung = math.floor(math.log(max(turns / (1.5 * math.pi), 1), _RATIO))
        fade = self._fades[min(rung, len(self._fades) - 1)] if turns > 1.5 * math.pi else 0.0
        rate = shift + 2 * sojourn.rate + 1 / long
        if sojourn.work is not None and sojourn.work.law == sizes.law and not sizes.law.atoms:
            rate += sizes.fastest_rate or 1 / (sizes.high - sizes.low)
        ratio = float(min(rate / view.frequency, Fraction(1)))  # of one order to the one before
        # A step is a jump in the work's density, which adds an order, or else an atom.
        is_steep = long != self._atom_step, short != self._atom_step
        start = sojourn.delay * self._is_averaged
        for looked, (longs, shorts, ahead) in enumerate(self._near(view, start)):
            if looked > _MOST_KINKS:
                yield from (Power(view.at, Fraction(k), 0.0) for k in count())
            size = min(longs, 2) * is_steep[0] * math.log(ratio) - max(longs - 2, 0) * fade
            if shorts:
                size += math.lgamma(longs + shorts + 1) - math.lgamma(longs + 1)
                size -= math.lgamma(shorts + 1)
                size += shorts * math.log(ratio) if is_steep[1] else -self._atoms_depth(shorts)
            elif short == long and self._atoms_fade < math.inf:
                size = max(size, -self._atoms_depth(longs))
            size, order = min(size, 0.0), longs * is_steep[0] + shorts * is_steep[1]
            room = size - view.floor(ahead)
            if room > 0 and (place := longs * long + shorts * short - start) > 0:
                for more, drop in self._series(room, ratio, longs + shorts, turns):
                    yield Power(place, order + more, size + drop)

    def _near(self, view: View, start: Fraction) -> Iterator[tuple[int, int, float]]:
        """How many of each step lead to a kink in view, and the reaches by which x is past it."""
        short, long = self.steps[0], self.steps[-1]
        middle = view.at + start
        lengths = float(short / view.reach), float(long / view.reach)
        if short == long:
            nearest = middle // long
            past, most = float((middle - nearest * long) / view.reach), int(1 / lengths[1]) + 1
            for k in range(max(-most, -nearest), most + 1):
                yield nearest + k, 0, past - k * lengths[1]
            return
        most = (middle + view.reach) // long
        rest = float((middle - most * long) / view.reach)
        # Each short step makes a kink rarer, unless it is an atom.
        limit = _MOST_KINKS if short == self._atom_step else _MOST_SHORTS + most
        for longs in range(most, -1, -1):
            past = rest + (most - longs) * lengths[1]
            if (first := max(0, math.ceil((past - 1) / lengths[0]))) > limit:
                return
            for shorts in range(first, min(int((past + 1) / lengths[0]), limit) + 1):
                yield longs, shorts, past - shorts * lengths[0]

    def _series(
        self, room: float, ratio: float, steps: int, turns: float
    ) -> Iterator[tuple[Fraction, float]]:
        """One kink's further orders, and how far below its first each lies, down to −`room`."""
        sizes = self._sojourn.sizes
        # A density with a power in it has derivatives that grow as factorials.
        near = float(self.steps[-1] / self.steps[0]) / turns
        near *= self.is_rough or sizes.law.mgf_abscissa == 0
        shape = power_at_zero(sizes) + 1 if self.is_rough else Fraction(0)
        for roots in range(shape.denominator):
            drop = roots * shape * math.log(ratio)
            drop += math.log(math.comb(steps + roots, roots))
            if drop < -room:
                return
            for whole in count():
                if drop < -room:
                    break
                yield roots * shape + whole, drop
                drop += math.log(min(1.0, ratio * (1 + steps / (whole + 1)) + whole * near))
