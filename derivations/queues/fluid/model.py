"""The rates in each state of the number of flows. With `equations`, they define the queue."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from derivations.queues.fluid.tridiagonal import Number

AMOUNTS = ("busy-input", "workload")  # the other variables are times, or the number of flows
NEED_STABILITY = ("workload", "virtual-delay", "packet-delay", "sojourn")


class Rates(NamedTuple):
    """In one state: flows arrive at `birth` and leave at `death`; fluid enters and may leave."""

    birth: Number
    death: Number
    input: Number
    output: Number

    @property
    def net(self) -> Number:
        return self.input - self.output


class Shape(NamedTuple):
    """All of a queue but its three rates. `limit` is a whole number, sympy's oo, or a symbol."""

    limit: int | sp.Expr
    policy: int = 1
    finite_sources: bool = False

    def regular_share(self, flows: Number) -> Number:
        """`input_share` for n ≥ max(m, 1), where n may be a symbol."""
        return flows / (flows + self.policy)

    def input_share(self, flows: int) -> Fraction:
        """The part of the capacity that the flows get (§8; §2.1 is the policy m = 1)."""
        return max(self.regular_share(Fraction(flows)), Fraction(1, 2)) if flows else Fraction(0)

    def senders(self, flows: int) -> Number:
        """How many streams of rate λ can start a flow."""
        return self.limit - flows if self.finite_sources else int(flows != self.limit)


def state_rates(
    share: Number, senders: Number, arrival_rate: Number, flow_rate: Number, capacity: Number
) -> Rates:
    """Flow sizes are exponential, so flows end at `flow_rate` times the input rate."""
    sent = capacity * share
    return Rates(arrival_rate * senders, flow_rate * sent, sent, capacity - sent)
