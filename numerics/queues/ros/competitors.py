"""The chain of a customer's competitors, as generating functions. It does not use Le Gall.

Each draw is won with probability 1/(N + 1). The chain is cut at a number of competitors; the
mass that this drops is known, and so the results are enclosed.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import sympy as sp
from flint import acb_poly, arb, arb_mat, arb_poly, arb_series, fmpq, fmpq_mat

from derivations.fcfs.tails import d
from derivations.laws import Deterministic
from derivations.queues import ros
from derivations.queues.fcfs import z
from derivations.symbols import fraction, lam, rational, rho
from numerics.compiling.formula import Formula
from numerics.precision import LOG_2, ball, poisson_cutoff, working_precision
from numerics.queue import SingleServerQueue


def losers(queue: arb_poly | acb_poly) -> arb_poly | acb_poly:
    """zⁿ → n/(n + 1)·zⁿ⁻¹: the draw goes to a competitor, who leaves the queue."""
    return queue.integral().right_shift(1).derivative()


def _up_to(bound: arb) -> arb:
    return arb(0).union(bound.abs_upper())


def exact_matrix(matrix: sp.Matrix) -> fmpq_mat:
    return fmpq_mat(*matrix.shape, [fmpq(*fraction(v).as_integer_ratio()) for v in matrix])


class ConstantChain:
    """For det service d (Burke 1959): P(W > k·d) is the probability of losing k draws."""

    def __init__(self, load: Fraction, size: int, depth: float) -> None:
        self.size, self.depth = size, depth
        self._bits = depth / LOG_2 + 30 + 4 * size.bit_length()
        law = Deterministic(d)
        values = {lam: Fraction(1), d: load, rho: load}
        with working_precision(self._bits, series_terms=size):
            variable = arb_series([0, 1])
            arrivals = Formula(law.lst(lam * (1 - z)), [z], values)(variable).coeffs()
            self._arrivals = arb_poly(arrivals[: poisson_cutoff(float(load), depth + 20)])
            self._skipped = 1 - self._arrivals(1)
            self._queue = _series_quotient(ros.left_waiting(law), values, size) * ball(load)
            self._alive, self._dropped = [ball(load)], [arb(0)]
            self._lost = ball(load) - self._queue(1)

    def tail(self, draws: int) -> arb:
        with working_precision(self._bits):
            while len(self._alive) <= draws:
                grown = self._queue * self._arrivals
                self._lost += self._skipped + grown.right_shift(self.size)(1)
                self._queue = losers(grown.truncate(self.size))
                self._alive.append(self._queue(1))
                self._dropped.append(self._lost)
            return self._alive[draws] + _up_to(self._dropped[draws])


def _series_quotient(formula: sp.Expr, values: dict[sp.Symbol, Fraction], size: int) -> arb_poly:
    """The Taylor polynomial in z of a quotient whose two sides vanish at z = 1.

    Dividing both by 1 − z first leaves a denominator whose terms all have one sign but the first.
    """
    variable, ones = arb_series([0, 1]), arb_series([1] * size)
    top, bottom = (Formula(side, [z], values)(variable) * ones for side in sp.fraction(formula))
    return arb_poly((top / bottom).coeffs())


class PhaseChain:
    """For phase-type service: the chain of (competitors, phase in service), uniformised."""

    def __init__(
        self, queue: SingleServerQueue, own_service: bool, size: int, depth: float
    ) -> None:
        self.size, self.depth, self._own_service = size, depth, own_service
        self._bits = depth / LOG_2 + 40 + 2 * size.bit_length()
        assert queue.service.phase_type
        start, moves = queue.service.phase_type
        rate, phases = queue.arrival_rate, moves.rows
        self.rate = self.event_rate(queue)
        exits = -moves * sp.ones(phases, 1)
        events = rational(self.rate)
        stay = sp.eye(phases) + (moves - rate * sp.eye(phases)) / events
        # Neuts' matrix-geometric law: n ≥ 1 are present, in each phase, with weight (1 − ρ)αRⁿ.
        ratio = exact_matrix(sp.eye(phases) - sp.ones(phases, 1) * start - moves / rate).inv()

        def balls(values: Sequence[sp.Expr]) -> list[tuple[int, arb]]:
            return [(k, ball(fraction(value))) for k, value in enumerate(values) if value != 0]

        with working_precision(self._bits):
            self._start, self._exits = balls(start), balls(exits / events)
            self._into = [balls(stay[:, k]) for k in range(phases)]
            self._arrival = ball(fraction(rate) / self.rate)
            self._queues = self._stationary(exact_matrix(start * (1 - queue.load)), ratio)
            idle = ball(1 - fraction(queue.load))
            self._own = [idle * ball(fraction(p)) * own_service for p in start]
            self._total = arb(1) if own_service else 1 - idle
            self._alive = [self._mass()]
            self._leaving: list[arb] = []

    @staticmethod
    def event_rate(queue: SingleServerQueue) -> Fraction:
        assert queue.service.phase_type
        return fraction(queue.arrival_rate + max(-queue.service.phase_type[1].diagonal()))

    def _stationary(self, start: fmpq_mat, ratio: fmpq_mat) -> list[arb_poly]:
        row, step, rows = arb_mat(start), arb_mat(ratio), []
        for _ in range(self.size):
            row = row * step
            rows.append(row.entries())
        return [arb_poly(list(column)) for column in zip(*rows, strict=True)]

    def _mass(self) -> arb:
        return sum(queue(1) for queue in self._queues) + sum(self._own)

    def _step(self) -> None:
        queues, own = self._queues, self._own
        ending = sum((queues[k] * p for k, p in self._exits[1:]), _scaled(queues, self._exits[0]))
        winners, rest = ending.integral()(1), losers(ending)
        moved = [queue.left_shift(1).truncate(self.size) * self._arrival for queue in queues]
        for phase, sources in enumerate(self._into):
            for source in sources:
                moved[phase] += _scaled(queues, source)
        self._own = [
            sum((own[k] * p for k, p in sources), mass * self._arrival)
            for mass, sources in zip(own, self._into, strict=True)
        ]
        for phase, p in self._start:
            moved[phase] += rest * p
            self._own[phase] += winners * p * self._own_service
        self._queues = moved
        finished = sum(own[k] * p for k, p in self._exits)
        self._leaving.append(finished if self._own_service else winners)
        self._alive.append(self._mass())

    def distribution(self, measure: str, at: Fraction) -> arb:
        """The `sf`, or the `pdf` over the event rate."""
        steps = poisson_cutoff(float(self.rate * at), self.depth)
        with working_precision(self._bits):
            while len(self._leaving) < steps:
                self._step()
            mean = ball(self.rate * at)
            weight, covered, total = (-mean).exp(), arb(0), arb(0)
            for k, value in enumerate((self._alive if measure == "sf" else self._leaving)[:steps]):
                total, covered = total + weight * value, covered + weight
                weight = weight * mean / (k + 1)
            dropped = self._total - sum(self._leaving[:steps]) - self._alive[steps]
            return total + _up_to(dropped + 1 - covered)


def _scaled(queues: list[arb_poly], entry: tuple[int, arb]) -> arb_poly:
    return queues[entry[0]] * entry[1]
