"""Any statement as text that reads back the same, for labels and for the cells of a table."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction
from sympy.printing.str import StrPrinter

from derivations.exact import as_text, exact_real
from verify.formulas.from_sympy import name_in
from verify.formulas.tree import Given


class _Printer(StrPrinter):
    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return name_in(expr).key

    _print_Dummy = _print_Symbol

    def _print_Function(self, expr: sp.Expr) -> str:
        name = name_in(expr).key if isinstance(expr, AppliedUndef) else type(expr).__name__
        return f"{name}({self.stringify(expr.args, ', ')})"

    def _print_hyper(self, expr: sp.hyper) -> str:
        arguments = self.stringify([*expr.ap, *expr.bq, expr.argument], ", ")
        return f"hyp{len(expr.ap)}f{len(expr.bq)}({arguments})"

    def _print_Float(self, expr: sp.Float) -> str:
        return as_text(exact_real(expr, "a number in a formula"))

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "sqrt(-1)"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return self.stringify(expr.args, expr.rel_op.replace("==", "="))

    def _print_And(self, expr: sp.And) -> str:
        return self.stringify(expr.args, ", ")


def text_of_statement(statement: Given) -> str:
    if isinstance(statement, tuple) and len(statement) == 2:
        left, right = statement
        if isinstance(right, sp.Lambda):
            arguments = ", ".join(map(text_of_statement, right.variables))
            left, right = f"{text_of_statement(left)}({arguments})", right.expr
        return f"{text_of_statement(left)}={text_of_statement(right)}"
    if isinstance(statement, str):
        return statement
    if isinstance(statement, UndefinedFunction):
        return name_in(statement).key
    if isinstance(statement, sp.Basic):
        return str(_Printer().doprint(statement))
    return as_text(exact_real(statement, "a value in a formula"))
