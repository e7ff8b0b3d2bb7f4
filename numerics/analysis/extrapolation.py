"""The constant of a tail C·x^(−power)·exp(−γx), from its transform's values next to −γ.

No formula for the constant enters, so this is a second route to any of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import arb

from derivations.fcfs.tails import singular_part
from derivations.symbols import s
from numerics.compiling.formula import Formula
from numerics.precision import ball, midpoint, widened, working_precision
from numerics.routes import Decline

_MOST_BITS = 12_000


def constant_at_singularity(
    lst: Callable[[Fraction, int], arb],
    decay: Callable[[int], arb],
    bits: int,
    scale: Fraction,
    power: Fraction = Fraction(0),
    gap: Fraction = Fraction(1),
) -> arb:
    """`lst(s, bits)` and `decay(bits)` have that relative accuracy, and `scale` is a typical s.

    The tail's transform is a polynomial, which a divided difference removes, and the singular
    part. What remains is smaller by the distance from −γ to the power `gap`.
    """
    singular, order = Formula(singular_part(power), [s]), max(0, math.floor(power) + bool(power))
    closeness, spare = math.ceil((bits + 24) / gap), 40
    for _ in range(5):
        accuracy = bits + spare + math.ceil((closeness + 2 * order) * max(power, Fraction(0)))
        if max(accuracy, closeness) > _MOST_BITS:
            break
        rate = decay(closeness + accuracy + 20)
        with working_precision(closeness + accuracy + 30):
            nearest = midpoint(ball(scale)) / 2**closeness
            points = [nearest * 4**k - midpoint(rate) for k in range(order + 2)]
            tails = [(1 - lst(point, accuracy)) / ball(point) for point in points]
            parts = [singular(ball(point) + rate) for point in points]
            fine, coarse = (
                top / bottom
                for top, bottom in zip(
                    _differences(points, tails), _differences(points, parts), strict=True
                )
            )
            estimate = widened(fine, 2 * abs(coarse - fine) / ball(gap))
            if estimate.rel_accuracy_bits() >= bits:
                return estimate
            if fine.rel_accuracy_bits() < bits + 8:
                spare += spare + bits
            else:
                closeness += math.ceil((bits + 16 - max(estimate.rel_accuracy_bits(), 0)) / gap)
    raise Decline("the first singularity is not simple, or too close to the next")


def _differences(points: Sequence[Fraction], values: list[arb]) -> list[arb]:
    """The two divided differences that leave out the last and the first point."""
    for k in range(1, len(points) - 1):
        values = [
            (values[j + 1] - values[j]) / ball(points[j + k] - points[j])
            for j in range(len(values) - 1)
        ]
    return values
