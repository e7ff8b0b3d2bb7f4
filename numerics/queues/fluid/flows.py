"""The number of flows, and what belongs to its chain alone: blocking, stability, cumulants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_poly

from derivations.names import spelled
from derivations.queues.fluid import unlimited
from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.sums import Stationary
from derivations.queues.fluid.tridiagonal import dot
from derivations.symbols import fraction, rational, x
from numerics.precision import INFINITY, Extended, Value, ball, widened
from numerics.quantiles import multiple_between
from numerics.queues.fluid.arithmetic import ball_polynomial, plain, to_fmpq
from numerics.queues.fluid.perron import first_crossing
from numerics.queues.fluid.truncation import Truncations
from numerics.queues.fluid.unlimited import at_load, scaled, stationary
from numerics.queues.fluid.variable import FluidVariable
from numerics.roots import signed_value
from numerics.routes import Decline, Goal, Measure, route

_CUMULANTS = ("net-cumulant", "output-cumulant")
_RATE_FUNCTIONS = ("net-rate-function", "output-rate-function")
_FROM_LAW = ("pmf", "sf", "cdf", "quantile", "moment", "lst", "blocking", "drift")
_EXACT_STATES = 2000


class Flows(FluidVariable):
    """Whole numbers from 0 to N."""

    extra_measures = (
        Measure("blocking", "the part of the flows that is turned away"),
        Measure("drift", "the mean of input minus output; negative in a stable queue"),
        Measure("max-load", "the load at which the queue turns unstable"),
        Measure("net-cumulant", "the cumulant function of input minus output", "theta"),
        Measure("output-cumulant", "the cumulant function of the output capacity", "theta"),
        Measure("net-rate-function", "the rate function of input minus output", "the rate"),
        Measure("output-rate-function", "the rate function of the output capacity", "the rate"),
    )

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        return multiple_between(Fraction(1), low, high)

    def _asked(self, measure: str) -> Any:
        """The largest stable load needs none of the three rates."""
        if "".join(filter(str.isalpha, spelled(str(measure)))).lower() == "maxload":
            return super(Flows, self.queue.with_rates(Fraction(1, 4), 1, 1).flows())
        return super()

    def evaluate(self, measure: str, at: Any = None, **settings: Any) -> Any:
        return self._asked(measure).evaluate(measure, at, **settings)

    def cross_check(self, measure: str, at: Any = None, **settings: Any) -> Any:
        return self._asked(measure).cross_check(measure, at, **settings)

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if goal.measure == "pdf" or (goal.measure == "pmf" and at.denominator != 1):
            return Fraction(0)
        if goal.measure == "decay-rate" and self.support[1] is not INFINITY:
            return INFINITY
        return super().known_value(at, goal)

    @route("product-form", "pdf", assurance="exact")
    def _no_density(self, at: Fraction, goal: Goal) -> Value:
        return Fraction(0)

    def why_unsupported(self, measure: str) -> str:
        return f"the number of flows has no exponential tail, and so no {measure}; use sf"


class FiniteFlows(Flows):
    @property
    def support(self) -> tuple[Fraction, Extended]:
        return Fraction(0), Fraction(self.queue.max_flows)

    @property
    def chain(self) -> Chain:
        exact: Chain = self.queue.spectrum.exact
        return exact

    def _from_weights(
        self, weights: Sequence[fmpq], below: list[fmpq], at: Any, measure: str
    ) -> Value:
        """`below` holds the running sums of `weights`."""
        total = below[-1]
        if measure == "quantile":
            level = to_fmpq(at) * total
            return Fraction(next(n for n, mass in enumerate(below) if mass >= level))
        if measure == "lst":
            ratio = (-ball(at)).exp()
            return ball_polynomial(fmpq_poly(list(weights)))(ratio) / total
        part: dict[str, Callable[[], fmpq]] = {
            "pmf": lambda: weights[int(at)],
            "cdf": lambda: below[int(at)],
            "sf": lambda: total - below[int(at)],
            "moment": lambda: dot(weights, [n ** int(at) for n in range(len(weights))]),
            "blocking": lambda: weights[-1] * int(not self.queue.finite_sources),
            "drift": lambda: dot(weights, self.chain.net),
        }
        return plain(part[measure]() / total)

    @cached_property
    def _below(self) -> list[fmpq]:
        return list(accumulate(self.chain.weights))

    @route("product-form", *_FROM_LAW, "decay-rate", assurance="enclosed")
    def _by_product_form(self, at: Any, goal: Goal) -> Value:
        return self._from_weights(self.chain.weights, self._below, at, goal.measure)

    def _generator(self, kind: type[arb_mat | fmpq_mat]) -> arb_mat | fmpq_mat:
        size = self.chain.limit + 1
        if size > 201:
            raise Decline("the generator is too large")
        matrix, (down, diagonal, up) = kind(size, size), self.chain.outflow
        for n in range(size):
            matrix[n, n] = -diagonal[n]
            if n:
                matrix[n, n - 1], matrix[n - 1, n] = down[n], up[n - 1]
        return matrix

    @route("null-vector", *_FROM_LAW, assurance="enclosed")
    def _by_null_vector(self, at: Any, goal: Goal) -> Value:
        system = self._generator(fmpq_mat).transpose()
        size = system.nrows()
        for n in range(size):
            system[0, n] = 1
        law = system.solve(fmpq_mat([[int(n == 0)] for n in range(size)])).entries()
        return self._from_weights(law, list(accumulate(law)), at, goal.measure)

    def _critical_load(self, margin: list[fmpq], bits: int) -> Value:
        """The positive root of a polynomial in the load, given at this queue's own load."""
        if not self.chain.rising:
            return INFINITY
        polynomial, load = fmpq_poly(margin), fraction(self.queue.load)
        if polynomial(to_fmpq(1 / load)) == 0:
            return Fraction(1)
        return first_crossing(
            lambda point, _: ball_polynomial(polynomial)(ball(point / load)), Fraction(1, 3), bits
        )

    @route("drift", "max-load", assurance="enclosed")
    def _zero_drift(self, at: None, goal: Goal) -> Value:
        pairs = zip(self.chain.weights, self.chain.net, strict=True)
        return self._critical_load([-weight * rate for weight, rate in pairs], goal.bits)

    @route("throughput", "max-load", assurance="enclosed")
    def _half_capacity(self, at: None, goal: Goal) -> Value:
        """Each admitted flow is carried twice, into the buffer and out of it."""
        chain = self.chain
        room = chain.capacity * chain.death[1] / chain.input[1]
        pairs = zip(chain.weights, [0, *chain.arrival_weights], strict=True)
        return self._critical_load([room * w - 2 * admitted for w, admitted in pairs], goal.bits)

    @route("pivots", *_CUMULANTS, *_RATE_FUNCTIONS, assurance="enclosed")
    def _by_pivots(self, at: Fraction, goal: Goal) -> Value:
        spectrum, band = self.queue.spectrum, goal.measure.split("-")[0]
        if goal.measure in _CUMULANTS:
            return spectrum.cumulant(band, at, goal.bits)
        if self.chain.limit > 200:
            raise Decline("rate functions go up to 200 flows")
        return spectrum.rate_function(band, at, goal.bits)

    @route("matrix-exponential", *_CUMULANTS, assurance="enclosed")
    def _by_growth(self, at: Fraction, goal: Goal) -> Value:
        """Λ lies between the extremes of (Av)/v for any positive v (Collatz and Wielandt)."""
        matrix, rates = self._generator(arb_mat), getattr(self.chain, goal.measure.split("-")[0])
        size = matrix.nrows()
        if size > 60 or goal.bits > 1000:
            raise Decline("the generator is too large")
        for n, rate in enumerate(rates):
            matrix[n, n] += ball(at) * rate
        flow = (matrix / sum(map(abs, matrix.entries()))).exp()
        for _ in range(100):
            flow = (flow * flow / sum(flow.entries())).mid()
            vector = (flow * arb_mat([[1]] * size)).mid()
            flow /= max(vector.entries())
        if not all(entry > 0 for entry in vector.entries()):
            return arb.nan()
        ratios = [a / v for a, v in zip((matrix * vector).entries(), vector.entries(), strict=True)]
        return widened(ratios[0], sum(abs(ratio - ratios[0]) for ratio in ratios))


