"""Numerical inversion of Laplace transforms."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from flint import acb, arb

from numerics.precision import ball, log_size, widened, working_precision
from numerics.routes import Decline


def windowed_bromwich(
    transform: Callable[[acb], acb],
    at: Fraction,
    log_error: float,
    smooth_within: Fraction,
    most_terms: int = 30_000,
    extra_bits: int = 0,
) -> arb:
    """f(at) for a function of size about 1, to an estimated absolute error of exp(log_error).

    The trapezoidal rule on the Bromwich line, with its terms faded out by an erfc window. The
    window averages f over a neighbourhood of `at`, so f must be analytic within `smooth_within`
    of it. No test on the sum can notice an atom or a kink that the caller has left out.
    """
    depth = 7 - log_error
    least = (
        1.6 * depth * max(1.0, float(at / smooth_within))
        if smooth_within * most_terms > at
        else math.inf
    )
    terms: list[arb] = []
    with working_precision(1.6 * depth / math.log(2) + 40 + extra_bits):
        abscissa, spacing = arb(depth) / ball(2 * at), arb.pi() / ball(at)
        scale = (arb(depth) / 2).exp() / ball(at)
        sharpness = arb(2 * math.sqrt(1.5 * depth))

        def faded_sum(count: int) -> arb:
            windows = ((sharpness * (2 * k - count) / (2 * count)).erfc() for k in range(count))
            return scale * sum(t * w for t, w in zip(terms, windows, strict=False)) / 2

        count = math.ceil(min(least, most_terms + 1))
        previous = None
        while count <= most_terms:
            for k in range(len(terms), count):
                value = transform(acb(abscissa, spacing * k)).real
                terms.append(-value if k % 2 else value if k else value / 2)
            total = faded_sum(count)
            if previous is not None and log_size(total.mid() - previous.mid()) < log_error:
                return widened(total, arb(log_error).exp())
            previous, count = total, count * 5 // 4
    raise Decline("x is on or too near an atom or a kink")
