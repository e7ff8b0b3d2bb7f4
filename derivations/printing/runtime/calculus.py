"""Sums, products, derivatives and integrals."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from mpmath import mp

from derivations.printing.runtime.precision import Function, Number, equal, require, tolerance
from derivations.printing.runtime.roots import bracketed


def whole_numbers(low: Number, high: Number) -> list[Number]:
    require(equal(low, mp.nint(low)) and equal(high, mp.nint(high)), "whole numbers as limits")
    if high - low > 10**6:
        raise ArithmeticError("a sum or a product has more than a million terms")
    return [mp.mpf(k) for k in range(int(mp.nint(low)), int(mp.nint(high)) + 1)]


def summed(term: Function, low: Number, high: Number) -> Number:
    """A sum. An infinite one must have terms that come to fall about geometrically."""
    if high != mp.inf:
        return mp.fsum(map(term, whole_numbers(low, high)))
    total, negligible = mp.zero, 0
    for k in range(100_000):
        value = term(low + k)
        total += value
        negligible = negligible + 1 if abs(value) < tolerance() ** 2 * abs(total) else 0
        if negligible > 20 + k // 2:
            return total
    raise ArithmeticError("a series did not converge")


def multiplied(factor: Function, low: Number, high: Number) -> Number:
    if high == mp.inf:
        return mp.exp(summed(lambda k: mp.log(factor(k)), low, high))
    return mp.fprod(map(factor, whole_numbers(low, high)))


def derivative(function: Function, point: Number, order: Number) -> Number:
    """By differences to the right of the point, where a transform is analytic."""
    step = tolerance() * (abs(point) or 1)
    with mp.workprec(int(order + 1) * mp.prec):
        values = [function(point + (k + 1) * step) for k in range(int(order) + 1)]
        return mp.difference(values, int(order)) / step**order


def integral(
    function: Function, low: Number, high: Number, switches: Sequence[Function] = ()
) -> Number:
    """The integral along a straight line, cut where one of the `switches` changes sign."""
    if low == high:
        return mp.zero
    if mp.isinf(low):
        if not mp.isinf(high):
            return -integral(function, high, low, switches)
        middle = mp.re(low) if mp.isinf(mp.im(low)) else mp.im(low) * mp.j if mp.im(low) else 0
        return integral(function, middle, high, switches) + integral(
            function, low, middle, switches
        )
    if not switches:
        return double_exponential(function, low, high)

    def along(time: Number) -> Number:
        return _node(time, low, high)[0]

    def crossings(switch: Function) -> list[Number]:
        def real(time: Number) -> Number:
            return mp.re(switch(along(time)))

        signs = [(time, real(time) > 0) for time in mp.linspace(-4, 4, 256)]
        return [bracketed(real, a, b) for (a, was), (b, now) in pairwise(signs) if was != now]

    cuts = map(along, sorted(time for switch in switches for time in crossings(switch)))
    pieces = pairwise([low, *cuts, high])
    return mp.fsum(
        double_exponential(function, a, b)
        for a, b in pieces
        if not abs(b - a) <= tolerance() * abs(a)  # two switches may cross together
    )


def _node(time: Number, low: Number, high: Number) -> tuple[Number, Number]:
    """The point of a segment or a ray at this time, and its speed."""
    growth, speed = mp.exp(mp.pi * mp.sinh(time)), mp.pi * mp.cosh(time)
    if mp.isinf(high):
        heading = mp.sign(mp.re(high)) if mp.isinf(mp.re(high)) else mp.j * mp.sign(mp.im(high))
        return low + heading * mp.sqrt(growth), heading * mp.sqrt(growth) * speed / 2
    rest = (high - low) / (1 + growth)
    return high - rest if time > 0 else low + rest * growth, rest * speed * growth / (1 + growth)


def double_exponential(function: Function, low: Number, high: Number) -> Number:
    """Takahasi and Mori's rule: the trapezoidal rule, after a change of variable.

    The ends may be singular. It fails at a kink, on a ray where the function keeps oscillating,
    and where the integral diverges. Its nodes move with the precision, so two rounds share none.
    """

    def term(time: Number, is_slight: bool = False) -> Number:
        point, speed = _node(time, low, high)
        try:
            return mp.zero if point in (low, high) else function(point) * speed
        except ZeroDivisionError:
            if is_slight:  # far out, a divisor may cancel whole
                return mp.zero
            raise

    step = mp.mpf(64) / (mp.prec + 20)
    terms, first = [term(step / 3)], step / 3
    for side in (-1, 1):
        terms.reverse()
        for k in range(1, int(mp.log(32 * mp.prec) / step)):
            slight = tolerance() * mp.fsum(terms, absolute=True)
            terms.append(term(step / 3 + side * k * step, abs(terms[-1]) < slight))
            first -= step * (side < 0)
            if k * step > 3 and max(map(abs, terms[-2:])) <= slight:
                break
        else:
            raise ArithmeticError("an integral diverges, or converges too slowly")
    for level in range(8):
        size, before, finer = mp.fsum(terms, absolute=True), 2 * mp.fsum(terms), terms[:1]
        for k, (left, right) in enumerate(pairwise(terms)):
            is_slight = max(abs(left), abs(right)) < tolerance() * size / 2**20
            time = first + (2 * k + 1) * step / 2
            finer += [mp.zero if is_slight and level else term(time, is_slight), right]
        terms, step = finer, step / 2
        if abs(mp.fsum(terms) - before) ** 4 <= tolerance() ** 3 * size**4:  # the digits double
            return step * mp.fsum(terms)
    raise ArithmeticError("an integral did not settle")
