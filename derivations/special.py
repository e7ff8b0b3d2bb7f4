"""Special functions that stand in for forms which cancel or have a removable 0/0.

sympy's `hyper` keeps its parameters in tuples, which common-subexpression elimination tears apart.
"""

from __future__ import annotations

import sympy as sp


class hyp0f1(sp.Function):
    """₀F₁(; b; z). cosh w is hyp0f1(1/2, w²/4), and sinh(w)/w is hyp0f1(3/2, w²/4)."""

    @classmethod
    def eval(cls, b: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z == 0 else None

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        b, z = self.args
        return hyp0f1(b + 1, z) / b if argindex == 2 else super().fdiff(argindex)

    def in_sympy(self) -> sp.Expr:
        return sp.hyper([], [self.args[0]], self.args[1])


class hyp1f1(sp.Function):
    """₁F₁(a; b; z). (e^z − 1)/z is hyp1f1(1, 2, z)."""

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z == 0 else None

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        a, b, z = self.args
        return a * hyp1f1(a + 1, b + 1, z) / b if argindex == 3 else super().fdiff(argindex)

    def in_sympy(self) -> sp.Expr:
        return sp.hyper([self.args[0]], [self.args[1]], self.args[2])


class expint(sp.Function):
    """E_order(z). sympy's own turns half-integer orders into sums that cancel for large z."""

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        order, z = self.args
        return -expint(order - 1, z) if argindex == 2 else super().fdiff(argindex)

    def in_sympy(self) -> sp.Expr:
        return sp.expint(*self.args, evaluate=False)


def in_standard_functions(expression: sp.Basic) -> sp.Basic:
    """The same expression in functions that any sympy session knows."""
    return expression.replace(lambda part: hasattr(part, "in_sympy"), lambda f: f.in_sympy())
