"""Integrals over sizes at complex s, along a path on which exp(−sy) decays and does not turn.

On the real axis σ has every harmonic of exp(−sy) in it, which takes thousands of nodes. The
path leaves the axis at a slope that the density tolerates. Kendall's map must contract all along
it, or a branch point may lie between the two; then the real axis is used after all.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from derivations.laws import Law
from derivations.queues.decay.partial import density_terms
from numerics.laws.profile import profile_of
from numerics.panels import nested_integrals
from numerics.precision import INFINITY, Ball, Extended, ball
from numerics.queues.decay.sizes import Sizes, approximately
from numerics.queues.preemptive.passage import OffCourse, Passage

GUARD = 24  # the bits of working precision that an integral over sizes does not aim at
# (y, a solver for σ) ↦ the inner integrands, and the outer ones given the inner integrals.
Integrand = Callable[
    [Ball, Callable[..., Ball]], tuple[Sequence[Ball], Callable[..., Sequence[Ball]]]
]


def has_known_kinks(law: Law) -> bool:
    """Whether the sizes of its kinks and ripples can be read off its density."""
    return profile_of(law).has_known_kinks


def power_at_zero(sizes: Sizes) -> Fraction:
    """The p of a density that starts as a fractional power t^p."""
    powers = (term.power for term in density_terms(sizes.law) or () if term.shift == 0)
    return min(approximately(power) for power in powers if not power.is_Integer)


@lru_cache(maxsize=64)
def _steepest(law: Law) -> float:
    """The slope beyond which the density of a light tail grows, or its terms cancel."""
    terms = density_terms(law) or ()
    if terms and all(term.at(sp.S.One) > 0 for term in terms):
        return min(1.0, math.sqrt(2 / (1 + max(approximately(term.power) for term in terms))))
    return min(1.0, 1.5 / law.phase_type[1].rows) if law.phase_type else 1.0


def path_slope(sizes: Sizes, at: acb, high: Extended) -> float:
    law = sizes.law
    if not has_known_kinks(law) or (
        high is not INFINITY and abs(at.imag) * ball(high - sizes.low) < 6
    ):
        return 0.0
    steepest, damping = 1.0, at.real
    if sizes.high is INFINITY and law.mgf_abscissa != 0:
        steepest, damping = _steepest(law), damping + ball(sizes.abscissa)
    wanted = float(abs(at.imag) / damping) if damping > 0 else math.inf
    return 0.0 if wanted < 0.1 else math.copysign(min(steepest, wanted), -float(at.imag))


def over_sizes(
    integrand: Integrand,
    passage: Passage,
    sizes: Sizes,
    at: Ball,
    high: Any,
    marks: Iterable[Fraction],
    floor: Ball | int = 0,
) -> Ball:
    """The first outer integral, from the least size up to `high`."""
    low, bits = sizes.low, ctx.prec - GUARD
    slope = path_slope(sizes, at, high) if isinstance(at, acb) else 0.0
    if slope:
        solve = passage.follower(at, is_bent=True)
        middle = INFINITY if high is INFINITY else (low + high) / 2
        start, turn, end = ball(low), ball(middle), ball(high)

        def bent(along: arb) -> tuple[Sequence[Ball], Callable[..., Sequence[Ball]]]:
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
