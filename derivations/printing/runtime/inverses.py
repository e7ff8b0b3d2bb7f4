"""Inverse Laplace transforms inside a formula."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from mpmath import mp

from derivations.printing.runtime.precision import Function, Number, compare, tolerance


def rational_inverse(time: Number, *coefficients: Number) -> Number:
    """The inverse transform of top/bottom: n and n + 1 coefficients, lowest first.

    It is the leading coefficient of top*exp(q*time) modulo bottom, found by scaling and squaring.
    That needs no roots, so they may coincide.
    """
    order = len(coefficients) // 2
    scaled = [value / coefficients[-1] for value in coefficients]
    top, bottom = scaled[:order], scaled[order:-1]

    def reduced(terms: list[Number]) -> list[Number]:
        while len(terms) > order:
            leading = terms.pop()
            for k, value in enumerate(bottom, len(terms) - order):
                terms[k] -= leading * value
        return terms

    def times(left: list[Number], right: list[Number]) -> list[Number]:
        rows = ((left[max(0, k - order + 1) :], right[k::-1]) for k in range(2 * order - 1))
        return reduced([mp.fdot(*row) for row in rows])

    radius = 2 * max(mp.root(abs(value), order - k) for k, value in enumerate(bottom))
    margin = int(mp.sqrt(mp.prec))
    halvings = max(0, mp.mag(radius * time)) + margin
    with mp.extraprec(halvings + 10):
        flow = [mp.zero] * order
        for k in range(mp.prec // margin + order, 0, -1):
            share = time / 2**halvings / k
            flow = reduced([mp.one, *(share * value for value in flow)])
        for _ in range(halvings):
            flow = times(flow, flow)
        return times(flow, top)[-1]


def parabolic_inverse(transform: Function, time: Number, reach: Number, growth: Number) -> Number:
    """Bromwich's integral by the trapezoidal rule on a parabola (Weideman and Trefethen).

    Every singularity q must have Re sqrt(q) <= sqrt(reach), and the transform no delay. The error
    is small beside exp(growth*time).
    """
    digits = 5 - mp.log(tolerance())
    gap = mp.sqrt(digits / time)
    middle = mp.sqrt(reach) + gap
    step = 2 * mp.pi * gap / (digits + ((middle + gap) ** 2 - growth) * time)
    count = int(mp.sqrt(middle**2 - growth + digits / time) / step) + 1
    if count > 20_000:
        raise ArithmeticError("the argument is too large for the inversion in the size")
    with mp.extraprec(int(2 * (middle**2 - growth - gap**2) * time)):
        roots = (mp.mpc(middle, k * step) for k in range(-count, count + 1))
        return step / mp.pi * mp.fsum(r * mp.exp(r * r * time) * transform(r * r) for r in roots)


def delayed_inverse(
    time: Number,
    power: Number,
    fold: Number,
    pole: Number,
    delays: Sequence[Number],
    parts: Function,
) -> Number:
    """The inverse of 1/(q**power*(q - pole + the sum of exp(-delay*q)*part)**fold).

    Expand in the delayed parts. Only the terms delayed by less than `time` count, and each is
    inverted without its delay, so kinks cost no digits. `parts(q)` lists the parts, which must
    be analytic off the negative real axis, and bounded away from it.
    """
    late = [k for k, delay in enumerate(delays) if delay]

    def prompt(values: Sequence[Number]) -> Number:
        return mp.fsum(value for value, delay in zip(values, delays, strict=True) if not delay)

    def is_clear(reach: Number) -> bool:
        """By Rouche's theorem the prompt part then adds no pole outside this parabola."""
        edge = (reach * mp.mpc(1, mp.sinh(mp.mpf(k) / 4)) ** 2 for k in range(-24, 25))
        return all(3 * abs(prompt(parts(q))) < 2 * abs(q - pole) for q in edge)

    reaches = (mp.re(mp.sqrt(pole)) ** 2 + 2**k / time for k in range(100))
    reach = next((r for r in reaches if len(late) == len(delays) or is_clear(r)), None)
    if reach is None:
        raise ArithmeticError("the poles of the transform in the size could not be enclosed")
    if mp.fprod(1 + time / delays[k] for k in late) > 2000:
        raise ArithmeticError("the size spans too many delays")

    def inverse(counts: Sequence[int]) -> Number:
        delay, total = mp.fdot(counts, [delays[k] for k in late]), sum(counts)
        if compare(delay, time) >= 0:
            return mp.zero

        def transform(q: Number) -> Number:
            values = parts(q)
            top = mp.fprod((-values[k]) ** n for k, n in zip(late, counts, strict=True))
            return top / (q**power * (q - pole + prompt(values)) ** (fold + total))

        ways = mp.rf(fold, total) / mp.fprod(map(mp.factorial, counts))
        return ways * parabolic_inverse(transform, time - delay, reach, max(0, mp.re(pole)))

    return mp.fsum(map(inverse, product(*(range(int(time / delays[k]) + 1) for k in late))))
