"""Integrals over sizes at complex s, along a path on which exp(−sy) decays and does not turn.

On the real axis σ has every harmonic of exp(−sy) in it, which takes thousands of nodes. The
path leaves the axis at a slope that the density tolerates. Kendall's map must contract all along
it, or a branch point may lie between the two; then the real axis is used after all.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb, ctx

from derivations.laws import LAWS, Gamma, HyperExponential
from numerics.panels import nested_integrals
from numerics.precision import INFINITY, ball
from numerics.queues.decay.sizes import Sizes, approximately
from numerics.queues.preemptive.passage import OffCourse, Passage

GUARD = 24  # the bits of working precision that an integral over sizes does not aim at
# (y, a solver for σ) ↦ the inner integrands, and the outer ones given the inner integrals.
Integrand = Callable[[Any, Callable[..., Any]], tuple[Sequence[Any], Callable[..., Sequence[Any]]]]


def path_slope(sizes: Sizes, at: acb, high: Any) -> float:
    law = sizes.law
    if type(law) not in LAWS or (
        high is not INFINITY and abs(at.imag) * ball(high - sizes.low) < 6
    ):
        return 0.0
    steepest, damping = 1.0, at.real
    if isinstance(law, Gamma):
        steepest = min(1.0, math.sqrt(2 / approximately(law.shape)))
    elif law.phase_type is not None and not isinstance(law, HyperExponential):
        steepest = min(1.0, 1.5 / law.phase_type[1].rows)
    if law.phase_type is not None or isinstance(law, Gamma):
        damping += ball(sizes.abscissa)
    wanted = float(abs(at.imag) / damping) if damping > 0 else math.inf
    return 0.0 if wanted < 0.1 else math.copysign(min(steepest, wanted), -float(at.imag))


def over_sizes(
    integrand: Integrand,
    passage: Passage,
    sizes: Sizes,
    at: Any,
    high: Any,
    marks: Iterable[Fraction],
    floor: Any = 0,
) -> Any:
    """The first outer integral, from the least size up to `high`."""
    low, bits = sizes.low, ctx.prec - GUARD
    slope = path_slope(sizes, at, high) if isinstance(at, acb) else 0.0
    if slope:
        solve = passage.follower(at, is_bent=True)
        middle = INFINITY if high is INFINITY else (low + high) / 2
        start, turn, end = ball(low), ball(middle), ball(high)

        def bent(along: arb) -> tuple[Sequence[Any], Callable[..., Sequence[Any]]]:
            rising = along < turn
            y = acb(along, slope * (along - start if rising else end - along)).mid()
            direction = acb(1, slope if rising else -slope)
            inner, outer = integrand(y, solve)
            return [v * direction for v in inner], lambda u: [v * direction for v in outer(u)]

        try:
            return nested_integrals(bent, low, high, [*marks, middle], bits, floor)[0]
        except OffCourse:
            pass
    straight = passage.follower(at)
    return nested_integrals(lambda y: integrand(y, straight), low, high, marks, bits, floor)[0]
