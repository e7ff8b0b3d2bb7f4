"""The zeros right of 0 of 1 − r(−s)·g(s), for two LSTs of which r is rational.

They factorise Lindley's equation. By Rouché's theorem there are as many as r has poles, or one
fewer if r has the larger mean. Aberth's (1973) iteration moves them all at once, from where each
pole's leading term puts them; if that is too far off, they are followed out from the poles. Each is
then enclosed by an interval Newton step, and disjoint enclosures in the right number prove the list
complete. It declines at a multiple zero.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

from flint import acb, acb_poly, arb, ctx, fmpq_poly

from derivations.laws import Law
from numerics.analysis.polynomials import as_ratio, in_s, is_separable
from numerics.budget import budget
from numerics.compiling.balls import whole_power
from numerics.precision import LOG_2, log_size, widened, working_precision
from numerics.routes import Decline
from numerics.service import ServiceTransform

_FEW_SWEEPS = 16
_ROUGH_BITS = 100
_LAST_LOG_SHARE = -0.1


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


def _product(factors: list[tuple[fmpq_poly, int]], at: acb) -> tuple[acb, acb]:
    """A polynomial and its derivative."""
    value, slope = acb(1), acb(0)
    for part, power in factors:
        level = acb_poly(part)(at)
        lower = whole_power(level, power - 1) if power > 1 else 1
        rise = lower * power * acb_poly(part.derivative())(at)
        value, slope = value * lower * level, slope * lower * level + value * rise
    return value, slope


class RightZeros:
    """Call it for the zeros at the working precision."""

    def __init__(self, rational: Law, other: Law) -> None:
        self._top, self._bottom = map(_factors, rational_lst(rational))
        self._other = ServiceTransform(other)
        self._has_all = bool(rational.mean < other.mean)
        self._points: list[acb] = []
        self._extra = 0  # bits that tell apart the zeros around a multiple pole

    def _cleared(self, at: acb, share: arb | int = 1) -> tuple[acb, acb, acb]:
        """d(−s) − share·n(−s)·g(s), its derivative, and d(−s)."""
        (top, top_slope), (bottom, bottom_slope) = (
            _product(self._top, at),
            _product(self._bottom, at),
        )
        other, other_slope = (part * share for part in self._other.derivatives(at))
        return bottom - top * other, bottom_slope - top_slope * other - top * other_slope, bottom

    def _seeds(self, share: arb | int) -> list[acb]:
        """Around a pole of order k, at the k-th roots of its leading coefficient times g."""
        around: list[tuple[acb, acb]] = []
        for part, order in self._bottom:
            if not is_separable(part):
                raise Decline("two rates of the phases are too close to tell apart")
            others = [factor for factor in self._bottom if factor[0] != part]
            for pole, _ in part.complex_roots():
                weight = _product(self._top, pole)[0] / _product(others, pole)[0] * share
                slope = acb_poly(part.derivative())(pole)
                radius = ((weight * self._other(pole)).mid().root(order) / slope).mid()
                if not radius.is_finite() or radius.is_zero() or abs(radius) > pole.real:
                    # Poles that nearly coincide must not share a start.
                    radius = pole.real / -2 * acb(0, len(around)).exp()
                if order > 1:
                    self._extra = max(self._extra, math.ceil(log_size(pole / radius) / LOG_2))
                # A slight turn lets a conjugate pair become two real zeros.
                turns = (acb(arb(2 * k + 0.01) / order).exp_pi_i() for k in range(order))
                around += [(pole, radius * turn) for turn in turns]
        if self._extra > budget.most_bits:
            raise Decline("the load is too low to tell the roots from the phases' rates")
        with working_precision(ctx.prec + self._extra):
            return [(pole.mid() + offset).mid() for pole, offset in around]

    def _settled(self, starts: list[acb], share: arb | None, sweeps: int) -> list[acb] | None:
        """Aberth's iteration: roughly at a share below 1, and else with the zero at 0 left out."""
        points, tolerance = list(starts), arb(2) ** -(_ROUGH_BITS // 4 + self._extra)
        if share is None:
            points = sorted(points, key=lambda point: abs(point).mid())[not self._has_all :]
        moving = list(range(len(points)))
        for _ in range(sweeps):
            for index in list(moving):
                budget.tick()
                point = points[index]
                value, slope, size = (part.mid() for part in self._cleared(point, share or 1))
                others = (1 / (point - other) for other in points if other is not point)
                step = (value / (slope - value * sum(others, 0 if share else 1 / point))).mid()
                if not step.is_finite():
                    return None
                is_near = abs(value) < abs(slope * point) * tolerance
                if is_near or (share and abs(value) < abs(size) / 8):
                    moving.remove(index)
                if not step.real < point.real:
                    step *= point.real / step.real * 0.9
                points[index] = (point - step).mid()
            if not moving:
                return points
        return None

    def _followed(self) -> list[acb] | None:
        """With g times a share that rises from near 0 to 1, no zero crosses the imaginary axis."""
        order = max(order for _, order in self._bottom)
        log_share, stride = -2.0 * order - 5, order / 8 + 0.5
        seeds = self._seeds(arb(log_share).exp())
        with working_precision(_ROUGH_BITS + self._extra):
            points = self._settled(seeds, arb(log_share).exp(), 10 * _FEW_SWEEPS) or seeds
            while log_share < _LAST_LOG_SHARE and stride > 1e-3:
                stride = min(stride, log_share / -2)
                slopes = (self._cleared(point, arb(log_share).exp()) for point in points)
                moves = (
                    (size - value) / slope * acb(stride, 0.01) for value, slope, size in slopes
                )
                guess = [(point + move).mid() for point, move in zip(points, moves, strict=True)]
                is_inside = all(point.real > 0 for point in guess)
                if is_inside and (found := self._settled(guess, arb(log_share + stride).exp(), 5)):
                    points, log_share, stride = found, log_share + stride, 1.3 * stride
                else:
                    stride /= 2
            return self._settled(points, None, 10 * _FEW_SWEEPS)

    def _located(self) -> list[acb]:
        with working_precision(_ROUGH_BITS):
            seeds = self._seeds(1)
            with working_precision(_ROUGH_BITS + self._extra):
                found = self._settled(seeds, None, _FEW_SWEEPS)
            if found is None and (found := self._followed()) is None:
                raise Decline("the roots of Lindley's kernel were not found")
        return found

    def _enclosed(self, point: acb, bits: int) -> acb:
        """Newton's method, until its interval form has the `bits` and proves the zero."""
        near = arb(2) ** -((bits + self._extra) // 2 + 8)
        for _ in range(bits.bit_length() + 4):
            value, slope, _ = self._cleared(point)
            step = value / slope
            if step.contains(0) or abs(step) < abs(point) * near:
                box = widened(point, 4 * abs(step) + abs(point) * arb(2) ** -bits)
                if box.contains(found := point - value / self._cleared(box)[1]):
                    return found
            point = (point - step).mid()
        raise Decline("a root of Lindley's kernel is multiple, or nearly so")

    def __call__(self) -> list[acb]:
        """By rising real part."""
        points = self._points or self._located()
        bits = max(ctx.prec, _ROUGH_BITS) + self._extra
        with working_precision(bits + 30):
            zeros = [self._enclosed(point, bits) for point in points]
        are_apart = not any(one.overlaps(other) for one, other in combinations(zeros, 2))
        if not (are_apart and all(zero.real > 0 for zero in zeros)):
            raise Decline("the roots of Lindley's kernel could not be told apart")
        self._points = [zero.mid() for zero in zeros]
        return sorted(zeros, key=lambda zero: zero.real.mid())
