"""A sum over a polynomial's roots, which differentiates rightly where sympy's RootSum does not."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy as sp


class SumOverRoots(sp.Expr):
    """Σ term over the values of `root` at which `polynomial` is 0. The roots must be simple.

    As text it is sympy's `RootSum`, whose `diff` ignores that the roots move.
    """

    is_commutative = True

    def __new__(cls, polynomial: sp.Expr, term: sp.Expr, root: sp.Symbol) -> SumOverRoots:
        return sp.Expr.__new__(cls, polynomial, term, root)

    @property
    def bound_symbols(self) -> list[sp.Symbol]:
        return [self.args[2]]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        polynomial, term, root = self.args
        return set(polynomial.free_symbols | term.free_symbols) - {root}

    def _eval_derivative(self, variable: sp.Symbol) -> SumOverRoots:
        polynomial, term, root = self.args
        motion = -polynomial.diff(variable) / polynomial.diff(root)
        return SumOverRoots(polynomial, term.diff(variable) + term.diff(root) * motion, root)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        polynomial, term, root = self.args
        digits = 2 * mpmath.libmp.prec_to_dps(prec) + 20
        roots = sp.Poly(polynomial, root).nroots(n=digits, maxsteps=50 * digits)
        total = sp.Add(*(term.xreplace({root: value}).evalf(digits) for value in roots))
        real, imag = total.as_real_imag()
        return (real if abs(imag) < abs(real) * sp.S(2) ** -prec else total).evalf(digits // 2 - 10)

    def _sympystr(self, printer: Any) -> str:
        polynomial, term, root = map(printer._print, self.args)
        return f"RootSum({polynomial}, Lambda({root}, {term}), {root})"

    def _latex(self, printer: Any) -> str:
        polynomial, term, root = self.args
        body = printer._print(term)
        body = rf"\left({body}\right)" if term.is_Add else body
        return rf"\sum_{{{printer._print(root)}:\,{printer._print(polynomial)}=0}} {body}"
