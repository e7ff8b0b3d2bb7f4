"""M/G/1-PS with finitely many sizes: the sojourn time is a mixture of those given the size."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from derivations.laws import Law
from numerics.precision import Value, ball
from numerics.quantiles import quantile
from numerics.queues.ps.any_size.variable import AnySizeSojourn
from numerics.queues.ps.law_values import law_value
from numerics.routes import Goal, Route, route
from numerics.variable import RandomVariable

_MOST_SIZES = 200
_MIXED = ("sf", "cdf", "pdf", "pmf")


def has_few_sizes(law: Law) -> bool:
    is_plain = not (law._has_symbols or law._has_density or law._has_mass_at_zero)
    return is_plain and len(law.atoms) <= _MOST_SIZES


class SizeMixture(AnySizeSojourn):
    @cached_property
    def _given_sizes(self) -> list[RandomVariable]:
        return [self.queue.sojourn(size) for size in self.queue.service.atoms]

    def routes(self, measure: str) -> list[Route]:
        found = super().routes(measure)
        return [r for r in found if r.name == "size-mixture"] if measure in _MIXED else found

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        found = (given.breakpoint_between(low, high) for given in self._given_sizes)
        return min(filter(None, found), key=lambda x: abs(2 * x - low - high), default=None)

    @route("size-mixture", *_MIXED, assurance="enclosed")
    def _mixed(self, at: Fraction, goal: Goal) -> Value:
        law, free = self.queue.service, replace(goal, method=None)
        values = [given.enclose(goal.measure, at, free) for given in self._given_sizes]
        pairs = list(zip(law.atoms.values(), values, strict=True))
        if all(mass.is_Rational and type(value) is Fraction for mass, value in pairs):
            return sum(Fraction(mass.p, mass.q) * value for mass, value in pairs)
        return sum(law_value(mass, law) * ball(value) for mass, value in pairs)

    @route("search", "quantile", assurance=None, needs=("sf", "pmf"))
    def _quantile_by_search(self, at: Fraction, goal: Goal) -> Value:
        return quantile(self, at, goal)
