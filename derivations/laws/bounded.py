"""Laws with bounded support."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derivations.errors import InputError
from derivations.laws.base import Conditions, Law
from derivations.special import hyp1f1
from derivations.symbols import positive_parameter, s


class Deterministic(Law):
    """Always the given value."""

    name = "det"
    example = "det(1)"
    aliases = ("deterministic", "constant")
    parameter_names = _real_parameters = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = positive_parameter(value, "the value of det")

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return sp.exp(-at * self.value)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    def moment(self, order: int) -> sp.Expr:
        return self.value**order

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.value, self.value

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr]:
        return {self.value: sp.S.One}

    @property
    def atoms(self) -> dict[sp.Expr, sp.Expr]:
        return {self.value: sp.S.One}

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return sp.oo


class Uniform(Law):
    """Uniform on (a, b)."""

    name = "uniform"
    example = "uniform(1/2, 3/2)"
    aliases = ("unif",)
    parameter_names = _real_parameters = ("a", "b")

    def __init__(self, a: Any, b: Any) -> None:
        self.a = positive_parameter(a, "the lower end of uniform", or_zero=True)
        self.b = positive_parameter(b, "the upper end of uniform")
        if (self.b - self.a).is_nonpositive:
            raise InputError(f"{self} needs a < b; for a constant use det(value)")

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return sp.exp(-at * self.a) * hyp1f1(1, 2, -at * (self.b - self.a))

    def tail(self, at: sp.Expr) -> sp.Expr:
        return (self.b - at) / (self.b - self.a)

    def moment(self, order: int) -> sp.Expr:
        return sp.Add(*(self.a**k * self.b ** (order - k) for k in range(order + 1))) / (order + 1)

    def excess(self, at: sp.Expr) -> sp.Expr:
        return (self.b - at) * self.tail(at) / 2

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr]:
        step = 1 / ((self.b - self.a) * s)
        return {self.a: step, self.b: -step}

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.a, self.b

    @property
    def _conditions(self) -> Conditions:
        return self.a >= 0, self.a < self.b

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return sp.oo
