"""The zeros right of 0 of 1 − r(−s)·g(s), for two LSTs of which r is rational.

They factorise Lindley's equation. By Rouché's theorem there are as many as r has poles, or one
fewer if r has the larger mean. Aberth's (1973) iteration moves them all at once, from where each
pole's leading term puts them. Each is then enclosed by an interval Newton step, and disjoint
enclosures in the right number prove the list complete. It declines at a multiple zero.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

from flint import acb, acb_poly, arb, ctx, fmpq_poly

from derivations.laws import Law
from numerics.analysis.polynomials import as_ratio, in_s, is_separable
from numerics.budget import budget
from numerics.precision import widened, working_precision
from numerics.routes import Decline
from numerics.service import ServiceTransform

_MOST_SWEEPS = 400
_ROUGH_BITS = 64


def rational_lst(law: Law) -> tuple[fmpq_poly, fmpq_poly]:
    """Its numerator and denominator, both 1 at 0."""
    ratio = as_ratio(law.lst())
    if ratio is None or ratio.constants:
        raise Decline(f"{law} has too many phases, or rates that are not rational")
    top, bottom = in_s(ratio.top), in_s(ratio.bottom)
    assert top is not None and bottom is not None
    return top / top[0], bottom / bottom[0]


def with_zeros(zeros: Sequence[acb]) -> list[acb]:
    """The coefficients of s, s², … in Π(1 − s/zero), for zeros that come with their conjugates."""
    coefficients = acb_poly.from_roots([1 / zero for zero in zeros]).coeffs()
    return [acb(value.real) for value in coefficients[-2::-1]]


def _factors(polynomial: fmpq_poly) -> list[tuple[fmpq_poly, int]]:
    """Of the polynomial at −s. A power of one does not cancel near its zero, as its terms would."""
    return [(part / part[0], k) for part, k in polynomial(fmpq_poly([0, -1])).factor()[1]]


class RightZeros:
    """Call it for the zeros at the working precision. `count` is how many there are."""

    def __init__(self, rational: Law, other: Law) -> None:
        top, bottom = rational_lst(rational)
        self._top, self._bottom = _factors(top), _factors(bottom)
        self._other = ServiceTransform(other)
        self._has_all = bool(rational.mean < other.mean)
        self.count = bottom.degree() - (not self._has_all)
        self._points: list[acb] = []
        self._extra = 0  # bits that tell a zero from the pole beside it

    def _product(self, factors: list[tuple[fmpq_poly, int]], at: acb) -> tuple[acb, acb]:
        """A polynomial and its derivative."""
        value, slope = acb(1), acb(0)
        for part, power in factors:
            level = acb_poly(part)(at)
            lower = level ** (power - 1) if power > 1 else 1
            rise = lower * power * acb_poly(part.derivative())(at)
            value, slope = value * lower * level, slope * lower * level + value * rise
        return value, slope

    def _cleared(self, at: acb) -> tuple[acb, acb]:
        """d(−s) − n(−s)·g(s) and its derivative."""
        (top, top_slope), (bottom, bottom_slope) = (
            self._product(side, at) for side in (self._top, self._bottom)
        )
        other, other_slope = self._other.derivatives(at)
        return bottom - top * other, bottom_slope - top_slope * other - top * other_slope

    def _seeds(self) -> list[acb]:
        """Around a pole of order k, at the k-th roots of its leading coefficient times g."""
        around: list[tuple[acb, acb]] = []
        for part, order in self._bottom:
            if not is_separable(part):
                raise Decline("two rates of the phases are too close to tell apart")
            others = [factor for factor in self._bottom if factor[0] != part]
            for pole, _ in part.complex_roots():
                weight = self._product(self._top, pole)[0] / self._product(others, pole)[0]
                slope = acb_poly(part.derivative())(pole)
                radius = ((weight * self._other(pole)).mid().root(order) / slope).mid()
                if not radius.is_finite() or radius.is_zero() or abs(radius) > pole.real:
                    radius = acb(pole.real / -2)
                self._extra = max(self._extra, math.ceil(float(abs(pole / radius).log()) * 1.45))
                # A slight turn lets a conjugate pair become two real zeros.
                turns = (acb(arb(2 * k) / order + 0.01 / order).exp_pi_i() for k in range(order))
                around += [(pole.mid(), radius * turn) for turn in turns]
        if self._extra > budget.most_bits:
            raise Decline("the load is too low to tell the roots from the phases' rates")
        with working_precision(ctx.prec + self._extra):
            seeds = [(pole + offset).mid() for pole, offset in around]
        return sorted(seeds, key=lambda seed: float(abs(seed)))[not self._has_all :]

    def _settle(self, bits: int) -> None:
        """Sweep until no point moves by 2^−bits of its size. The zero at 0 repels them too."""
        points, tolerance = self._points, arb(2) ** -bits
        moving = list(range(len(points)))
        for _ in range(_MOST_SWEEPS):
            for index in list(moving):
                budget.tick()
                point = points[index]
                value, slope = (part.mid() for part in self._cleared(point))
                push = sum((1 / (point - p) for p in points if p is not point), 1 / point)
                step = (value / (slope - value * push.mid())).mid()
                if not step.is_finite():
                    raise Decline("two roots of the kernel have met")
                if abs(step) < abs(point) * tolerance:
                    moving.remove(index)
                if not step.real < point.real:
                    step *= point.real / step.real * 0.9
                points[index] = (point - step).mid()
            if not moving:
                return
        raise Decline("the roots of the kernel did not settle")

    def _enclosed(self, point: acb, bits: int) -> acb:
        for _ in range(bits.bit_length() + 4):
            value, slope = self._cleared(point)
            step = value / slope
            if step.contains(0) or abs(step) < abs(point) * arb(2) ** -(
                bits // 2 + self._extra // 2 + 8
            ):
                box = widened(point, 4 * abs(step))
                found = point - value / self._cleared(box)[1]
                if box.contains(found):
                    return found
            point = (point - step).mid()
        raise Decline("a root of the kernel is multiple, or nearly so")

    def __call__(self) -> list[acb]:
        """By rising real part."""
        if not self._points:
            with working_precision(_ROUGH_BITS):
                self._points = self._seeds()
            try:
                with working_precision(2 * _ROUGH_BITS + self._extra):
                    self._settle(_ROUGH_BITS // 2 + self._extra)
            except BaseException:
                self._points = []
                raise
        bits = max(ctx.prec, _ROUGH_BITS) + self._extra
        with working_precision(bits + 30):
            zeros = [self._enclosed(point, bits) for point in self._points]
        self._points = [zero.mid() for zero in zeros]
        if not all(z.real > 0 for z in zeros) or any(
            a.overlaps(b) for a, b in combinations(zeros, 2)
        ):
            raise Decline("the roots of the kernel could not be told apart")
        return sorted(zeros, key=lambda zero: zero.real.mid())
