"""T, W and F for finite N: their transforms come from one tridiagonal system."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

from flint import arb, arb_series, fmpq, fmpq_poly, fmpq_series

from derivations.exact import Exact
from derivations.queues.fluid import phase_type, transforms
from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.transforms import Quotient
from derivations.queues.fluid.tridiagonal import Number, dot
from numerics.precision import Ball, Value, ball, working_precision
from numerics.queues.fluid.arithmetic import ball_polynomial, plain, seconds_for, to_fmpq
from numerics.queues.fluid.exponentials import Expansion, Exponentials
from numerics.queues.fluid.lifetime import PhaseTypeLaw
from numerics.queues.fluid.spectral import SpectralVariable
from numerics.queues.fluid.variable import Pair
from numerics.routes import Decline, Goal, route

_MOST_POLES = 260
_EXACT_BITS = 20_000  # beyond about this size, a rational value is left as a ball
Z = fmpq_poly([0, 1])


def height(number: Fraction) -> int:
    return number.numerator.bit_length() + number.denominator.bit_length()


class RationalVariable(SpectralVariable):
    """A sum of at most N exponentials, and perhaps an atom at 0."""

    def _in_field(self, chain: Chain, s: Number) -> Number:
        if self.name == "transfer":
            return transforms.transfer_in_field(chain, s)
        if self.name == "busy-input":
            return transforms.descents(chain, s)[0]
        given = transforms.workload_given_flows(chain, s)
        return dot(given, chain.weights) / chain.total

    def _transform(self, s: Number) -> Number:
        return self._in_field(self.balls, s)

    def _transform_seconds(self, bits: int) -> float:
        return seconds_for(10 * self.chain.limit, bits + self._headroom.bits)

    def _chain_for(self, at: Exact) -> tuple[Chain, fmpq | Ball]:
        """The exact chain and argument while the result stays small, and else balls."""
        bits = self.queue.height + height(at.real)
        if isinstance(at, Fraction) and at > 0 and self.chain.limit * bits < _EXACT_BITS:
            return self.chain, to_fmpq(at)
        return self.balls, ball(at)

    @route("recursion", "lst", assurance="enclosed")
    def _by_recursion(self, at: Exact, goal: Goal) -> Value:
        return plain(self._in_field(*self._chain_for(at)))

    @cached_property
    def _quotient(self) -> Quotient:
        limit = self.chain.limit
        if limit > _MOST_POLES or limit**3 * self.queue.height > 3e9:
            raise Decline("the polynomials are too large")
        build = {"busy-input": transforms.busy_input, "workload": transforms.workload}
        return Quotient(*map(fmpq_poly, build.get(self.name, transforms.transfer)(self.chain, Z)))

    def is_decay_rate(self, rate: Fraction) -> bool:
        chain, point = self.chain, -to_fmpq(rate)
        if self.name == "transfer":
            return bool(chain.transfer.at(point).trailing_minors()[0] == 0)
        minors = chain.descent.at(point).trailing_minors()
        return bool(minors[int(self.name == "busy-input")] == 0)

    @route("series", "moment", assurance="enclosed")
    def _by_series(self, at: Fraction, goal: Goal) -> Value:
        order, sides = int(at), self._quotient
        exact = order * self.chain.limit * self.queue.height < 5 * _EXACT_BITS
        with working_precision(goal.bits + 40 + 4 * order, series_terms=order + 1):
            kind = fmpq_series if exact else arb_series
            top, bottom = (kind(side.coeffs()[: order + 1]) for side in sides)
            value = (top / bottom)[order] * (-1) ** order * math.factorial(order)
        return plain(value)

    @cached_property
    def _expansion(self) -> Expansion:
        top, bottom = self._quotient
        tail = (bottom - top) // Z
        return Expansion(
            lambda: Exponentials.inverse_of(ball_polynomial(tail), ball_polynomial(bottom)),
            loss=self.queue.root_loss,
            most_bits=int(300 * (2e6 / bottom.degree() ** 2) ** (2 / 3)),
        )

    @route("little", "mean-given-size", assurance="exact")
    def _given_size_by_little(self, at: Fraction, goal: Goal) -> Value:
        """The mean is linear in the size, so its slope is EF over the mean size."""
        chain = self.chain
        flows = dot(range(chain.limit + 1), chain.weights)
        return at * plain(flows / dot(chain.weights, chain.input))

    @route("progress-clock", "mean-given-size", assurance="exact")
    def _given_size(self, at: Fraction, goal: Goal) -> Value:
        top, bottom = self.chain.mean_transfer_per_size()
        return at * plain(top / bottom)

    @route("recursion", "joint-lst", assurance="enclosed")
    def _with_flows(self, at: Pair, goal: Goal) -> Value:
        chain, s = self._chain_for(at.first) if at.first != 0 else (self.chain, 0)
        state = int(at.second.real)
        given = 1 if at.first == 0 else transforms.workload_given_flows(chain, s)[state]
        return plain(given * chain.weights[state] / chain.total)

    @route("phase-type", "joint-lst", assurance="enclosed")
    def _with_flows_by_phases(self, at: Pair, goal: Goal) -> Value:
        chain, state = self.chain, int(at.second.real)
        start = [to_fmpq(int(n == state)) for n in range(chain.limit + 1)]
        given = PhaseTypeLaw(phase_type.workload(chain, start)).lst(ball(at.first))
        return given * arb(chain.weights[state] / chain.total)
