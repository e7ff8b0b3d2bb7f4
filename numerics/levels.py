"""Counts that are known by their probabilities, where a generating function would be too long."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise

from flint import acb, acb_poly, arb, fmpq

from derivations.errors import InputError
from derivations.exact import ExactComplex, as_text
from numerics.precision import INFINITY, Value, ball
from numerics.quantiles import multiple_between
from numerics.queue_variable import WithPgf
from numerics.routes import Goal, Measure, route
from numerics.solved_variable import Number, per_precision, real_value
from numerics.variable import RandomVariable

_HIGHEST_EXACT_POWER = 400


class Levels:
    """P(N = n) is head[n], and P(N > last + j) is Σ weight·ratio^j over `tail`.

    Each measure is a sum of the head's positive terms, so none cancels.
    """

    def __init__(self, head: Sequence[Number], tail: Sequence[tuple[Number, Number]] = ()) -> None:
        self.head, self.tail, self.last = head, tail, len(head) - 1

    def _beyond(self, level: int) -> list[tuple[Number, Number]]:
        steps = level - self.last
        is_long = steps > _HIGHEST_EXACT_POWER
        return [(w * (acb(r) if is_long else r) ** steps, r) for w, r in self.tail]

    @cached_property
    def _above(self) -> list[Number]:
        rest = sum((weight for weight, _ in self.tail), fmpq(0))
        return list(accumulate(self.head[:0:-1], initial=rest))[::-1]

    @cached_property
    def _up_to(self) -> list[Number]:
        return list(accumulate(self.head))

    def pmf(self, level: int) -> Number:
        if level <= self.last:
            return self.head[level]
        return sum(weight * (1 - ratio) for weight, ratio in self._beyond(level - 1))

    def sf(self, level: int) -> Number:
        return self._above[level] if level < self.last else sum(w for w, _ in self._beyond(level))

    def cdf(self, level: int) -> Number:
        return self._up_to[level] if level <= self.last else 1 - self.sf(level)

    def moment(self, order: int, over: int = 0) -> Number:
        """Of max(N − over, 0). A geometric j has E binomial(j, k) = (ratio/(1 − ratio))^k."""
        total = sum((p * n**order for n, p in enumerate(self.head[over:])), fmpq(0))
        differences = [(self.last + 1 - over + j) ** order for j in range(order + 1)]
        for k in range(order + 1):
            total += differences[0] * sum(w * (r / (1 - r)) ** k for w, r in self.tail)
            differences = [later - earlier for earlier, later in pairwise(differences)]
        return total

    def pgf(self, at: acb) -> acb:
        beyond = sum(weight * (1 - ratio) / (1 - at * ratio) for weight, ratio in self.tail)
        return acb_poly(list(self.head))(at) + beyond * at ** (self.last + 1)


class Count(RandomVariable):
    """A whole number. A subclass gives the routes, and `_pgf`."""

    extra_measures: tuple[Measure, ...] = WithPgf.extra_measures

    def _pgf(self, at: acb) -> acb:
        raise NotImplementedError

    def why_unsupported(self, measure: str) -> str:
        if measure == "pdf":
            return f"{self.name} is a count, which has no density; ask for the pmf"
        return super().why_unsupported(measure)

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        return multiple_between(Fraction(1), low, high)

    def known_value(self, at: Fraction, goal: Goal) -> Value | None:
        if goal.measure == "pmf" and at.denominator != 1:
            return Fraction(0)
        if goal.measure == "pgf" and at == 1:
            return Fraction(1)
        return super().known_value(at, goal)

    @route("closed-form", "lst", "pgf", assurance="enclosed")
    def _by_pgf(self, at: Fraction | ExactComplex, goal: Goal) -> Value:
        point = acb(ball(at))
        if goal.measure == "lst":
            return self._pgf((-point).exp())
        if not abs(point) <= 1 and at != -1:
            rate = self.enclose("decay-rate", None, goal.aside(goal.bits))
            if not abs(point).log() < ball(rate):
                raise InputError(
                    f"E z^X may diverge at z = {as_text(at)}; keep log|z| below the decay-rate"
                )
        return self._pgf(point)


class LevelCount(Count):
    """A subclass gives `_find_levels`, with the slowest term of the tail first."""

    def _find_levels(self) -> Levels:
        raise NotImplementedError

    @per_precision
    def _levels(self) -> Levels:
        return self._find_levels()

    def known_value(self, at: Fraction, goal: Goal) -> Value | None:
        if goal.measure == "decay-rate" and self.support[1] is not INFINITY:
            return INFINITY
        return super().known_value(at, goal)

    @route("levels", "sf", "cdf", "pmf", assurance="enclosed")
    def _by_levels(self, at: Fraction, goal: Goal) -> Value:
        return real_value(getattr(self._levels(), goal.measure)(math.floor(at)))

    @route("levels", "moment", assurance="enclosed")
    def _moment_by_levels(self, at: Fraction, goal: Goal) -> Value:
        return real_value(self._levels().moment(int(at)))

    def _pgf(self, at: acb) -> acb:
        return self._levels().pgf(at)

    @route("levels", "decay-rate", "tail-constant", "asymptote", assurance="enclosed")
    def _by_slowest_term(self, at: Fraction | None, goal: Goal) -> Value:
        if self.support[1] is not INFINITY:
            raise InputError(f"{self.name} is bounded, so it has no asymptote; ask for the sf")
        levels = self._levels()
        weight, ratio = (acb(part).real for part in levels.tail[0])
        if goal.measure == "decay-rate":
            return -ratio.log()
        return weight * ratio ** arb(math.floor(at or 0) - levels.last)
