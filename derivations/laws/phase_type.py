"""Phase-type laws given by their phases."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derivations.errors import InputError, UnsupportedError
from derivations.laws.base import Conditions, Law
from derivations.laws.inverse import InverseLaplaceTransform
from derivations.laws.vectors import probabilities_of, vector_of
from derivations.symbols import parameter, positive_parameter, s

MOST_PHASES = 50


class PhaseType(Law):
    """The time to absorption of a Markov chain that starts from `alpha`, with sub-generator T."""

    name = "ph"
    example = "ph([1, 0], [[-2, 1/2], [0, -1/2]])"
    aliases = ("phasetype",)
    parameter_names = ("alpha", "T")

    def __init__(self, alpha: Any, T: Any) -> None:
        self.alpha = probabilities_of(alpha, "the starting probabilities of ph", MOST_PHASES)
        self.T = vector_of(
            T.tolist() if hasattr(T, "tolist") else T,
            "the matrix of ph",
            lambda row, what: vector_of(row, f"each row of {what}", parameter, MOST_PHASES),
            MOST_PHASES,
        )
        _check_sub_generator(self.T, len(self.alpha))

    @property
    def phase_type(self) -> tuple[sp.Matrix, sp.Matrix]:
        return sp.Matrix([self.alpha]), sp.Matrix(self.T)

    @cached_property
    def _lst(self) -> sp.Expr:
        # α(s − T)⁻¹t₀ = 1 − det(s − T − t₀α)/det(s − T), by the matrix determinant lemma.
        start, moves = self.phase_type
        restarted = moves - moves * sp.ones(moves.rows, 1) * start
        closed, open_ = (_characteristic(matrix) for matrix in (restarted, moves))
        return sp.cancel((open_ - closed) / open_)

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return self._lst.xreplace({s: at})

    def tail(self, at: sp.Expr) -> sp.Expr:
        return self._after(at, sp.ones(len(self.alpha), 1))

    def density(self, at: sp.Expr) -> sp.Expr:
        return self._after(at, -self.phase_type[1] * sp.ones(len(self.alpha), 1))

    def excess(self, at: sp.Expr) -> sp.Expr:
        transform = sp.cancel((self.mean - (1 - self.lst()) / s) / s)
        return InverseLaplaceTransform(transform, s, at, None)

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr]:
        return {sp.S.Zero: self.lst()}

    def _after(self, at: sp.Expr, column: sp.Matrix) -> sp.Expr:
        """α·exp(T·at)·column, as a sum over the poles of its transform."""
        start, moves = self.phase_type
        bottom = _characteristic(moves)
        top = bottom - _characteristic(moves + column * start)
        return InverseLaplaceTransform(sp.cancel(top / bottom), s, at, None)

    @cached_property
    def mean(self) -> sp.Expr:
        return self.moment(1)

    def moment(self, order: int) -> sp.Expr:
        start, moves = self.phase_type
        green = DomainMatrix.from_Matrix(-moves).to_field().inv()
        return sp.factor(sp.factorial(order) * sum(start * (green**order).to_Matrix()))

    @property
    def mgf_abscissa(self) -> sp.Expr:
        bottom = sp.Poly(sp.denom(self.lst(-s)), s)
        if bottom.domain.is_Numerical:
            return bottom.real_roots()[0]
        rates = sp.roots(bottom, cubics=False, quartics=False)
        if sum(rates.values()) < bottom.degree() or any(rate.has(sp.I) for rate in rates):
            raise UnsupportedError("the slowest rate of this ph has no formula; give T as numbers")
        return sp.Min(*rates)

    @property
    def _conditions(self) -> Conditions:
        return *(w >= 0 for w in self.alpha), sp.Eq(sp.Add(*self.alpha), 1), *self._rate_conditions

    @property
    def _rate_conditions(self) -> Conditions:
        entries = (
            rate < 0 if i == j else rate >= 0
            for i, row in enumerate(self.T)
            for j, rate in enumerate(row)
        )
        return *entries, *(sp.Add(*row) <= 0 for row in self.T)


class HyperExponential(PhaseType):
    """Exponential with rate `rates[i]`, with probability `probabilities[i]`."""

    name = "hyperexp"
    example = "hyperexp([3/4, 1/4], [3, 1/3])"
    aliases = ("hyperexponential",)
    parameter_names = ("probabilities", "rates")

    def __init__(self, probabilities: Any, rates: Any) -> None:
        self.probabilities = probabilities_of(probabilities, "the weights of hyperexp", MOST_PHASES)
        self.rates = vector_of(rates, "the rates of hyperexp", positive_parameter, MOST_PHASES)
        if len(self.rates) != len(self.probabilities):
            raise InputError("hyperexp needs as many rates as weights")
        super().__init__(self.probabilities, (-sp.diag(*self.rates)).tolist())

    def _mixed(self, value: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return sp.Add(*(p * value(r) for p, r in zip(self.probabilities, self.rates, strict=True)))

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return self._mixed(lambda rate: rate / (rate + at))

    def tail(self, at: sp.Expr) -> sp.Expr:
        return self._mixed(lambda rate: sp.exp(-rate * at))

    def density(self, at: sp.Expr) -> sp.Expr:
        return self._mixed(lambda rate: rate * sp.exp(-rate * at))

    def excess(self, at: sp.Expr) -> sp.Expr:
        return self._mixed(lambda rate: sp.exp(-rate * at) / rate)

    def moment(self, order: int) -> sp.Expr:
        return self._mixed(lambda rate: sp.factorial(order) / rate**order)

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return sp.Min(*(r for p, r in zip(self.probabilities, self.rates, strict=True) if p != 0))

    @property
    def _rate_conditions(self) -> Conditions:
        return tuple(rate > 0 for rate in self.rates)


def _characteristic(matrix: sp.Matrix) -> sp.Expr:
    exact = DomainMatrix.from_Matrix(matrix)
    return sp.Poly([exact.domain.to_sympy(value) for value in exact.charpoly()], s).as_expr()


def _check_sub_generator(rows: tuple[tuple[sp.Expr, ...], ...], phases: int) -> None:
    if len(rows) != phases or any(len(row) != phases for row in rows):
        raise InputError(f"ph has {phases} starting probabilities, so T must be {phases}×{phases}")
    for i, row in enumerate(rows):
        others = row[:i] + row[i + 1 :]
        if row[i].is_nonnegative or any(v.is_negative for v in others) or sp.Add(*row).is_positive:
            raise InputError(
                f"the matrix of ph is no sub-generator: row {i + 1} needs a negative diagonal "
                "entry, no other negative entry and a sum of at most 0"
            )
    if DomainMatrix.from_Matrix(sp.Matrix(rows)).det() == 0:
        raise InputError("in ph some phases never lead out; make one of their rows sum below 0")
