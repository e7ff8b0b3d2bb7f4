"""The averaged transform along a whole Bromwich line, for gamma, Lomax and Pareto service.

For large τ, 1/v is about lead·exp(θτ), with θ the principal root of κ(θ) = s. The mean of that
term's reciprocal is β(θ)/lead, in closed form. Only the rest is integrated, from the values of W₂
that `bands` and `method_of_steps` give for all s at once. It needs a bound on the height of the
other roots, which is known for these three laws, and s right of minus the decay rate.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from flint import acb, arb

from derivations.symbols import rational
from numerics.laws.profile import plain_power
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.queues.ps.averaging.bands import Band, Interpolant, Pole, Product, SizeBands
from numerics.queues.ps.averaging.gauss import SizeAverage
from numerics.queues.ps.averaging.method_of_steps import MethodOfSteps, Step
from numerics.queues.ps.averaging.stepped_kernel import SteppedKernel
from numerics.queues.ps.given_size.transform import Sides
from numerics.queues.ps.kernels.base import Kernel
from numerics.queues.ps.law_values import law_value
from numerics.queues.ps.quadrature import Panel
from numerics.queues.ps.traffic import Traffic


class BandedAverage(SizeAverage):
    """It needs the absolute error `floor`, and points right of minus the decay rate."""

    @cached_property
    def _bands(self) -> SizeBands:
        return SizeBands(self.traffic)

    @cached_property
    def _for_moments(self) -> Kernel | None:
        return SteppedKernel(self.traffic, self.density) if self.low else None

    def _kinks(self, bits: int) -> list[Fraction]:
        """The kink at the kth multiple is in the derivative of order 2k + 2."""
        return [kink * k for kink in self.traffic.kinks for k in range(1, bits // 9 + 3)]

    def lst_at(self, at: acb, bits: int) -> acb:
        """To a relative accuracy, taking its size from that of the principal root's term."""
        with working_precision(bits + 200):
            level = log_size(_Line(self, self._bands, self._bands.poles([at]), 0).leading()[0])
        return self.lst([at], bits, min(0.0, level) - bits * LOG_2 - 2)[0]

    def lst(self, points: Sequence[acb], bits: int, floor: float = -math.inf) -> list[acb]:
        return self._lst(points, bits, floor, None)

    def lst_until(self, time: float, points: Sequence[acb], bits: int, floor: float) -> list[acb]:
        """That of a function which equals the law until `time`, for a law that starts at a > 0.

        What the principal root's term leaves of the conditional LST is delayed by twice the size.
        """
        return self._lst(points, bits, floor, self.low * max(2, math.ceil(time / 2 / self.low)))

    def _lst(
        self, points: Sequence[acb], bits: int, floor: float, largest: Fraction | None
    ) -> list[acb]:
        idle = float(1 - self.traffic.load())
        slowest = min(float(abs(point)) for point in points) * self.traffic.mean * idle**2
        with working_precision(bits + 80 + 2 * math.log2(1 + 1 / slowest)):
            poles = self._bands.poles(points)
            line = _Line(self, self._bands, poles, floor)
            found = self._integral(line.rows, bits, line.fastest, floor, line.frequency, largest)
            return [a + b for a, b in zip(found, line.known_means(), strict=True)]


