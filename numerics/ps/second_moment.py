"""E V² from the FCFS waiting time W, which shares nothing with the transform in the size.

(1 − ρ)²·E V² = E B² + 2∫ P(W > u)·E(B − u)⁺ du.
"""

from __future__ import annotations

from typing import Any

from flint import arb

from derivations.symbols import fraction, t
from numerics.compiler import Formula
from numerics.fcfs.queue import FirstComeFirstServed
from numerics.precision import LOG_2, ball, log_size, midpoint, widened
from numerics.quadrature import tanh_sinh
from numerics.routes import Goal


def second_moment(queue: Any, bits: int) -> arb:
    """For a named law without kinks, so that the integrand is analytic."""
    law = queue.service
    waiting = FirstComeFirstServed(queue.arrival_rate, law).waiting()
    rate, load, square = (
        ball(fraction(v)) for v in (queue.arrival_rate, queue.load, law.moment(2))
    )
    mean_wait = ball(waiting.enclose("mean", None, Goal("mean", bits)))
    excess, scale = Formula(law.excess(t), [t]), ball(fraction(law.mean))
    allowed = square * arb(2) ** -(bits + 16)

    def integrand(part: arb, rest: arb) -> arb:
        at = scale * part / rest
        weight = excess(at) * scale / (rest * rest)
        # The node's share of the integral says how many bits its tail needs, if any.
        share = weight * part * rest
        most = load.min(mean_wait / at)
        tail = widened(load, rate * at) if rate * at < most else widened(arb(0), most)
        if not (share * tail.rad()).abs_upper() < allowed:
            needed = int(log_size(share * most / allowed) / LOG_2) + 4
            tail = ball(waiting.enclose("sf", midpoint(at), Goal("sf", max(needed, 12))))
        return weight * tail

    return (square + 2 * tanh_sinh(integrand, bits)) / (1 - load) ** 2
