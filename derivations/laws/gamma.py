"""The gamma law and its special cases."""

from __future__ import annotations

from typing import Any, ClassVar

import sympy as sp

from derivations.exact import exact_integer
from derivations.laws.base import Conditions, Law
from derivations.symbols import positive_parameter, s

MOST_PHASES = 200


class Gamma(Law):
    """Density rate^shape · t^(shape−1) · exp(−rate·t) / Γ(shape)."""

    name = "gamma"
    example = "gamma(1/2, 1/2)"
    parameter_names: ClassVar[tuple[str, ...]] = ("shape", "rate")
    _real_parameters = ("shape", "rate")

    def __init__(self, shape: Any, rate: Any) -> None:
        self.shape = positive_parameter(shape, f"the shape of {self.name}")
        self.rate = positive_parameter(rate, f"the rate of {self.name}")

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return (self.rate / (self.rate + at)) ** self.shape

    def density(self, at: sp.Expr) -> sp.Expr:
        shape, rate = self.shape, self.rate
        return rate**shape * at ** (shape - 1) * sp.exp(-rate * at) / sp.gamma(shape)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return sp.uppergamma(self.shape, self.rate * at) / sp.gamma(self.shape)

    def moment(self, order: int) -> sp.Expr:
        if order == 1:  # every queue asks for it
            return self.shape / self.rate
        return sp.Mul(*(self.shape + k for k in range(order))) / self.rate**order

    def excess(self, at: sp.Expr) -> sp.Expr:
        return self.mean * Gamma(self.shape + 1, self.rate).tail(at) - at * self.tail(at)

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr]:
        return {sp.S.Zero: self.lst()}

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return self.rate

    @property
    def phase_type(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        if not (self.shape.is_Integer and self.shape <= MOST_PHASES):
            return None
        phases = int(self.shape)
        return sp.eye(phases)[0, :], self.rate * sp.Matrix.jordan_block(phases, -1)

    @property
    def exponential_rate(self) -> sp.Expr | None:
        return self.rate if self.shape == 1 else None


class Erlang(Gamma):
    """The sum of k exponential phases, each with the given rate."""

    name = "erlang"
    example = "erlang(2, 2)"
    parameter_names = ("k", "rate")

    def __init__(self, k: Any, rate: Any) -> None:
        what = "the number of phases of erlang"
        self.k = positive_parameter(k, what)
        if self.k.is_number:
            exact_integer(self.k, what, 1, MOST_PHASES)
        super().__init__(self.k, rate)

    @property
    def _conditions(self) -> Conditions:
        return *super()._conditions, sp.Eq(sp.floor(self.k), self.k)


class Exponential(Gamma):
    """P(B > t) = exp(−rate·t)."""

    name = "exp"
    example = "exp(1)"
    aliases = ("exponential",)
    parameter_names = ("rate",)

    def __init__(self, rate: Any) -> None:
        super().__init__(sp.S.One, rate)
