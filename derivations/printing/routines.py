"""Calls of the routines in `runtime`, as sympy functions for a derivation's `computable`."""

from __future__ import annotations

import sympy as sp

from derivations.printing.runtime import inverses, queues


class Routine(sp.Function):
    """It has the name and the arguments of its routine. A Lambda stands for a function."""

    is_commutative = True

    def _eval_evalf(self, prec: int) -> None:
        return None


class rational_inverse(Routine):
    __doc__ = inverses.rational_inverse.__doc__

    @classmethod
    def of(cls, top: list[sp.Expr], bottom: list[sp.Expr], time: sp.Expr) -> sp.Expr:
        """From two lists of coefficients, lowest first."""
        return cls(time, *top, *[sp.S.Zero] * (len(bottom) - 1 - len(top)), *bottom)


class delayed_inverse(Routine):
    __doc__ = inverses.delayed_inverse.__doc__


class le_gall_integral(Routine):
    __doc__ = queues.le_gall_integral.__doc__
