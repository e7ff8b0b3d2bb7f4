"""The number of flows as a birth-death chain, and what follows from its stationary law.

Nothing here depends on the kind of number, so the same lines give the closed forms and
run on exact rationals or balls.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy as sp

from derivations.queues.fluid import equations
from derivations.queues.fluid.model import Shape, state_rates
from derivations.queues.fluid.systems import System
from derivations.queues.fluid.tridiagonal import Number, Tridiagonal, dot


@dataclass(frozen=True)
class Chain:
    """The rates in states 0, ..., N. The buffer grows in the states of `rising`."""

    birth: Sequence[Number]
    death: Sequence[Number]
    input: Sequence[Number]
    output: Sequence[Number]
    net: Sequence[Number]
    rising: range

    @classmethod
    def of(
        cls, shape: Shape, rates: Sequence[Number], number: Callable[[Fraction], Number]
    ) -> Chain:
        """`rates` are λ, μ and c; `number` turns a fraction into their kind of number."""
        states = [
            state_rates(number(shape.input_share(n)), shape.senders(n), *rates)
            for n in range(shape.limit + 1)
        ]
        birth, death, sent, served = zip(*states, strict=True)
        net = [state.net for state in states]
        return cls(birth, death, sent, served, net, range(shape.policy + 1, shape.limit + 1))

    def converted(self, number: Callable[[Number], Number]) -> Chain:
        bands = (self.birth, self.death, self.input, self.output, self.net)
        birth, death, sent, served, net = ([number(rate) for rate in band] for band in bands)
        chain = Chain(birth, death, sent, served, net, self.rising)
        vars(chain)["slack"] = number(self.slack)  # it would cancel next to the stability boundary
        return chain

    @property
    def limit(self) -> int:
        return len(self.birth) - 1

    @property
    def capacity(self) -> Number:
        return self.output[0]

    @cached_property
    def outflow(self) -> Tridiagonal:
        """−Q, from (1)."""
        total = [up + down for up, down in zip(self.birth, self.death, strict=True)]
        return Tridiagonal(self.death, total, self.birth)

    def _system(self, equation: sp.Eq, first: int = 0) -> System:
        states = zip(self.birth, self.death, self.net, self.output, strict=True)
        return System.of(equation, list(enumerate(states))[first:])

    @cached_property
    def descent(self) -> System:
        """sR_A − Q. Its solutions' ratios are the LSTs of the descents T_n."""
        return self._system(equations.DESCENT)

    @cached_property
    def transfer(self) -> System:
        """s + zR_A − Q* of §5.2, on states 1, ..., N: the chain until the tagged flow ends."""
        return self._system(equations.TRANSFER, first=1)

    @cached_property
    def drain(self) -> System:
        """s − zR_O − Q, which is −R_O·(M(s) + z) where M(s) exists.

        Its solution is the transform of (5). So the zeros of its determinant are the −δ_m(s),
        and the residues there are the γ_mn of (6).
        """
        return self._system(equations.DRAIN)

    @cached_property
    def weights(self) -> list[Number]:
        """π_n/π_0, from the balance of the flow between neighbouring states."""
        weights = [self.capacity**0]
        for n in range(self.limit):
            weights.append(weights[n] * self.birth[n] / self.death[n + 1])
        return weights

    @cached_property
    def total(self) -> Number:
        return sum(self.weights)

    @cached_property
    def arrival_weights(self) -> list[Number]:
        """In proportion to π^Z of (7), on states 1, ..., N: the state just after an admission."""
        return [self.weights[n] * self.birth[n] for n in range(self.limit)]

    @cached_property
    def particle_weights(self) -> list[Number]:
        """In proportion to the law of the state that an entering particle sees (§4.2)."""
        return [weight * rate for weight, rate in zip(self.weights, self.input, strict=True)]

    @cached_property
    def slack(self) -> Number:
        """P(W = 0 | no flows), which is 1 − b₀·ET/c. The queue is stable if it is positive."""
        return dot(self.weights, self.descent.per_s) / self.descent.per_s[0]

    def mean_transfer_per_size(self) -> tuple[Number, Number]:
        """EF(x)/x as a quotient.

        On the clock of the tagged flow's own progress the chain starts in its stationary law,
        π^Z. A unit of the flow takes n/r_I,n in state n.
        """
        slowness = [n / self.input[n] for n in range(1, self.limit + 1)]
        return dot(self.arrival_weights, slowness), sum(self.arrival_weights)

    def seen_by(self, variable: str) -> list[Number]:
        """In proportion to the law of the state in which the buffer is looked at."""
        return self.particle_weights if variable == "packet-delay" else self.weights
