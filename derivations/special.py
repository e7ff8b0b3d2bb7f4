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


def elementary_kummer(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    """₁F₁. For whole 0 < a < b it is elementary: the transform of a polynomial on (0, 1)."""
    if not (a.is_Integer and b.is_Integer and 0 < a < b < 40):
        return hyp1f1(a, b, z)
    u = sp.Dummy()
    density = u ** (a - 1) * (1 - u) ** (b - a - 1) * sp.rf(a, b - a) / sp.factorial(b - a - 1)
    slopes = [density.diff(u, k) / (-z) ** k for k in range(b - 1)]
    start, end = (sp.Add(*slopes).xreplace({u: sp.S(at)}) for at in (0, 1))
    return (sp.exp(z) * end - start) / z


class expint(sp.Function):
    """E_order(z). sympy's own turns half-integer orders into sums that cancel for large z."""

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        order, z = self.args
        return -expint(order - 1, z) if argindex == 2 else super().fdiff(argindex)

    def in_sympy(self) -> sp.Expr:
        return sp.expint(*self.args, evaluate=False)


class hyp2f1(sp.Function):
    """₂F₁(a, b; c; z)."""

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z == 0 else None

    def fdiff(self, argindex: int = 4) -> sp.Expr:
        a, b, c, z = self.args
        if argindex != 4:
            return super().fdiff(argindex)
        return a * b * hyp2f1(a + 1, b + 1, c + 1, z) / c

    def in_sympy(self) -> sp.Expr:
        return sp.hyper(self.args[:2], [self.args[2]], self.args[3])


class tricomi(sp.Function):
    """U(a, b, z), which falls like z^(−a): what is left of E_p, Γ(a, ·) or K_ν without exp(−z)."""

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        a, b, z = self.args
        if argindex != 3:
            return super().fdiff(argindex)
        return self - tricomi(a, b + 1, z) if a == 1 else -a * tricomi(a + 1, b + 1, z)

    def in_sympy(self) -> sp.Expr:
        a, b, z = self.args
        if a == 1:
            return sp.exp(z) * sp.expint(2 - b, z, evaluate=False)
        if sp.expand(b - 2 * a) == 0:
            order = a - sp.S.Half
            return sp.exp(z / 2) * sp.besselk(order, z / 2) / (sp.sqrt(sp.pi) * z**order)
        return z**-a * sp.hyper([a, a - b + 1], [], -1 / z)


class erfcx(sp.Function):
    """exp(z²)·erfc(z)."""

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z == 0 else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 2 * self.args[0] * self - 2 / sp.sqrt(sp.pi)

    def in_sympy(self) -> sp.Expr:
        return sp.exp(self.args[0] ** 2) * sp.erfc(self.args[0])


class rgamma(sp.Function):
    """1/Γ(z), which is entire, so that the poles of Γ show as a denominator."""

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        return 1 / sp.gamma(z) if z.is_Integer and abs(z) < 1000 else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self * sp.polygamma(0, self.args[0])

    def in_sympy(self) -> sp.Expr:
        return 1 / sp.gamma(self.args[0])


def in_standard_functions(expression: sp.Basic) -> sp.Basic:
    """The same expression in functions that any sympy session knows."""
    return expression.replace(lambda part: hasattr(part, "in_sympy"), lambda f: f.in_sympy())
