"""An unspecified law, for formulas that hold for every service time."""

from __future__ import annotations

import sympy as sp

from derivations.laws.base import Law
from derivations.symbols import s


class General(Law):
    """Any law: LST β(s), distribution function B(t) and moments β₁, β₂, ..."""

    name = "general"

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return sp.Function("beta")(at)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return 1 - sp.Function("B")(at)

    def moment(self, order: int) -> sp.Expr:
        return sp.Symbol(f"beta_{order}") if order else sp.S.One

    @property
    def parameters(self) -> list[sp.Expr]:
        return [sp.Symbol("service")]  # so that evaluation names what is missing
