"""The distribution given the size, from whole values of the LST: its delays are left in.

| Method | Idea | Fails |
|---|---|---|
| first pole | Cramér's asymptote α·exp(−γx), with a bound on the rest | while other poles count |
| truncated Bromwich sum | Stops below the poles that atoms cause | while the atoms count |
| Bromwich sum between kinks | A window that no kink falls into | on or next to a kink |
| piecewise series | A polynomial between neighbouring kinks | off a lattice of kinks |

The sums are exponentially twisted by Chernoff's exponent, which keeps their error relative. The
first pole is 4 times as fast as a Bromwich sum (M/E2/1, τ = 2, x = 300), and the piecewise series
reaches deep tails at low loads that the others decline.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property, partial

from flint import acb, arb, ctx

from derivations.exact import common_step
from numerics.budget import budget
from numerics.inversion.contours import WindowedLine, rounded_up, with_error
from numerics.inversion.piecewise import PiecewiseSeries, classes_for
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.queues.ps.given_size.argument_principle import PoleCounter
from numerics.queues.ps.given_size.atoms import Atoms
from numerics.queues.ps.given_size.delay_series import Delays
from numerics.queues.ps.given_size.transform import SizedTransform
from numerics.routes import Decline

_MOST_TERMS = {"root-sum": 40_000, "finite-sum": 60_000, "contour": 5000, "line": 1500}
_NOT_FADED = "the atoms and kinks have not faded by x"


class Tails:
    """Densities count in units of the size τ wherever their logarithm is compared."""

    def __init__(self, transform: SizedTransform, atoms: Atoms) -> None:
        self._transform, self._atoms = transform, atoms
        self._size, self._counter = float(transform.size), PoleCounter(transform)
        self._log_mgfs: dict[float, float] = {}
        self._constant: dict[int, arb] = {}
        self._pieces: dict[tuple[str, float], tuple[int, PiecewiseSeries]] = {}
        self._too_far = math.inf  # a distance from the axis within which a second pole lies

    @cached_property
    def rate(self) -> float:
        return float(self._transform.decay_rate(40))

    def _log_mgf(self, twist: float) -> float:
        if twist not in self._log_mgfs:
            with working_precision(80):
                top, bottom = self._transform.accurate(acb(-twist), 8) if twist else (1, 1)
                self._log_mgfs[twist] = log_size(acb(top) / bottom)
        return self._log_mgfs[twist]

    def chernoff(self, measure: str, at: Fraction) -> tuple[float, float]:
        """A twist η, and log E exp(η(X − x)): a bound on the tail, and a guess at the rest."""
        ladders = []
        if measure != "cdf" and self.rate * at > 4:
            ladders.append([self.rate * (1 - 0.6**k) for k in range(1, 50)])
        if measure != "sf" and self._transform.traffic.rate * self._transform.size > 4:
            ladders.append(
                [
                    -(2.0**k) / self._size
                    for k in range(int(math.log2(self._size / self._transform.traffic.mean)) + 5)
                ]
            )
        best = (0.0, 0.0)
        for ladder in ladders:
            for twist in ladder:
                level = self._log_mgf(twist) - twist * float(at)
                if not level < best[1] - 0.2 * (twist != ladder[0]):
                    break
                best = (twist, level)
        return best

    def _log_atoms(self, measure: str, at: Fraction, left: float) -> float:
        scale = math.log(self._counter.top(left) * self._size) if measure == "pdf" else 0.0
        return self._atoms.log_largest_near(at) + scale + 2

    def _log_remainder(
        self, measure: str, at: Fraction, left: float, low: float, poles: int
    ) -> float:
        survey = self._counter.survey(left, low)
        if survey is None or survey.poles != poles:
            return math.inf
        size = survey.log_density + math.log(self._size) if measure == "pdf" else survey.log_tail
        return max(size - left * float(at), self._log_atoms(measure, at, left)) + 1

    def has_faded(self, measure: str, at: Fraction, level: float, frequency: float) -> bool:
        """Whether all that oscillates faster than `frequency` is below exp(level) at x."""
        if at < 2 * self._transform.size:
            return False
        left = (7 - level) / (float(at) - self._size)
        if self._log_atoms(measure, at, left) > level:
            return False
        return self._log_remainder(measure, at, left, frequency, 0) < level

    def by_first_pole(self, measure: str, at: Fraction, bits: int, hopeful: bool) -> arb:
        """The residue at −γ, once no other pole lies near enough to count.

        Unless `hopeful`, no count of the poles is begun that may well fail.
        """
        if at < 4 * self._transform.size:
            raise Decline(_NOT_FADED)
        depth, decayed = (bits + 2) * LOG_2, self.rate * float(at)
        wanted = -depth - decayed * (measure != "cdf")
        if measure == "pdf":
            wanted += min(0.0, math.log(self.rate * self._size))
        least = max(-wanted + 6 - decayed, 8) / (float(at) - self._size)
        if least * self._size > 6 or self._log_atoms(measure, at, least) > wanted:
            raise Decline(_NOT_FADED)
        # A wide gap serves many points of a curve, but may take in the next pole.
        unit = 1e-4 / self._size / (1 + self.rate * self._size)
        lefts = [left for left in self._counter.cleared() if left - self.rate >= least]
        if hopeful or (
            least * self._size < 0.3 and self._log_atoms(measure, at, 0) < wanted - depth
        ):
            lefts += [self.rate + rounded_up(least, unit, ratio) for ratio in (1.5, 1.5 ** (1 / 6))]
        for left in lefts:
            if left < self._too_far:
                if (log_error := self._log_remainder(measure, at, left, 0.0, 1)) < math.inf:
                    break
                self._too_far = left
        else:
            raise Decline("other poles still count at x")
        needed = 32 * ((bits + int(math.log2(2 + decayed))) // 32 + 1)
        with working_precision(needed + 30):
            constant = budget.kept(
                self._constant, needed, lambda: self._transform.tail_constant(needed)
            )
            rate = self._transform.decay_rate(needed)
            tail, error = constant * (-rate * ball(at)).exp(), arb(log_error).exp()
            if measure == "pdf":
                return widened(rate * tail, error / self._size)
            return widened(tail if measure == "sf" else 1 - tail, error)

    def by_truncated_bromwich(self, measure: str, at: Fraction, bits: int) -> arb:
        """A windowed Bromwich sum that stops below every pole which still counts."""
        if at < 1.2 * self._transform.size:
            raise Decline(_NOT_FADED)
        twist, level = self.chernoff(measure, at)
        depth, time = bits * LOG_2 + math.log(20 + abs(twist) * float(at)), float(at)
        wanted = level - 1.05 * depth
        arrivals = float(self._transform.traffic.rate) * self._size
        left = max((8 - wanted - arrivals) / (time - self._size), twist + depth / (4 * time))
        left = math.copysign(rounded_up(abs(left), 1e-9 / time, 1.03), left)
        if self._log_atoms(measure, at, left) < wanted:
            for low in (rounded_up(depth / time, 1e-9 / self._size, 2) * 5**k for k in range(5)):
                line = WindowedLine(-twist, low, min(time / 3, time - self._size), time, depth)
                if (
                    line.count() > self._most_terms
                    or low > 5 * self._counter.top(left) + depth / time
                ):
                    break
                if (log_error := self._log_remainder(measure, at, left, low, 0)) < wanted:
                    return self._summed(
                        line, measure, at, max(log_error + 0.05 * depth, level - depth)
                    )
        raise Decline(_NOT_FADED)

    def by_bromwich_between_kinks(self, measure: str, at: Fraction, bits: int) -> arb:
        """A windowed Bromwich sum whose window fits between the kinks on either side of x."""
        transform = self._transform
        size, traffic = transform.size, transform.traffic
        steps = [size, *(kink for kink in traffic.kinks if kink < size)]
        if len(steps) == 1:
            clear = min(at % size, -at % size)
        else:
            start = Fraction(0) if transform.variable == "other-delay" else size
            clear = min(abs(at - place) for place in Delays([start], steps, at + size).values)
        if clear * self._most_terms < at * bits:
            raise Decline("x is on or too near an atom or a kink")
        twist, level = self.chernoff(measure, at)
        depth = bits * LOG_2 + math.log(20 + abs(twist) * float(at))
        parts = traffic.below(size)
        flat = (parts.heights[1] if parts else 4 / traffic.mean) + float(traffic.rate) + abs(twist)
        line = WindowedLine(-twist, flat, float(clear), float(at), depth)
        if line.count() > self._most_terms:
            raise Decline("x is on or too near an atom or a kink")
        return self._summed(line, measure, at, level - depth)

    def by_pieces(self, measure: str, at: Fraction, bits: int) -> arb:
        """A polynomial between neighbouring kinks, where those lie on one lattice."""
        transform = self._transform
        size, traffic = transform.size, transform.traffic
        if traffic.is_rough and traffic.law.support[0] < size:
            raise Decline("the service density is not analytic at its ends")
        cell = common_step([size, *(kink for kink in traffic.kinks if kink < size)])
        cells = at // cell + 1
        if classes_for(cells) * (12 + bits // 4) > self._most_terms:
            raise Decline("x spans too many atoms and kinks for this route")
        twist = self.chernoff(measure, at)[0]
        bits += 6 + int(math.log2(2 + abs(twist) * float(at)))
        known = self._pieces.get((measure, twist))
        if known is None or known[0] < cells or known[1].bits < bits:
            sample = partial(self._twisted, measure, twist)
            known = cells, PiecewiseSeries(sample, cell, cells, bits, measure == "pdf")
            self._pieces = {(measure, twist): known}
        value = known[1](at, bits, lambda count, _: count < self._most_terms)
        with working_precision(bits + 60):
            scale = (arb(self._log_mgf(twist)) - twist * ball(at)).exp()
            return value * scale / (ball(size) if measure == "pdf" else 1)

    def _twisted(self, measure: str, twist: float, point: acb) -> acb:
        """The transform of the measure times exp(twist·t), scaled to a size of about 1."""
        with working_precision(2 * ctx.prec):
            at = (point - twist).mid()
        top, bottom = self._transform.accurate(at, ctx.prec)
        value = top / bottom * arb(-self._log_mgf(twist)).exp()
        if measure == "pdf":
            return value * ball(self._transform.size)
        return (value if measure == "cdf" else arb(-self._log_mgf(twist)).exp() - value) / at

    @property
    def _most_terms(self) -> int:
        return _MOST_TERMS[self._transform.kernel.name]

    def _summed(self, line: WindowedLine, measure: str, at: Fraction, log_error: float) -> arb:
        def lsts(points: list[acb]) -> list[acb]:
            sides = (self._transform.accurate(point, line.bits) for point in points)
            return [top / bottom for top, bottom in sides]

        with working_precision(line.bits + 20 + math.log2(2 + abs(line.edge) * float(at))):
            fine, coarse = line.sums(measure, ball(at), lsts)
            error = arb(log_error).exp() * (line.step * line.count() if measure == "pdf" else 1)
            return widened(with_error(2 * fine.real, 2 * coarse.real, line.gain), error)
