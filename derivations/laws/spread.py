"""The part of a law that has a density, as a law of its own."""

from __future__ import annotations

import sympy as sp

from derivations.laws.base import Law, moved_moment
from derivations.laws.node import lst_node
from derivations.symbols import s, t


class Spread(Law):
    """B − low, given that B is not at an atom, for a law with one stretch from `low` on."""

    name = "spread"

    def __init__(self, whole: Law) -> None:
        self._whole = whole
        ((self.start, self._end, self._density),) = whole._stretches
        self.mass = 1 - sp.Add(*whole.atoms.values())

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return lst_node(self, at)

    def density(self, at: sp.Expr) -> sp.Expr:
        return self._density.xreplace({t: at + self.start}) / self.mass

    def tail(self, at: sp.Expr) -> sp.Expr:
        return (self._whole.tail(at + self.start) - self._whole.atoms.get(self._end, 0)) / self.mass

    def moment(self, order: int) -> sp.Expr:
        whole, start = self._whole, self.start
        if whole.moment(order) == sp.oo:
            return sp.oo
        moved = moved_moment(whole.moment, order, -start)
        masses = sp.Add(*(mass * (at - start) ** order for at, mass in whole.atoms.items()))
        return (moved - masses) / self.mass

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self._end - self.start

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return self._whole.mgf_abscissa

    @property
    def arguments(self) -> tuple[Law]:
        return (self._whole,)

    @property
    def _key(self) -> str:
        return f"{self.name}({self._whole._key})"
