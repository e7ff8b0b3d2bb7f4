"""Formulas as Python source in which no constant is ever a float."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from derivations.errors import UnsupportedError

# sympy's name for each function that generated code may call, and the name it is called by.
FUNCTIONS = {
    **{name: name for name in "exp log sin cos tan sinh cosh tanh atan erf erfc gamma".split()},
    **{name: name for name in "expint besseli besselk hyp0f1 hyp1f1 factorial".split()},
    "Abs": "abs",
    "LambertW": "lambertw",
    "uppergamma": "uppergamma",
    "lowergamma": "lowergamma",
    "hyper": "hyper",
}


class ExactCodePrinter(StrPrinter):
    """Prints 1/3 as `ratio(1, 3)`, which each backend makes at its working precision."""

    printmethod = "_exact_code"

    def __init__(self) -> None:
        super().__init__({"order": "none"})
        self.called: set[str] = set()

    def _call(self, name: str, *arguments: sp.Basic) -> str:
        self.called.add(name)
        return f"{name}({', '.join(map(self._number, arguments))})"

    def _number(self, value: sp.Basic) -> str:
        """Like `_print`, but an integer too becomes a number of the backend."""
        return self._print_Rational(value) if value.is_Integer else str(self._print(value))

    def _print_Rational(self, expr: sp.Rational) -> str:
        self.called.add("ratio")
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
            return self._call("sqrt", base)
        if exponent.is_Integer:
            return f"{self.parenthesize(base, PRECEDENCE['Pow'])}**{exponent}"
        return self._call("power", base, exponent)

    def _print_Function(self, expr: sp.Expr) -> str:
        name = FUNCTIONS.get(expr.func.__name__)
        if name is None or isinstance(expr, sp.core.function.AppliedUndef):
            return self._refuse(expr)
        return self._call(name, *expr.args)

    def _print_Tuple(self, expr: sp.Tuple) -> str:
        return f"[{', '.join(map(self._number, expr))}]"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return self._call("exp", sp.S.One)

    def _print_Pi(self, expr: sp.Expr) -> str:
        return self._call("const_pi")

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return self._call("const_i")

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return str(expr.name)

    def _refuse(self, expr: Any) -> str:
        raise UnsupportedError(
            f"this formula contains {type(expr).__name__}, which has no stand-alone code; "
            "use eval for numbers"
        )

    def _print(self, expr: Any, **settings: Any) -> str:
        known = (sp.Add, sp.Mul, sp.Pow, sp.Symbol, sp.Rational, sp.Function, sp.Tuple)
        if isinstance(expr, sp.Basic) and not (
            isinstance(expr, known) or expr in (sp.E, sp.pi, sp.I)
        ):
            return self._refuse(expr)
        if isinstance(expr, sp.Function):
            return self._print_Function(expr)
        return str(super()._print(expr, **settings))
