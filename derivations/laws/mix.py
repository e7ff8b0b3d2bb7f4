"""A mixture of laws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property

import sympy as sp

from derivations.errors import InputError
from derivations.laws.base import AtomTable, Conditions, Law, Stretch, only_if
from derivations.laws.parse import as_law
from derivations.laws.vectors import probabilities_of, vector_of
from derivations.symbols import s

MOST_LAWS = 50
ByTime = dict[sp.Expr, sp.Expr]


class Mix(Law):
    """`laws[i]` with probability `probabilities[i]`."""

    name = "mix"
    example = "mix([3/4, 1/4], [exp(3), uniform(2, 4)])"
    aliases = ("mixture",)
    parameter_names = ("probabilities", "laws")

    def __init__(self, probabilities: object, laws: object) -> None:
        self.probabilities = probabilities_of(probabilities, "the weights of mix", MOST_LAWS)
        self.laws = vector_of(laws, "the laws of mix", as_law, MOST_LAWS)
        if len(self.laws) != len(self.probabilities):
            raise InputError("mix needs as many laws as weights")
        pairs = zip(self.probabilities, self.laws, strict=True)
        self._weighted = tuple((weight, law) for weight, law in pairs if weight != 0)

    def _mixed(self, value: Callable[[Law], sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * value(law) for weight, law in self._weighted))

    def _mixed_by_time(
        self, by_time: Callable[[Law], Mapping[sp.Expr, sp.Expr] | None]
    ) -> ByTime | None:
        total: ByTime = defaultdict(int)
        for weight, law in self._weighted:
            if (found := by_time(law)) is None:
                return None
            for time, value in found.items():
                total[time] += weight * value
        return {time: total[time] for time in self._in_order(total) if total[time] != 0}

    def _in_order(self, times: ByTime) -> list[sp.Expr]:
        return list(times) if self._has_symbols else sorted(times)

    def _extended(
        self, law: Law, at: sp.Expr, before: sp.Expr, inside: Callable[[sp.Expr], sp.Expr]
    ) -> sp.Expr:
        """A part's formula, where the mixture's support reaches beyond the part's own."""
        (low, high), (least, most) = law.support, self.support
        if low != least and (low - at).is_positive:
            return before
        value = inside(at) if high == most else only_if(high - at, inside(at))
        return value if low == least else sp.Piecewise((before, at < low), (value, True))

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return self._mixed(lambda law: law.lst(at))

    def density(self, at: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: self._extended(law, at, sp.S.Zero, law.density))

    def tail(self, at: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: self._extended(law, at, sp.S.One, law.tail))

    def excess(self, at: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: self._extended(law, at, law.mean - at, law.excess))

    def moment(self, order: int) -> sp.Expr:
        if any(law.moment(order) == sp.oo for law in self._parts):
            return sp.oo
        return self._mixed(lambda law: law.moment(order))

    @cached_property
    def delayed_parts(self) -> ByTime | None:
        return self._mixed_by_time(lambda law: law.delayed_parts)

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(law.support for law in self._parts), strict=True)
        return sp.S.Zero if 0 in lows else sp.Min(*lows), sp.Max(*highs)

    @cached_property
    def atoms(self) -> ByTime:
        return self._mixed_by_time(lambda law: law.atoms) or {}

    @cached_property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        points = (point for law in self._parts for point in law.breakpoints)
        return tuple(self._in_order(dict.fromkeys(points)))

    @property
    def mgf_abscissa(self) -> sp.Expr:
        ends = [law.mgf_abscissa for law in self._parts]
        return sp.S.Zero if 0 in ends else sp.Min(*ends)

    @cached_property
    def phase_type(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        starts, moves = [], []
        for weight, law in self._weighted:
            if (found := law.phase_type) is None:
                return None
            starts.append(weight * found[0])
            moves.append(found[1])
        return sp.Matrix.hstack(*starts), sp.diag(*moves)

    @property
    def _placed_parts(self) -> tuple[tuple[sp.Expr, sp.Expr, Law], ...]:
        return tuple((weight, sp.S.Zero, law) for weight, law in self._weighted)

    @property
    def _pieces(self) -> ByTime | None:
        return self._mixed_by_time(lambda law: law._pieces)

    @property
    def _stretches(self) -> tuple[Stretch, ...]:
        return tuple(
            (start, end, weight * density)
            for weight, law in self._weighted
            for start, end, density in law._stretches
        )

    def _atom_table(self) -> AtomTable:
        masses: dict[float, float] = defaultdict(float)
        for weight, law in self._weighted:
            share = float(weight)
            for value, mass in zip(*law._atom_table(), strict=True):
                masses[value] += share * mass
        values = sorted(masses)
        return values, [masses[value] for value in values]

    @property
    def _has_mass_at_zero(self) -> bool:
        return any(law._has_mass_at_zero for law in self._parts)

    @property
    def _is_subexponential(self) -> bool:
        """Lighter parts change nothing, and the named laws' heavy tails can be ordered."""
        others = (law for law in self._parts if not law._is_subexponential)
        has_one = any(law._is_subexponential for law in self._parts)
        return has_one and all(law._is_named and not law._has_symbols for law in others)

    @property
    def _conditions(self) -> Conditions:
        own = *(weight >= 0 for weight in self.probabilities), sp.Eq(sp.Add(*self.probabilities), 1)
        return *own, *(condition for law in self._parts for condition in law._conditions)
