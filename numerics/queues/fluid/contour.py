"""Inversion on a parabola, with an error bound, for transforms whose poles are real.

The nodes are s = −η + μ(1 + iu)² at equal steps in u (Weideman and Trefethen 2007). On the line
Re(1 + iu) = a the distance from the poles is at least μ·a·|1 + iu|, and that bounds the integrand.
A pole off the real axis would give a wrong value. It stays beside the engine because it encloses
the law of S at any N, whose transform can be expanded for residues only up to N = 4.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from flint import acb, arb

from numerics.precision import LOG_2, ball, widened, working_precision
from numerics.queues.fluid.arithmetic import StrictHeadroom

REACH = 6  # one contour serves the times from its longest down to 1/REACH of it
_BEYOND = Fraction(31, 32)  # and a little further, as a search moves both ways
_NEAR = 1 / 16  # the line towards the poles on which the integrand is bounded


class Parabola:
    """Gives f(t) to about exp(−shift·t)/2^bits times the bound's constants.

    The transform has no pole right of −shift. At a distance δ from (−∞, −shift] its size is at
    most first/δ + second/δ².
    """

    def __init__(
        self, shift: Fraction, longest: Fraction, bits: int, headroom: StrictHeadroom
    ) -> None:
        self.shift, self.longest, self.bits, self._headroom = shift, longest, bits, headroom
        self._depth = bits * LOG_2 + 12
        self._step = Fraction(2 * math.pi * (1 - _NEAR) / self._depth)
        self._scale = Fraction(self._depth / 7.5) / longest
        self._precision = int(bits * 1.2) + 50
        self._values: list[tuple[acb, acb, acb]] = []

    def serves(self, time: Fraction, bits: int) -> bool:
        return bits <= self.bits and time * _BEYOND <= self.longest <= REACH * time

    def nodes(self, time: Fraction) -> int:
        return math.ceil(math.sqrt(1 + self._depth / float(self._scale * time)) / self._step) + 1

    def missing(self, time: Fraction) -> int:
        return max(0, self.nodes(time) - len(self._values))

    def _node(self, index: int) -> tuple[acb, acb]:
        root = acb(1, ball(index * self._step))
        return root, root * root * ball(self._scale) - ball(self.shift)

    def invert(
        self,
        transform: Callable[[acb], acb],
        time: Fraction,
        bound: tuple[arb, arb],
        adjust: Callable[[acb, acb], acb],
    ) -> arb:
        """Inverts adjust(s, transform(s)). The values of `transform` are kept for other times."""
        count = self.nodes(time)
        for index in range(len(self._values), count):
            value = self._headroom.run(
                lambda index=index: transform(self._node(index)[1]),  # type: ignore[misc]
                self._precision - 30,
            )
            with working_precision(self._precision + self._headroom.bits):
                self._values.append((*self._node(index), value))
        with working_precision(self._precision + int(self.shift * time).bit_length()):
            t = ball(time)
            terms = [
                (root * (point * t).exp() * adjust(point, value)).real
                for root, point, value in self._values[:count]
            ]
            total = (2 * sum(terms) - terms[0]) * ball(self._scale * self._step) / arb.pi()
            return widened(total, self._error(time, count, *bound) * (-ball(self.shift) * t).exp())

    def _error(self, time: Fraction, count: int, first: arb, second: arb) -> arb:
        growth, step, pi = ball(self._scale * time), ball(self._step), arb.pi()
        second = second / ball(self._scale)

        def aliasing(line: arb) -> arb:
            size = (growth * line**2).exp() * (first / line + second / line**3)
            return size / (pi * growth).sqrt() / (2 * pi * abs(line - 1) / step).expm1()

        last = (count - 1) * step
        dropped = (growth * (1 - last**2)).exp() * (first + second) / (pi * growth * last)
        return aliasing(arb(_NEAR)) + aliasing((pi / (step * growth)).mid()) + dropped
