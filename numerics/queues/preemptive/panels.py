"""The panels of a path over sizes, with all that does not depend on s."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count, pairwise
from typing import Any

from flint import acb, acb_mat, acb_poly, arb, ctx

from numerics.panels import gauss_rule
from numerics.precision import INFINITY, Ball, ball, working_precision
from numerics.queues.decay.sizes import Sizes
from numerics.queues.preemptive.path import power_at_zero
from numerics.routes import Decline

_RATIO = 3  # of a panel's far end to its near one, which keeps a singularity at 0 far enough off


@dataclass(frozen=True)
class Stretch:
    """The sizes origin + (1 + i·slope)·scale·u^power, for u from `start` to `end`."""

    origin: Fraction
    slope: float
    start: Fraction
    end: Fraction
    scale: Fraction = Fraction(1)
    power: int = 1
    is_singular: bool = False  # at its start, so that Gauss's rule does no better than a fit

    def halves(self) -> tuple[Stretch, Stretch]:
        middle = (self.start + self.end) / 2
        return replace(self, end=middle), replace(self, start=middle, is_singular=False)

    def place(self, share: arb) -> tuple[acb, acb]:
        """The size this share of the way along, and its derivative in the share."""
        width, turn = ball(self.end - self.start), acb(1, self.slope) * ball(self.scale)
        u = ball(self.start) + width * share
        inner = turn * u ** (self.power - 1) if self.power > 1 else turn
        return ball(self.origin) + inner * u, inner * width * self.power


def stretches(
    sizes: Sizes, high: Any, slope: float, first: Fraction, last: Fraction
) -> Iterator[Stretch]:
    """From the least size to `high`, widening from `first` at one end and `last` at the other."""
    low = sizes.low
    reach = sizes.mean if high is INFINITY else (high - low) / (2 if slope else 1)

    def cuts(least: Fraction) -> list[Fraction]:
        found = [reach]
        while found[-1] > least:
            found.append(found[-1] / _RATIO)
        return found[::-1]

    rising = cuts(first)
    if sizes.is_rough_at_zero:
        shape = power_at_zero(sizes) + 1
        power = min(shape.denominator, max(12, math.ceil(16 / shape)))
        is_singular = power != shape.denominator
        yield Stretch(low, slope, Fraction(0), Fraction(1), rising[0], power, is_singular)
    else:
        yield Stretch(low, slope, Fraction(0), rising[0])
    yield from (Stretch(low, slope, a, b) for a, b in pairwise(rising))
    if high is INFINITY:
        yield from (
            Stretch(low, slope, reach * _RATIO**k, reach * _RATIO ** (k + 1)) for k in count()
        )
    elif slope:
        falling = [Fraction(0), *cuts(last)][::-1]
        yield from (Stretch(high, -slope, -a, -b) for a, b in pairwise(falling))


def _accurately(function: Callable[[acb], acb], stretch: Stretch, share: arb) -> acb:
    """A function of the law at a point of the stretch. Its formula may cancel."""
    bits = ctx.prec
    for extra in (16, 128, 512, 4096):
        with working_precision(bits + extra):
            value = acb(function(stretch.place(share)[0]))
        if value.rel_accuracy_bits() >= bits - 8:
            return value
    raise Decline("the service law could not be evaluated")


def _logarithm(value: acb) -> complex:
    return complex(value.mid().log().mid())


class Panel:
    """`masses` are arrival rates per unit of the panel's length. Floats count in `unit`s."""

    def __init__(
        self,
        sizes: Sizes,
        rate: Fraction,
        stretch: Stretch,
        order: int,
        unit: Fraction,
        tails: bool,
    ) -> None:
        nodes, self.summary, self.running = gauss_rule(order, ctx.prec)
        nodes = [node.mid() for node in nodes]
        self.weights = self.summary.tolist()[0]
        places = [stretch.place(node) for node in nodes]
        self.sizes, self.steps = [y.mid() for y, _ in places], [step for _, step in places]
        self.chances = [
            _accurately(sizes.density, stretch, node) * step
            for node, step in zip(nodes, self.steps, strict=True)
        ]
        self.masses = [chance * ball(rate) for chance in self.chances]
        self.arrivals = self.integrals(self.masses)
        self.tails = [_accurately(sizes.tail, stretch, node) for node in nodes] if tails else []
        self.held = self.integrals(list(map(acb.__mul__, self.tails, self.steps))) if tails else []
        after = self._tail_at(sizes, stretch, stretch.end, 1)
        before = self._tail_at(sizes, stretch, stretch.start, 0)
        # What the nodes do not see of the law, as when a narrow peak lies between them.
        self.missed = (self.arrivals[-1] - ball(rate) * (before - after)).abs_lower()
        self.gaps = [arb(0), arb(0)] + [
            ((c - b) / (b - a)).mid()
            for a, b, c in zip(nodes, nodes[1:], [*nodes[2:], 1])  # noqa: B905
        ]
        scale = ball(rate * unit)
        self.rough_sizes = [complex((y / ball(unit)).mid()) for y in self.sizes]
        pairs = zip(self.chances, self.weights, strict=True)
        self.log_masses = [_logarithm(chance * weight * scale) for chance, weight in pairs]
        self.log_tails = [_logarithm(tail * scale) for tail in self.tails]
        self.end = stretch.place(arb(1))[0]
        self.constants: list[tuple[Ball, ...]] = []  # of a closed form, at each node and at the end
        self.rest = 0  # how many more values of s go straight to the halves
        self._powers: list[list[acb]] = [[acb(1)] for _ in nodes]
        self._tables: dict[int, tuple[list[acb_poly], acb_mat]] = {}

    @staticmethod
    def _tail_at(sizes: Sizes, stretch: Stretch, u: Fraction, share: int) -> acb:
        size = stretch.origin + stretch.scale * u**stretch.power
        if (not u or not stretch.slope) and size in (sizes.low, sizes.high):
            return acb(size == sizes.low)
        return _accurately(sizes.tail, stretch, arb(share))

    def integrate(self, values: acb_mat) -> list[list[acb]]:
        """Each column's integral up to each node, and then over the whole panel."""
        real, imaginary = values.real, values.imag  # real products take a third of the time
        parts = acb_mat(self.running * real) + acb_mat(self.running * imaginary) * acb(0, 1)
        return [*parts.tolist(), (acb_mat([self.weights]) * values).entries()]

    def integrals(self, values: list[acb]) -> list[acb]:
        return [row[0] for row in self.integrate(acb_mat(len(values), 1, values))]

    def exponentials(self, terms: int) -> tuple[list[acb_poly], acb_mat]:
        """The Taylor series of exp(−xy) at each node y; and as rows, times the node's mass."""
        if terms not in self._tables:
            for row, y in zip(self._powers, self.sizes, strict=True):
                for k in range(len(row), terms):
                    row.append((row[-1] * y / -k).mid())
            series = [acb_poly(row[:terms]) for row in self._powers]
            weighted = zip(series, self.masses, self.weights, strict=True)
            self._tables[terms] = series, acb_mat([(e * (m * w)).coeffs() for e, m, w in weighted])
        return self._tables[terms]