class _Line:
    """The conditional LSTs, less two exponentials in the size whose means are known.

    The principal root's term leaves a rest that fades twice as fast. The other exponential makes
    that rest vanish at the size 0, where the density may be singular.
    """

    def __init__(
        self, average: SizeAverage, bands: SizeBands, poles: list[Pole], floor: float
    ) -> None:
        self._average, self._bands, self._poles, self._floor = average, bands, poles, floor
        self._traffic: Traffic = average.traffic
        self._products: dict[Band, Product | Interpolant | Step] = {}
        sides, self._sides = Sides(self._traffic, "sojourn"), []
        for at, root, residue in poles:
            top, level, slope, weight = sides.in_w2(at)
            self._sides.append(
                [v / top for v in (level, slope, weight, weight * residue / root**2)]
            )
        self.fastest = max(float(abs(pole.root)) for pole in poles)
        self._highest = max(abs(float(pole.root.imag)) for pole in poles)
        self._growth = min(float(pole.root.real) for pole in poles)
        self._weight = max(log_size(side[2]) for side in self._sides)
        self._pace = max(self.fastest, 1 / self._traffic.mean)
        self._fade = Fraction(2) ** round(math.log2(self._pace)) if self._traffic.is_rough else 0

    def frequency(self, size: float) -> float:
        """The nth delay oscillates n times as fast, and near the smallest size they fade slowly."""
        if not (term := plain_power(self._traffic.law)):
            return 2.2 * self.fastest
        # Each delay brings the factor λ·E(B − τ)⁺·exp(−pτ).
        least, index = float(term.reach), float(-1 - term.power)
        ratio = float(self._traffic.load()) / index * (least / size) ** (index - 1)
        fading = self._growth * size - math.log(ratio) + float(self._traffic.rate) * size / 2
        return max(2.6 * self.fastest, -0.7 * self._floor / fading * self._highest)

    def leading(self) -> list[acb]:
        """The means of the principal root's terms. At the root, λ·β is p − q."""
        rate = ball(self._traffic.rate)
        pairs = zip(self._poles, self._sides, strict=True)
        return [
            (self._traffic.pole(at) - root) / (rate * lead) for (at, root, _), (*_, lead) in pairs
        ]

    def known_means(self) -> list[acb]:
        law = self._traffic.law
        start = law_value(law.lst(rational(self._fade)), law) if self._fade else 0
        pairs = zip(self.leading(), self._sides, strict=True)
        return [mean + (1 - 1 / lead) * start for mean, (*_, lead) in pairs]

    def _depth(self, band: Band) -> float:
        """An error in W₂ reaches the integral through the mass, and over the square of 1/v."""
        ends = (band.low, math.sqrt(band.low * band.high), band.high, self._traffic.mean)
        inside = (size for size in ends if band.low <= size <= band.high)
        with working_precision(64):
            mass = max(log_size(self._average.density(arb(size)) * size) for size in inside)
        growth = 2 * min(self._growth * band.low, self._growth * band.high)
        weight = self._weight + 2 * math.log(band.high)
        return max(12.0, 3 - self._floor + mass + weight - growth)

    def _band(self, size: arb) -> Band:
        value, least = float(size), float(self._average.low)
        power = math.floor(math.log2(value))
        if least:
            ratio = size / ball(self._average.low)
            delays = int(ratio.mid().floor().unique_fmpz())
            low = least * 2 ** (delays.bit_length() - 1)
            # Far enough out, only a few of the roots that the delay brings still count.
            if self._depth(Band(low, 2 * low)) * least < 5 * low:
                return Band(low, 2 * low)
            return Band(least * delays, least * (delays + 1), delays)
        small = math.floor(math.log2(2 / self._pace))
        if power < small:
            top = small - 8 * ((small - 1 - power) // 8)
            return Band(2.0 ** (top - 8), 2.0**top)
        return Band(2.0**power, 2.0 ** (power + 1))

    @cached_property
    def _steps(self) -> MethodOfSteps:
        least = float(self._average.low)
        depth = self._depth(Band(least, 2 * least))
        return MethodOfSteps(self._traffic, self._average.density, self._poles, depth)

    def _product(self, band: Band) -> Product | Interpolant | Step:
        if band.delays:
            return self._steps[band.delays]
        product = self._bands.product(band, self._poles, self._depth(band))
        return product.interpolated(band) if band.high <= 2 * band.low else product

    def rows(self, _: Kernel, panel: Panel) -> list[list[acb]]:
        rows: list[list[acb]] = [[] for _ in self._poles]
        for band, group in groupby(panel.sizes, self._band):
            if band not in self._products:
                self._products[band] = self._product(band)
            for row, part in zip(rows, self._within(band, list(group)), strict=True):
                row += part
        return rows

    def _within(self, band: Band, sizes: list[arb]) -> list[list[acb]]:
        sums, errors = self._products[band].times(sizes)
        masses = [self._average.density(size) for size in sizes]
        fades = [(-ball(self._fade) * size).exp() if self._fade else arb(0) for size in sizes]
        rows = []
        with working_precision((max(0, -2 * self._growth * band.high) - self._floor) / LOG_2 + 50):
            for pole, sides, shares, error in zip(
                self._poles, self._sides, sums, errors, strict=True
            ):
                (level, slope, weight, lead), root, row = sides, pole.root, []
                if not band.delays:  # the pole's inverse is lead·(exp(root·τ) − 1 − root·τ)
                    level, slope = level - lead, slope - lead * root
                level, start, one = widened(level, abs(weight) * error), 1 - 1 / lead, acb(1)
                for size, share, mass, fade in zip(sizes, shares, masses, fades, strict=True):
                    main = lead * (root * size).exp()
                    rest = level + slope * size + weight * share
                    if band.delays:
                        value = one / rest - one / main
                    else:
                        value = -rest / (main * (main + rest))
                    row.append((value - start * fade) * mass)
                rows.append(row)
        return rows
