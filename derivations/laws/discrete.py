"""Laws with finitely many values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from operator import mul
from typing import NamedTuple

import sympy as sp

from derivations.errors import InputError
from derivations.exact import common_step
from derivations.laws.base import Conditions, Law, Stretch, only_if
from derivations.laws.node import lst_node
from derivations.laws.vectors import probabilities_of, vector_of
from derivations.symbols import fraction, positive_parameter, rational, s

MOST_VALUES = 100_000
MOST_WRITTEN_OUT = 24  # terms of an LST; with more it is one node
_CHUNK = 20_000


class Lattice(NamedTuple):
    """The values are step·points, which rise. Their masses are in proportion to `counts`."""

    step: Fraction
    points: list[int]
    counts: list[int]

    def power_sums(self, highest: int) -> list[int]:
        """Σ count·point^k for k up to `highest`, in chunks that bound the memory."""
        sums = [sum(self.counts), *[0] * highest]
        for start in range(0, len(self.points), _CHUNK):
            points, terms = self.points[start : start + _CHUNK], self.counts[start : start + _CHUNK]
            for power in range(1, highest + 1):
                terms = list(map(mul, terms, points))
                sums[power] += sum(terms)
        return sums


class Atomic(Law):
    """A subclass gives `atoms`."""

    _power_sums: Sequence[int] = ()

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        if not self._is_written_out:
            return lst_node(self, at)
        return sp.Add(*(mass * sp.exp(-at * value) for value, mass in self.atoms.items()))

    @property
    def _is_written_out(self) -> bool:
        return len(self.atoms) <= MOST_WRITTEN_OUT or self._has_symbols

    def density(self, at: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    def tail(self, at: sp.Expr) -> sp.Expr:
        return sp.Add(*(only_if(value - at, mass) for value, mass in self.atoms.items()))

    def excess(self, at: sp.Expr) -> sp.Expr:
        return sp.Add(*(only_if(v - at, mass * (v - at)) for v, mass in self.atoms.items()))

    def moment(self, order: int) -> sp.Expr:
        if self._is_written_out:
            return sp.Add(*(mass * value**order for value, mass in self.atoms.items()))
        if order >= len(self._power_sums):
            self._power_sums = self._lattice.power_sums(order)
        sums = self._power_sums
        return rational(sums[order] * self._lattice.step**order / sums[0])

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        if self._has_symbols:
            return sp.Min(*self.atoms), sp.Max(*self.atoms)
        return min(self.atoms), max(self.atoms)

    @property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        return tuple(filter(None, self.atoms))

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr] | None:
        return dict(self.atoms) if self._is_written_out else None

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return sp.oo

    @cached_property
    def _lattice(self) -> Lattice:
        values, masses = (list(map(fraction, side)) for side in (self.atoms, self.atoms.values()))
        step, total = common_step(values), math.lcm(*(mass.denominator for mass in masses))
        return Lattice(step, [value // step for value in values], [int(m * total) for m in masses])

    @property
    def _stretches(self) -> tuple[Stretch, ...]:
        return ()

    @property
    def _has_mass_at_zero(self) -> bool:
        return bool(self.support[0] == 0)


class Discrete(Atomic):
    """`values[i]` with probability `probabilities[i]`."""

    name = "discrete"
    example = "discrete([1/2, 2], [2/3, 1/3])"
    parameter_names = ("values", "probabilities")

    def __init__(self, values: object, probabilities: object) -> None:
        self.values = vector_of(
            values,
            "the values of discrete",
            lambda value, what: positive_parameter(value, what, or_zero=True),
            MOST_VALUES,
        )
        self.probabilities = probabilities_of(
            probabilities, "the probabilities of discrete", MOST_VALUES
        )
        if len(self.values) != len(self.probabilities):
            raise InputError("discrete needs as many probabilities as values")
        if not any(self.atoms):
            raise InputError("discrete needs a value above 0 that has some probability")

    @cached_property
    def atoms(self) -> dict[sp.Expr, sp.Expr]:
        masses: dict[sp.Expr, sp.Expr] = {}
        for value, mass in zip(self.values, self.probabilities, strict=True):
            if mass != 0:
                masses[value] = masses.get(value, 0) + mass
        return masses if self._has_symbols else dict(sorted(masses.items()))

    @property
    def _conditions(self) -> Conditions:
        return *(value >= 0 for value in self.parameters), sp.Eq(sp.Add(*self.probabilities), 1)

    def __hash__(self) -> int:
        """Inner loops look the law up, and it may have thousands of values."""
        return hash((self.values[:8], self.probabilities[:8]))
