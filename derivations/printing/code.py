"""Arithmetic as Python source in which no constant is ever a float."""

from __future__ import annotations

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


class ExactCodePrinter(StrPrinter):
    """Prints 1/3 as `ratio(1, 3)`, which is made at the working precision."""

    printmethod = "_exact_code"

    def __init__(self) -> None:
        super().__init__({"order": "none"})

    def _call(self, name: str, *arguments: sp.Basic) -> str:
        return f"{name}({', '.join(map(self._number, arguments))})"

    def _number(self, value: sp.Basic) -> str:
        """Like `_print`, but an integer too becomes a working number."""
        return self._print_Rational(value) if value.is_Integer else str(self._print(value))

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"ratio({expr.p}, {expr.q})"

    def _print_Mul(self, expr: sp.Expr) -> str:
        coefficient, factors = expr.as_coeff_mul()
        top = [f for f in factors if not (f.is_Pow and f.exp.is_Rational and f.exp.is_negative)]
        bottom = [1 / f for f in factors if f not in top]
        top = [sp.Integer(abs(coefficient.p))] * (abs(coefficient.p) != 1 or not top) + top
        bottom += [sp.Integer(coefficient.q)] * (coefficient.q != 1)
        above, below = (
            "*".join(self.parenthesize(f, PRECEDENCE["Mul"]) for f in side)
            for side in (top, bottom)
        )
        quotient = f"{above}/({below})" if len(bottom) > 1 else f"{above}/{below}"
        return "-" * bool(coefficient < 0) + (quotient if bottom else above)

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent.is_negative:
            return f"(1/{self.parenthesize(base**-exponent, PRECEDENCE['Mul'])})"
        if exponent == sp.S.Half:
            return self._call("mp.sqrt", base)
        if exponent.is_Integer:
            return f"{self.parenthesize(base, PRECEDENCE['Pow'])}**{exponent}"
        return self._call("mp.power", base, exponent)

    def _print_Tuple(self, expr: sp.Tuple) -> str:
        return f"[{', '.join(map(self._number, expr))}]"
