"""A Bromwich sum with Richardson's extrapolation, for kinks at the multiples of one spacing.

The period is a multiple of the spacing, so every delay repeats after one block of nodes. A smooth
window hides the strong kinks far before x. Moving it up by a block then adds one harmonic of the
kinks near x, which is exp(2πi·m·x/spacing) times a series in 1/s. That series is fitted to the last
harmonics and summed to infinity, so x may lie on a kink. The sums are values of Lerch's
transcendent. The error is the change when the fit loses an order or its last harmonic; it stays
large on a jump, and where too few harmonics are affordable.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from flint import acb, acb_mat, arb

from numerics.precision import ball, widened

_MOST_ORDER = 12


@dataclass
class RichardsonLine:
    """For times near `centre`, if the function stays below exp(−twist·t). It keeps its values."""

    centre: Fraction
    spacing: Fraction
    twist: float
    depth: float
    points: list[acb] = field(default_factory=list)
    values: list[acb] = field(default_factory=list)

    @cached_property
    def block(self) -> int:
        return math.ceil(2 * self.centre / self.spacing)

    @cached_property
    def _period(self) -> Fraction:
        return self.block * self.spacing

    @cached_property
    def _lift(self) -> float:
        lift = self.depth + 2
        return lift + 4 * (abs(lift - self.twist * float(self._period)) < 2)  # keeps off s = 0

    @property
    def log_error(self) -> float:
        """What the transform's values may be off by. The fit magnifies it."""
        return -1.5 * self._lift - 4

    @cached_property
    def _blur(self) -> float:
        """In nodes. It is wider than the first kink needs, to hide the ones between as well."""
        return 0.9 * math.sqrt(-self.log_error)

    @cached_property
    def _half(self) -> int:
        return math.ceil(self._blur * math.sqrt(-self.log_error))

    @property
    def _horizon(self) -> float:
        """After this time, the window and the line's damping leave less than exp(−depth)."""
        return float(1.03 * self.centre + self._period / 4)

    def count(self, blocks: int) -> int:
        return 2 * self._half + blocks * self.block

    def point(self, index: float) -> acb:
        period = ball(self._period)
        return acb(self._lift / period - self.twist, 2 * arb.pi() * index / period)

    def extend(
        self, blocks: int, transform: Callable[[list[acb], float, float], list[acb]]
    ) -> None:
        """The last values may have been too rough for any weight but the window's end."""
        if self.count(blocks) > len(self.points):
            rough = arb(self.log_error + 6).exp()
            kept = len(self.values)
            while (
                kept > max(0, len(self.values) - self._half) and self.values[kept - 1].rad() > rough
            ):
                kept -= 1
            points = [self.point(k).mid() for k in range(kept, self.count(blocks))]
            self.values[kept:] = transform(points, self.log_error, self._horizon)
            self.points[kept:] = points

    def total(self, terms: list[acb], at: Fraction, power: int) -> arb:
        """The inverse at x from the terms transform·exp(s·x), which fall like 1/s^power."""
        blocks, edge = (len(terms) - self.count(0)) // self.block, 2 * self._half
        window = [(arb(k - self._half) / self._blur).erfc() / 2 for k in range(edge)]
        sums = []
        for start in range(0, (blocks + 1) * self.block, self.block):
            faded = (w * term for w, term in zip(window, terms[start : start + edge], strict=True))
            sums.append((sum(terms[:start]) + sum(faded) - terms[0] / 2) * 2 / ball(self._period))
        # The middle of block m is at s = i·(first + m) in units of the harmonics' distance.
        first = self.point(self._half + self.block / 2) * ball(self.spacing) / acb(0, 2 * arb.pi())
        return _limit(sums, first, at / self.spacing % 1, power)


def _limit(sums: list[acb], first: acb, phase: Fraction, power: int) -> arb:
    """The fit that changes least when it loses an order, or its last harmonic.

    The sums are complex, so a change does not vanish just because a ripple passes through 0 at x.
    """
    harmonics = [after - before for before, after in pairwise(sums)]
    last, turn = len(harmonics), acb(2 * ball(phase)).exp_pi_i()
    # What falls like 1/m^k has up to m/k times its last change still to come.
    still = 2 * abs(first + last).mid()
    best = widened(sums[-1].real, still * max(abs(value.mid()) for value in harmonics[-2:]))
    if not phase and power == 1:  # a jump, which has no value unless it is negligible
        return best
    shapes: list[list[acb]] = []
    tails: list[acb] = []
    lower = sums[-1]
    for order in range(1, min(last, _MOST_ORDER + 1)):
        exponent = power + order - 1
        shapes.append([turn**m / (first + m) ** exponent for m in range(last)])
        tails.append(turn**last * _lerch(phase, exponent, first + last))
        earlier = [tail + shape[-1] for tail, shape in zip(tails, shapes, strict=True)]
        fine = sums[-1] + _fitted(harmonics, shapes, tails)
        coarse = sums[-2] + _fitted(harmonics[:-1], shapes, earlier)
        change = still / order * abs((fine - coarse).mid()) + 2 * abs((fine - lower).mid())
        found, lower = widened(fine.real, change), fine
        if found.rad() < best.rad():
            best = found
    return best


def _fitted(harmonics: list[acb], shapes: list[list[acb]], tails: list[acb]) -> acb:
    """The tail of the combination of shapes that passes through the last harmonics."""
    start, stop = len(harmonics) - len(shapes), len(harmonics)
    matrix = acb_mat([shape[start:stop] for shape in shapes])
    weights = matrix.solve(acb_mat([[tail] for tail in tails]), nonstop=True).entries()
    return sum((w * value for w, value in zip(weights, harmonics[start:], strict=True)), acb(0))


def _lerch(phase: Fraction, exponent: int, start: acb) -> acb:
    """Σ exp(2πi·m·phase)/(start + m)^exponent over m ≥ 0."""
    if not phase:
        return acb(exponent).zeta(start)
    turn = acb(2 * ball(phase)).exp_pi_i()
    if exponent == 1:
        return turn.hypgeom_2f1(1, start, start + 1, abc=True) / start
    return turn.lerch_phi(exponent, start)
