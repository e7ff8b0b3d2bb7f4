"""The Weibull law."""

from __future__ import annotations

import sympy as sp

from derivations.errors import InputError, UnsupportedError
from derivations.laws.base import Law
from derivations.laws.gamma import Exponential
from derivations.laws.node import lst_node
from derivations.symbols import positive_parameter, s


class Weibull(Law):
    """P(B > t) = exp(−(t/scale)^shape). The tail is heavy if the shape is below 1."""

    name = "weibull"
    example = "weibull(1/2, 1/2)"
    parameter_names = ("shape", "scale")

    def __init__(self, shape: object, scale: object) -> None:
        self.shape = positive_parameter(shape, "the shape of weibull")
        self.scale = positive_parameter(scale, "the scale of weibull")
        if self.shape.is_number and not 1 <= 50 * self.shape <= 50_000:
            raise InputError(f"{self} needs a shape from 0.02 to 1000; the shape comes first")

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        if self.shape == 1:
            return Exponential(1 / self.scale).lst(at)
        return lst_node(Weibull(self.shape, 1), self.scale * at)

    def _hazard(self, at: sp.Expr) -> sp.Expr:
        """Cumulative."""
        return (at / self.scale) ** self.shape

    def density(self, at: sp.Expr) -> sp.Expr:
        return self.shape / self.scale * (at / self.scale) ** (self.shape - 1) * self.tail(at)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return sp.exp(-self._hazard(at))

    def moment(self, order: int) -> sp.Expr:
        return self.scale**order * sp.gamma(1 + order / self.shape)

    def excess(self, at: sp.Expr) -> sp.Expr:
        return self.scale / self.shape * sp.uppergamma(1 / self.shape, self._hazard(at))

    def _moment_below(self, order: int, at: sp.Expr) -> sp.Expr:
        return self.scale**order * sp.lowergamma(1 + order / self.shape, self._hazard(at))

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr] | None:
        return {sp.S.Zero: self.lst()} if self.shape == 1 else None

    @property
    def mgf_abscissa(self) -> sp.Expr:
        if not self.shape.is_number:
            raise UnsupportedError("this depends on whether the shape exceeds 1; give a number")
        return sp.S.Zero if self.shape < 1 else sp.oo if self.shape > 1 else 1 / self.scale

    @property
    def phase_type(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        return Exponential(1 / self.scale).phase_type if self.shape == 1 else None

    @property
    def _is_subexponential(self) -> bool:
        return bool((self.shape - 1).is_negative)

    @property
    def _is_insensitive(self) -> bool:
        return bool((2 * self.shape - 1).is_negative)
