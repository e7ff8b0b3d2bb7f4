"""Sums over the stationary law in closed form, for N = ∞ and for a symbolic N.

From state m on, π_n is a polynomial times ρⁿ, so Euler's transformation ends after finitely
many differences. The load may be a symbol or any kind of number. Here μ = c = 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from derivations.queues.fluid.model import Rates, Shape, state_rates
from derivations.queues.fluid.tridiagonal import Number

MOST_POLICY = 8  # for formulas; numbers go further
Summand = Callable[[Number, Rates], Number]


class Stationary(NamedTuple):
    """The chain with Poisson arrivals. `number` turns a fraction into the load's kind of number."""

    shape: Shape
    load: Number
    number: Callable[[Fraction], Number]

    @property
    def regular(self) -> int:
        """The first state from which the flows' share is n/(n + m)."""
        return max(self.shape.policy, 1)

    def _factor(self, n: Number) -> Number:
        """π_n/(π_0·ρⁿ): the product of the reciprocal shares, which telescopes."""
        m, first = self.shape.policy, self.regular
        if isinstance(n, int) and n <= first:
            return self.number(
                math.prod(1 / self.shape.input_share(k + 1) for k in range(n)) * Fraction(1)
            )
        rising = math.prod(n + k for k in range(1, m + 1))
        return self._factor(first) * rising / math.prod(first + k for k in range(1, m + 1))

    def term(self, summand: Summand, n: Number) -> Number:
        if isinstance(n, int):
            share = self.number(self.shape.input_share(n))
        else:
            share = self.shape.regular_share(n)
        return self._factor(n) * summand(n, state_rates(share, 1, self.load, 1, 1))

    def weight(self, n: Number) -> Number:
        return self._factor(n) * self.load**n

    def beyond(self, n: Number, summand: Summand, degree: int = 0, tilt: Number = 1) -> Number:
        """Σ_(k ≥ n) weight·summand·tiltᵏ to ∞; `degree` is the summand's in k, rates apart."""
        ratio = self.load * tilt
        if isinstance(n, int) and n < self.regular:
            head = sum(self.term(summand, k) * ratio**k for k in range(n, self.regular))
            return head + self.beyond(self.regular, summand, degree, tilt)
        values = [self.term(summand, n + j) for j in range(self.shape.policy + degree + 1)]
        values = [sp.cancel(v) if isinstance(v, sp.Expr) else v for v in values]
        total, power = 0, 1 / (1 - ratio)
        while values:
            total, power = total + values[0] * power, power * ratio / (1 - ratio)
            values = [after - before for before, after in pairwise(values)]
        return (sp.factor(total) if isinstance(total, sp.Expr) else total) * ratio**n

    def total(
        self, summand: Summand = lambda n, rates: 1, degree: int = 0, tilt: Number = 1
    ) -> Number:
        """The sum over all states. With a symbolic N it holds for N ≥ m and ρ ≠ 1."""
        whole = self.beyond(0, summand, degree, tilt)
        if self.shape.limit is sp.oo:
            return whole
        return whole - self.beyond(self.shape.limit + 1, summand, degree, tilt)

    def drift(self) -> Number:
        """Σπ_n·r_A,n, which is negative in a stable queue."""
        return self.total(lambda n, rates: rates.net) / self.total()

    def mean_busy_input(self) -> Number:
        """The net input outside state 0, per departure from it (renewal reward)."""
        return (self.total(lambda n, rates: rates.net) + 1) / self.load

    def mean_transfer(self) -> Number:
        """Little's law; as many flows are admitted as end."""
        return self.total(lambda n, rates: n, 1) / self.total(lambda n, rates: rates.death)

    def mean_workload(self) -> Number:
        """For N = ∞. There Q·2n = drift − r_A, and W·2n is stationary, so EW·drift = −E(2n·r_A)."""
        return -self.total(lambda n, r: 2 * n * r.net, 1) / self.total(lambda n, r: r.net)

    def mean_packet_delay(self) -> Number:
        """Little's law for the fluid in the buffer."""
        return self.mean_workload() * self.total() / self.total(lambda n, rates: rates.input)

    def mean(self, variable: str) -> Number:
        return {
            "flows": lambda: self.total(lambda n, rates: n, 1) / self.total(),
            "busy-input": self.mean_busy_input,
            "workload": self.mean_workload,
            "packet-delay": self.mean_packet_delay,
            "transfer": self.mean_transfer,
        }[variable]()
