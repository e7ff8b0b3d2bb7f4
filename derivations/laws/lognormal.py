"""The lognormal law."""

from __future__ import annotations

import sympy as sp

from derivations.errors import InputError
from derivations.laws.base import Conditions, Law
from derivations.laws.node import lst_node
from derivations.symbols import parameter, positive_parameter, s


class Lognormal(Law):
    """exp(mu + sigma·Z), for a standard normal Z."""

    name = "lognormal"
    example = "lognormal(-1/2, 1)"
    aliases = ("lognorm",)
    parameter_names = ("mu", "sigma")

    def __init__(self, mu: object, sigma: object) -> None:
        self.mu = parameter(mu, "the mu of lognormal")
        self.sigma = positive_parameter(sigma, "the sigma of lognormal")
        if (abs(self.mu) - 200).is_positive or (self.sigma - 20).is_positive:
            raise InputError(
                f"{self} needs |mu| ≤ 200 and sigma ≤ 20; they are the mean and the standard "
                "deviation of the logarithm of the time"
            )

    def _score(self, at: sp.Expr) -> sp.Expr:
        return (sp.log(at) - self.mu) / self.sigma

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return lst_node(self, at)

    def density(self, at: sp.Expr) -> sp.Expr:
        return sp.exp(-(self._score(at) ** 2) / 2) / (at * self.sigma * sp.sqrt(2 * sp.pi))

    def tail(self, at: sp.Expr) -> sp.Expr:
        return _normal_tail(self._score(at))

    def moment(self, order: int) -> sp.Expr:
        return sp.exp(order * self.mu + (order * self.sigma) ** 2 / 2)

    def excess(self, at: sp.Expr) -> sp.Expr:
        return self.mean * _normal_tail(self._score(at) - self.sigma) - at * self.tail(at)

    def _moment_below(self, order: int, at: sp.Expr) -> sp.Expr:
        return self.moment(order) * _normal_tail(order * self.sigma - self._score(at))

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return sp.S.Zero

    @property
    def _is_subexponential(self) -> bool:
        return True

    @property
    def _conditions(self) -> Conditions:
        return (self.sigma > 0,)


def _normal_tail(score: sp.Expr) -> sp.Expr:
    return sp.erfc(score / sp.sqrt(2)) / 2
