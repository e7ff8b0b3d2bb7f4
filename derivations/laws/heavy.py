"""Laws with regularly varying tails."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derivations.errors import InputError
from derivations.laws.base import Conditions, Law
from derivations.special import expint
from derivations.symbols import positive_parameter, s


class PowerTailed(Law):
    """P(B > t) ~ (scale/t)^index. With a symbolic index, moments are taken to exist."""

    parameter_names = _real_parameters = ("index", "scale")

    def __init__(self, index: Any, scale: Any) -> None:
        self.index = positive_parameter(index, f"the index of {self.name}")
        self.scale = positive_parameter(scale, f"the scale of {self.name}")
        if (self.index - 1).is_nonpositive:
            raise InputError(f"{self} has an infinite mean; the index must exceed 1")

    def moment(self, order: int) -> sp.Expr:
        return sp.oo if (self.index - order).is_nonpositive else self._finite_moment(order)

    def _finite_moment(self, order: int) -> sp.Expr:
        raise NotImplementedError

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return sp.S.Zero

    @property
    def _is_subexponential(self) -> bool:
        return True

    @property
    def _conditions(self) -> Conditions:
        return *super()._conditions, *self._has_moment(1)

    def _has_moment(self, order: int) -> Conditions:
        return (self.index > order,)


class Pareto(PowerTailed):
    """P(B > t) = (scale/t)^index for t ≥ scale."""

    name = "pareto"
    example = "pareto(5/2, 3/5)"

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return self.index * expint(self.index + 1, self.scale * at)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return (self.scale / at) ** self.index

    def _finite_moment(self, order: int) -> sp.Expr:
        return self.index * self.scale**order / (self.index - order)

    def excess(self, at: sp.Expr) -> sp.Expr:
        return at * self.tail(at) / (self.index - 1)

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr]:
        return {self.scale: Lomax(self.index, self.scale).lst()}

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.scale, sp.oo


class Lomax(PowerTailed):
    """P(B > t) = (1 + t/scale)^(−index): a Pareto law moved to start at 0."""

    name = "lomax"
    example = "lomax(3, 2)"

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return sp.exp(self.scale * at) * Pareto(self.index, self.scale).lst(at)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return (1 + at / self.scale) ** -self.index

    def _finite_moment(self, order: int) -> sp.Expr:
        return self.scale**order * sp.factorial(order) / sp.ff(self.index - 1, order)

    def excess(self, at: sp.Expr) -> sp.Expr:
        return (self.scale + at) * self.tail(at) / (self.index - 1)

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr]:
        return {sp.S.Zero: self.lst()}
