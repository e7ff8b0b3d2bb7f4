"""An inverse Laplace transform that is left standing."""

from __future__ import annotations

import sympy as sp


class InverseLaplaceTransform(sp.InverseLaplaceTransform):
    """sympy's own counts its time as a free symbol even once that is a number or a sum.

    The name is sympy's, because printers go by it.
    """

    @property
    def bound_symbols(self) -> list[sp.Symbol]:
        return [self.args[1]]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        transform, variable, time = self.args[:3]
        return set(transform.free_symbols - {variable} | time.free_symbols)
