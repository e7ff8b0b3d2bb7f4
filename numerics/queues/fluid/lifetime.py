"""Numbers from a phase-type form (Neuts 1981), for cross-checks: they do not use the transforms.

With the starting law α and the sub-generator A, P(X > x) = α·exp(Ax)·1 and the LST is
P(X = 0) + α(s − A)⁻¹(−A·1). A is block tridiagonal, so the resolvent comes by block elimination.
The exponential is flint's, or a Poisson mixture by uniformisation (Jensen 1953). All results are
enclosed. The delays and S have about N² phases, so these routes decline beyond some tens of flows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq

from derivations.queues.fluid.phase_type import Lifetime
from numerics.budget import budget
from numerics.precision import Ball, Value, ball, widened
from numerics.queues.fluid.arithmetic import plain, precision_cost
from numerics.queues.fluid.perron import first_crossing
from numerics.routes import Decline

State: TypeAlias = tuple[int, int]  # a level, and a phase within it
Matrix: TypeAlias = arb_mat | acb_mat
_MOST_MATRIX_WORK = 6e7  # multiplications inside flint
_MOST_STEP_WORK = 4e7  # multiplications called from Python


class PhaseTypeLaw:
    """P(X > x) = α·exp(Ax)·1, where α and A are exact."""

    def __init__(self, form: Lifetime) -> None:
        self._start, self._rates = form
        self._levels: list[list[State]] = [[] for _ in range(max(self._rates)[0] + 1)]
        for state in self._rates:
            self._levels[state[0]].append(state)
        self._walk: tuple[int, list[tuple[arb, arb]], Callable[[], None]] | None = None

    @cached_property
    def _exits(self) -> dict[State, fmpq]:
        return {state: -sum(row.values()) for state, row in self._rates.items()}

    @cached_property
    def fastest(self) -> Fraction:
        rate: Fraction = plain(max(-row[state] for state, row in self._rates.items()))
        return rate

    @property
    def atom(self) -> Fraction:
        mass: Fraction = plain(1 - sum(self._start.values()))
        return mass

    @property
    def density_at_zero(self) -> Fraction:
        rate: Fraction = plain(sum(p * self._exits[state] for state, p in self._start.items()))
        return rate

    def _block(self, rows: list[State], columns: list[State]) -> arb_mat:
        block, place = arb_mat(len(rows), len(columns)), {s: k for k, s in enumerate(columns)}
        for i, state in enumerate(rows):
            for target, rate in self._rates[state].items():
                if target in place:
                    block[i, place[target]] = rate
        return block

    def _weighed(self, columns: list[Matrix]) -> Ball:
        """α times a vector that is given level by level."""
        return sum(
            self._start[state] * column[k, 0]
            for level, column in zip(self._levels, columns, strict=True)
            for k, state in enumerate(level)
            if state in self._start
        )

    def _afford_solves(self, count: int) -> None:
        work = count * 4 * sum(len(level) ** 3 + 2000 for level in self._levels)
        if work * precision_cost(ctx.prec) > 4 * _MOST_MATRIX_WORK:
            raise Decline("the phase-type form is too large")

    def _resolvent(
        self, discount: Callable[[State], Ball | int]
    ) -> Callable[[list[Matrix]], list[Matrix]]:
        """v ↦ (s − A)⁻¹v by block elimination, where s is `discount` of each state."""
        kind = acb_mat if isinstance(discount(self._levels[0][0]), acb) else arb_mat
        levels, ups, downs = self._levels, [], []
        inverses: list[Matrix] = []
        for j, level in enumerate(levels):
            pivot = -kind(self._block(level, level))
            for k, state in enumerate(level):
                pivot[k, k] += discount(state)
            if j:
                ups.append(inverses[-1] * kind(self._block(levels[j - 1], level)))
                downs.append(kind(self._block(level, levels[j - 1])))
                pivot -= downs[-1] * ups[-1]
            inverses.append(pivot.inv(nonstop=True))

        def solve(right: list[Matrix]) -> list[Matrix]:
            found = [inverses[0] * right[0]]
            for j in range(1, len(levels)):
                found.append(inverses[j] * (right[j] + downs[j - 1] * found[-1]))
            for j in reversed(range(len(levels) - 1)):
                found[j] += ups[j] * found[j + 1]
            return found

        return solve

    def _ones(self) -> list[arb_mat]:
        return [arb_mat([[1]] * len(level)) for level in self._levels]

    def lst(self, s: Ball) -> Ball:
        return self.discounted(lambda state: s)

    def discounted(self, discount: Callable[[State], Ball | int]) -> Ball:
        """E exp(−∫discount(state)) over the lifetime."""
        self._afford_solves(4 if isinstance(discount(self._levels[0][0]), acb) else 1)
        exits = [arb_mat([[self._exits[state]] for state in level]) for level in self._levels]
        return ball(self.atom) + self._weighed(self._resolvent(discount)(exits))

    def moment(self, order: int) -> arb:
        self._afford_solves(1)
        solve, vector = self._resolvent(lambda state: 0), self._ones()
        for _ in range(order):
            vector = solve(vector)
        return self._weighed(vector) * arb.fac_ui(order)

    def decay_rate(self, bits: int) -> arb:
        """x is below the decay rate exactly when (−x − A)⁻¹1 is positive."""
        self._afford_solves(60)

        def margin(point: Fraction, _: int) -> arb:
            vector = self._resolvent(lambda state: -ball(point))(self._ones())
            entries = [entry for column in vector for entry in column.entries()]
            size = 1 / sum(map(abs, entries))
            if any(entry < 0 for entry in entries):
                return -size
            return size if all(entry > 0 for entry in entries) else arb.nan()

        slowest = plain(min(-row[state] for state, row in self._rates.items()))
        return first_crossing(margin, slowest * Fraction(1009, 1000), bits)

    def by_exponential(self, measure: str, at: Fraction) -> arb:
        states = list(self._rates)
        squarings = int(at * self.fastest).bit_length() + 2 * math.isqrt(ctx.prec)
        if len(states) ** 3 * squarings * precision_cost(ctx.prec) > _MOST_MATRIX_WORK:
            raise Decline("the phase-type form is too large")
        ending = arb_mat([[self._exits[state] if measure == "pdf" else 1] for state in states])
        start = arb_mat([[self._start.get(state, 0) for state in states]])
        value = (start * (self._block(states, states) * ball(at)).exp() * ending)[0, 0]
        return 1 - value if measure == "cdf" else value

    def by_uniformisation(self, measure: str, at: Fraction, bits: int) -> Value:
        """A Poisson mixture of the steps of a discrete chain. Every term is positive."""
        mean = self.fastest * at
        step_work = sum(map(len, self._rates.values())) * precision_cost(ctx.prec)
        most = min(_MOST_STEP_WORK / (step_work + 40), 200_000)
        if mean > most:
            raise Decline("x is too large for this many phases")
        if self._walk is None or self._walk[0] < ctx.prec:
            self._walk = (ctx.prec, *self._start_walk())
        _, history, advance = self._walk
        rate, tolerance = ball(mean), arb(2) ** -(bits + 4)
        chance, total, ended = (-rate).exp(), arb(0), ball(self.atom)
        for count in range(int(most)):
            if count == len(history):
                advance()
            alive, ending = history[count]
            total += chance * {"sf": alive, "cdf": ended, "pdf": ending}[measure]
            ended += ending
            chance *= rate / (count + 1)
            if count + 1 > mean:
                rest = chance / (1 - rate / (count + 2)) * (1 if measure == "cdf" else alive)
                if rest <= total * tolerance:
                    return widened(total, rest) * (ball(self.fastest) if measure == "pdf" else 1)
        raise Decline("x is too large for this many phases")

    def _start_walk(self) -> tuple[list[tuple[arb, arb]], Callable[[], None]]:
        """For each step, the chances to be alive at it and to end at it; and how to add one."""
        place, fastest = {s: k for k, s in enumerate(self._rates)}, ball(self.fastest)
        sources: list[list[tuple[int, arb]]] = [[] for _ in place]
        for state, row in self._rates.items():
            for target, rate in row.items():
                stay = self.fastest if target == state else 0
                sources[place[target]].append((place[state], ball(plain(rate) + stay) / fastest))
        exits = [(place[state], rate / fastest) for state, rate in self._exits.items() if rate]
        vector = [arb(self._start.get(state, 0)) for state in place]
        history: list[tuple[arb, arb]] = []

        def advance() -> None:
            budget.check()
            history.append((sum(vector), sum(vector[k] * chance for k, chance in exits)))
            vector[:] = [sum([vector[k] * chance for k, chance in row]) for row in sources]

        return history, advance
