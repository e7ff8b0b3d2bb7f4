"""A law with a constant added."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import sympy as sp

from derivations.laws.base import AtomTable, Conditions, Law, Stretch, moved_moment
from derivations.laws.parse import as_law
from derivations.symbols import positive_parameter, s, t


class Shift(Law):
    """`delay` plus a time with the given law."""

    name = "shift"
    example = "shift(1/2, exp(2))"
    aliases = ("shifted",)
    parameter_names = ("delay", "law")

    def __init__(self, delay: object, law: object) -> None:
        self.delay = positive_parameter(delay, "the delay of shift", or_zero=True)
        self.law = as_law(law, "the law of shift")

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return sp.exp(-at * self.delay) * self.law.lst(at)

    def density(self, at: sp.Expr) -> sp.Expr:
        return self.law.density(at - self.delay)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return self.law.tail(at - self.delay)

    def excess(self, at: sp.Expr) -> sp.Expr:
        return self.law.excess(at - self.delay)

    def moment(self, order: int) -> sp.Expr:
        if self.law.moment(order) == sp.oo:
            return sp.oo
        return moved_moment(self.law.moment, order, self.delay)

    def _moved(self, by_time: Mapping[sp.Expr, sp.Expr] | None) -> dict[sp.Expr, sp.Expr] | None:
        if by_time is None:
            return None
        return {time + self.delay: value for time, value in by_time.items()}

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr] | None:
        return self._moved(self.law.delayed_parts)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.law.support
        return low + self.delay, high if high == sp.oo else high + self.delay

    @cached_property
    def atoms(self) -> dict[sp.Expr, sp.Expr]:
        return self._moved(self.law.atoms) or {}

    @property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        points = (point + self.delay for point in (self.law.support[0], *self.law.breakpoints))
        return tuple(filter(None, dict.fromkeys(points)))

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return self.law.mgf_abscissa

    @property
    def phase_type(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        return self.law.phase_type if self.delay == 0 else None

    @property
    def _placed_parts(self) -> tuple[tuple[sp.Expr, sp.Expr, Law], ...]:
        return ((sp.S.One, self.delay, self.law),)

    @property
    def _pieces(self) -> dict[sp.Expr, sp.Expr] | None:
        return self._moved(self.law._pieces)

    @property
    def _stretches(self) -> tuple[Stretch, ...]:
        delay = self.delay
        return tuple(
            (start + delay, end if end == sp.oo else end + delay, density.xreplace({t: t - delay}))
            for start, end, density in self.law._stretches
        )

    def _atom_table(self) -> AtomTable:
        values, weights = self.law._atom_table()
        delay = float(self.delay)
        return [value + delay for value in values], weights

    @property
    def _has_mass_at_zero(self) -> bool:
        return self.delay == 0 and self.law._has_mass_at_zero

    @property
    def _is_subexponential(self) -> bool:
        return self.law._is_subexponential

    @property
    def _conditions(self) -> Conditions:
        return self.delay >= 0, *self.law._conditions
