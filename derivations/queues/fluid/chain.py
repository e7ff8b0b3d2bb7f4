"""The number of flows as a birth-death chain, and what follows from its stationary law.

Nothing here depends on the kind of number, so the same lines give the closed forms and
run on exact rationals or balls.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from derivations.queues.fluid.model import Shape, state_rates
from derivations.queues.fluid.tridiagonal import Tridiagonal, dot


@dataclass(frozen=True)
class Chain:
    """The rates in states 0, ..., N. The buffer grows in the states of `rising`."""

    birth: Sequence[Any]
    death: Sequence[Any]
    input: Sequence[Any]
    output: Sequence[Any]
    net: Sequence[Any]
    rising: range

    @classmethod
    def of(cls, shape: Shape, rates: Sequence[Any], number: Callable[[Fraction], Any]) -> Chain:
        """`rates` are λ, μ and c; `number` turns a fraction into their kind of number."""
        states = [
            state_rates(number(shape.input_share(n)), shape.senders(n), *rates)
            for n in range(shape.limit + 1)
        ]
        birth, death, sent, served = zip(*states, strict=True)
        net = [state.net for state in states]
        return cls(birth, death, sent, served, net, range(shape.policy + 1, shape.limit + 1))

    def converted(self, number: Callable[[Any], Any]) -> Chain:
        bands = (self.birth, self.death, self.input, self.output, self.net)
        birth, death, sent, served, net = ([number(rate) for rate in band] for band in bands)
        chain = Chain(birth, death, sent, served, net, self.rising)
        vars(chain)["slack"] = number(self.slack)  # it would cancel next to the stability boundary
        return chain

    @property
    def limit(self) -> int:
        return len(self.birth) - 1

    @property
    def capacity(self) -> Any:
        return self.output[0]

    @cached_property
    def outflow(self) -> Tridiagonal:
        """−Q, from (1)."""
        total = [up + down for up, down in zip(self.birth, self.death, strict=True)]
        return Tridiagonal(self.death, total, self.birth)

    @cached_property
    def finishing(self) -> list[Any]:
        """The rate at which one tagged flow ends, in states 1, ..., N."""
        return [self.death[n] / n for n in range(1, self.limit + 1)]

    @cached_property
    def tagged_outflow(self) -> Tridiagonal:
        """−Q* of §5.2, on states 1, ..., N: the chain until the tagged flow ends."""
        others = [rate * count for count, rate in enumerate(self.finishing)]
        return self.outflow.block(1)._replace(down=others)

    @cached_property
    def weights(self) -> list[Any]:
        """π_n/π_0, from the balance of the flow between neighbouring states."""
        weights = [self.capacity**0]
        for n in range(self.limit):
            weights.append(weights[n] * self.birth[n] / self.death[n + 1])
        return weights

    @cached_property
    def total(self) -> Any:
        return sum(self.weights)

    @cached_property
    def arrival_weights(self) -> list[Any]:
        """In proportion to π^Z of (7), on states 1, ..., N: the state just after an admission."""
        return [self.weights[n] * self.birth[n] for n in range(self.limit)]

    @cached_property
    def particle_weights(self) -> list[Any]:
        """In proportion to the law of the state that an entering particle sees (§4.2)."""
        return [weight * rate for weight, rate in zip(self.weights, self.input, strict=True)]

    @cached_property
    def output_weights(self) -> list[Any]:
        return [weight * rate for weight, rate in zip(self.weights, self.output, strict=True)]

    @cached_property
    def slack(self) -> Any:
        """P(W = 0 | no flows), which is 1 − b₀·ET/c. The queue is stable if it is positive."""
        return -dot(self.weights, self.net) / self.capacity

    def mean_transfer_per_size(self) -> tuple[Any, Any]:
        """EF(x)/x as a quotient.

        On the clock of the tagged flow's own progress the chain starts in its stationary law,
        π^Z. A unit of the flow takes n/r_I,n in state n.
        """
        slowness = [n / self.input[n] for n in range(1, self.limit + 1)]
        return dot(self.arrival_weights, slowness), sum(self.arrival_weights)

    def seen_by(self, variable: str) -> list[Any]:
        """In proportion to the law of the state in which the buffer is looked at."""
        return self.particle_weights if variable == "packet-delay" else self.weights
