"""What a formula may hold beyond sympy's own functions: quantities that an equation defines."""

from __future__ import annotations

import mpmath
import sympy as sp
from sympy.printing.printer import Printer


class _Implicit(sp.Function):
    """sympy must not try to find its value or its sign, as it would try the Lambda's."""

    is_number = False

    @classmethod
    def _should_evalf(cls, argument: sp.Basic) -> int:
        return -1

    def _eval_evalf(self, prec: int) -> None:
        return None


class fixed_point(_Implicit):
    """fixed_point(Lambda(v, f), start): the attracting solution of v = f(v), reached from `start`.

    Off the positive real axis it is the continuation of that solution.
    """

    is_commutative = True  # sympy cannot tell, as an argument is a Lambda

    @classmethod
    def eval(cls, mapping: sp.Lambda, start: sp.Expr) -> sp.Expr | None:
        return None if mapping.variables[0] in mapping.expr.free_symbols else mapping.expr

    @property
    def unknown(self) -> sp.Symbol:
        return self.args[0].variables[0]

    @property
    def image(self) -> sp.Expr:
        """f(v)."""
        return self.args[0].expr

    @property
    def slack(self) -> sp.Expr:
        """1 − f′(v). The solution has a branch point where this reaches 0."""
        return 1 - self.image.diff(self.unknown)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return (self.image.diff(symbol) / self.slack).subs(self.unknown, self)


class rising_root(_Implicit):
    """rising_root(Lambda(v, f), end): where f, which increases on (0, end), crosses 0."""


class first_zero(_Implicit):
    """first_zero(Lambda(v, f)): the least positive zero of an f that is analytic up to it.

    f may vanish at 0, may be a constant times a real function, and may have a pole or a branch
    point just past its zero.
    """


class zero_near(_Implicit):
    """zero_near(Lambda(v, f), start): the simple zero that Newton's method reaches from `start`."""


class continued_log(_Implicit):
    """continued_log(Lambda(v, f), start, end): log f(end), continued from log f(start).

    The path runs through the upper half-plane, or the lower one if `end` lies there.
    """


class bound(_Implicit):
    """bound(Lambda(v, f), value): f at v = value, with the value computed once."""


def where(formula: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    return value if formula == symbol else bound(sp.Lambda(symbol, formula), value)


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

    def _sympystr(self, printer: Printer) -> str:
        polynomial, term, root = map(printer._print, self.args)
        return f"RootSum({polynomial}, Lambda({root}, {term}), {root})"

    def _latex(self, printer: Printer) -> str:
        polynomial, term, root = self.args
        body = printer._print(term)
        body = rf"\left({body}\right)" if term.is_Add else body
        return rf"\sum_{{{printer._print(root)}:\,{printer._print(polynomial)}=0}} {body}"
