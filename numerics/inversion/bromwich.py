"""One Bromwich line, whose transform values serve every x in a band, and the sums over it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache

from flint import acb, acb_poly, arb, ctx, fmpz_poly

from numerics.budget import budget
from numerics.precision import LOG_2, Ball, ball, log_size, widened, working_precision
from numerics.routes import Decline

_LARGEST_PRODUCT = 10**6  # bits in one factor
Integrand = Callable[[acb, acb], acb]  # of s and the LST there


def as_sampled(point: acb, value: acb) -> acb:
    """The integrand for a line that holds the transform to invert."""
    return value


class Line:
    """The LST at s = −shift + (depth/2 + kπi)/span, for k = 0, 1, ...

    The trapezoidal rule on these nodes inverts at x below about `span`. It adds exp(−depth) times
    the value at x + 2·span of the function times exp(shift·x). This is the Fourier-series method
    of Dubner and Abate (1968), as in Abate and Whitt (1992).
    """

    def __init__(
        self, lst: Callable[[acb], acb], span: Fraction, shift: Fraction, depth: int, bits: int
    ) -> None:
        self.span, self.shift, self.depth, self.bits = span, shift, depth, bits
        self._lst = lst
        self._values: list[tuple[acb, acb]] = []
        self._integrands: dict[Integrand, list[acb]] = {}
        self._sums: dict[tuple[Integrand, int, int], Accelerated] = {}

    def values(self, integrand: Integrand, count: int) -> list[acb]:
        """The rule's terms at x = 0."""
        found = self._integrands.setdefault(integrand, [])
        reach = abs(int(self.shift * self.span)).bit_length()
        with working_precision(self.bits):
            span, real = ball(self.span), self.depth / (2 * self.span) - self.shift
            for k in range(len(self._values), count):
                # Far more precise, then taken as exact: an LST that cancels would magnify a radius.
                with working_precision(self.bits + 120 + reach):
                    node = acb(ball(real), arb.pi() * k / ball(self.span)).mid()
                self._values.append((node, self._lst(node)))
            for k in range(len(found), count):
                found.append(integrand(*self._values[k]) / (span if k else 2 * span))
        return found[:count]

    def accelerated(self, integrand: Integrand, direct: int, count: int) -> Accelerated:
        def make() -> Accelerated:
            return Accelerated(self.values(integrand, direct + count), direct, count)

        return budget.kept(self._sums, (integrand, direct, count), make)

    def lift(self, share: Fraction) -> float:
        """The log of the factor by which the sum at x = share·span magnifies errors."""
        return self.depth * float(share) / 2


def _convergence_rate(share: Fraction) -> float:
    point = 1 - 2 * cmath.exp(-1j * math.pi * float(share))
    root = cmath.sqrt(point * point - 1)
    return math.log(max(abs(point + root), abs(point - root)))


def smooth_bits(depth: int, share: Fraction, sharpness: float = 1) -> int:
    """The precision that `smooth_sum` needs, whose weights grow as x falls below the span."""
    nats = depth * (1 + float(share) / 2) + 8
    slower = _convergence_rate(Fraction(1)) / _convergence_rate(share) - 1
    return math.ceil(nats * (1 + 1.1 * sharpness * slower) / LOG_2)


@lru_cache(maxsize=8)
def _chebyshev(count: int) -> list[int]:
    coefficients: list[int] = fmpz_poly.chebyshev_t(count)(fmpz_poly([1, 2])).coeffs()
    return coefficients