class UnlimitedFlows(Flows):
    def _law(self, state: int = 0) -> Stationary:
        """Exact, unless ρ to the power `state` would be too long."""
        law = stationary(self.queue)
        return law if state <= _EXACT_STATES else Stationary(law.shape, ball(law.load), ball)

    def _tail(self, state: int) -> Value:
        law = self._law(state)
        return law.beyond(state + 1, lambda n, rates: 1) / law.total()

    @route("closed-form", *_FROM_LAW, "max-load", "decay-rate", assurance="enclosed")
    def _by_sums(self, at: Any, goal: Goal) -> Value:
        measure, law = goal.measure, self._law()
        if measure in ("sf", "cdf"):
            return self._tail(int(at)) if measure == "sf" else 1 - self._tail(int(at))
        if measure == "pmf":
            law = self._law(int(at))
            return law.weight(int(at)) / law.total()
        if measure == "lst":
            law = self._law(_EXACT_STATES + 1)
            return law.total(tilt=(-ball(at)).exp()) / law.total()
        if measure == "moment":
            return law.total(lambda n, rates: n ** int(at), int(at)) / law.total()
        if measure == "quantile":
            return self._quantile(at)
        if measure == "decay-rate":
            return -ball(law.load).log()
        if measure == "drift":
            return law.drift() * fraction(self.queue.capacity)
        return Fraction(0) if measure == "blocking" else fraction(unlimited.max_load())

    def _quantile(self, probability: Fraction) -> Fraction:
        def reached(state: int) -> bool:
            if state <= _EXACT_STATES:
                return bool(self._tail(state) <= 1 - probability)
            gap = signed_value(
                lambda *_: ball(1 - probability) - self._tail(state), Fraction(0), 200
            )
            if not (gap > 0 or gap < 0):
                raise Decline("the probability is too close to the edge of an atom")
            return bool(gap > 0)

        low, high = -1, 1
        while not reached(high):
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if reached(middle) else (middle, high)
        return Fraction(high)

    @route("closed-form", *_CUMULANTS, *_RATE_FUNCTIONS, assurance="estimated")
    def _by_eigenvector(self, at: Fraction, goal: Goal) -> Value:
        queue, band = self.queue, goal.measure.split("-")[0]
        goal.notes.append(unlimited.UNPROVED)
        if goal.measure in _CUMULANTS:
            found, tilt = unlimited.cumulant(band), rational(at) / queue.flow_rate
            inverse = (1 / found.ratio).xreplace({unlimited.theta: tilt})
            formula = found.isolated if inverse > 0 and inverse**2 > queue.load else found.edge
            exact = formula.xreplace({unlimited.theta: tilt})
        else:
            formula, share = unlimited.rate_function(band)
            speed = {x: rational(at) / queue.capacity}
            if not 0 <= share.xreplace(speed) <= 1:
                return INFINITY
            if share.xreplace(speed) == queue.load:
                return Fraction(0)
            return scaled(at_load(formula, queue.load, *speed.items()), 1 / self.unit)
        return scaled(at_load(exact, queue.load), 1 / self.unit)

    @route("truncation", "pmf", "sf", "cdf", "moment", "lst", "drift", assurance="estimated")
    def _by_truncation(self, at: Any, goal: Goal) -> Value:
        least = int(at) + 1 if goal.measure in ("pmf", "sf") else 1
        return Truncations(self.queue, self.name).limit(at, goal, least)