class Accelerated:
    """Σ terms[k]·r^k for r = exp(πi·share), from `direct` terms and `count` more.

    This is the method of Cohen, Rodriguez Villegas and Zagier (2000), for any r on the unit circle
    and not only −1. If T_count(1 + 2y) = Σ c_j·y^j, term k weighs Σ_(j>k) c_j(−1/r)^j. The sum is
    then a quotient of polynomials in r, which all the points of a curve share.

    The terms' radii are summed apart, since a box grows by up to √2 each time that r turns it.
    """

    def __init__(self, terms: Sequence[acb], direct: int, count: int) -> None:
        self._direct, self._count = direct, count
        first, rest = terms[:direct], terms[direct:][:count]
        self._radii = [sum((term.rad() for term in part), arb(0)) for part in (first, rest)]
        self._first, self._rest = acb_poly([t.mid() for t in first]), [t.mid() for t in rest]
        self._sums: acb_poly | None = None

    def _weighted(self, back: acb) -> acb:
        weights, tail, total = _chebyshev(self._count), acb(0), acb(0)
        if self._count * ctx.prec > _LARGEST_PRODUCT:  # by Horner's rule, which takes no memory
            for k in reversed(range(self._count)):
                tail = (tail + weights[k + 1]) * back
                total = tail * self._rest[k] - total
            return total
        if self._sums is None:
            signed = acb_poly([-term if k % 2 else term for k, term in enumerate(self._rest)][::-1])
            self._sums = (acb_poly(weights) * signed).right_shift(self._count).left_shift(1)
        return self._sums(back)

    def __call__(self, share: Fraction) -> acb:
        # Boxes grow as they turn.
        with working_precision(ctx.prec + (self._count + self._direct) // 2):
            turn = acb(ball(share)).exp_pi_i()
            back = -turn.conjugate()
            scale = (1 + 2 * back).chebyshev_t(self._count)
            total = self._weighted(back) / scale * turn**self._direct + self._first(turn)
            heaviest = arb(3).chebyshev_t(self._count) / abs(scale)  # no weight exceeds Σ c_j
            return widened(total, self._radii[0] + self._radii[1] * heaviest)


def smooth_sum(
    line: Line,
    integrand: Integrand,
    at: Fraction,
    depth: float,
    frequency: float,
    most_terms: int,
    tolerance: arb | float,
    shared: tuple[Fraction, float] | None = None,
) -> arb:
    """The inverse at `at` of a function with no kink that matters, to an error of exp(tolerance).

    That is exp(−depth) of the function's size. Terms up to `frequency`/at are summed as they are.
    `shared` is the least share of the span that the line serves, and a factor on the length of the
    acceleration; points that give the same share their sums.
    """
    share = at / line.span
    hardest, sharpness = ((shared[0], Fraction(1)), shared[1]) if shared else ((share,), 1)
    count = (
        max(math.ceil(sharpness * (depth + line.lift(h)) / _convergence_rate(h)) for h in hardest)
        + 1
    )
    direct = max(0, math.ceil(frequency / float(share) / math.pi - count / 2))
    previous = None
    with working_precision(line.bits + 20):
        scale = (ball(share) * line.depth / 2).exp()
        while direct + count <= most_terms:
            value = scale * line.accelerated(integrand, direct, count)(share).real
            if not value.is_finite():
                return value
            if previous is not None:
                change = abs(value.mid() - previous.mid())
                if log_size(change) < tolerance or value.overlaps(previous):
                    return widened(value, change)
                direct, count = direct + count // 4, count + (count // 8 if shared else 0)
            else:
                count += 3 + count // 20
            previous = value
    raise Decline("the inversion needs too many terms")


def aliased_power(delay: Fraction, order: Fraction | int, depth: float) -> arb:
    """What the trapezoidal rule makes of the inverse of s^−order at t = delay, from the right."""
    if not delay and 0 < order < 1:
        raise Decline("the density may be infinite at this x")
    total = arb(not delay and order == 1)
    for period in range(10_000):
        if (time := delay + 2 * period) > 0:
            term = ball(time) ** ball(order - 1) * arb(-depth * period).exp()
            total += term
            if period and term < total * arb(2) ** -ctx.prec:
                break
    return total * ball(order).rgamma()


def weighted_sum(
    line: Line, integrand: Integrand, at: Fraction, weights: Sequence[Ball | int]
) -> arb:
    share, terms = at / line.span, line.values(integrand, len(weights))
    with working_precision(line.bits + 30):
        turned = (acb(ball(share * k)).exp_pi_i() * term for k, term in enumerate(terms))
        total = sum((term * weight).real for term, weight in zip(turned, weights, strict=True))
        return (ball(share) * line.depth / 2).exp() * total
