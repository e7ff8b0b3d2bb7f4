"""sympy expressions as trees: users' own, and the models' derived formulas."""

from __future__ import annotations

from dataclasses import dataclass

import mpmath
import sympy as sp
from flint import acb, arb, fmpq

from derivations.errors import InputError, quoted
from derivations.exact import exact_real
from numerics.precision import widened
from verify import tree
from verify.deciding import values
from verify.deciding.evaluation import Evaluation
from verify.deciding.to_sympy import FUNCTIONS
from verify.deciding.values import TooHard, Value
from verify.tree import Node, combine, function, negative, number, symbol

_CONSTANTS = {sp.E: tree.E, sp.pi: tree.PI, sp.I: tree.IMAGINARY, sp.oo: tree.INFINITY,
              -sp.oo: negative(tree.INFINITY), sp.true: tree.ALWAYS}  # fmt: skip
_NAMES = {kind: name for name, kind in FUNCTIONS.items()}
SIGNS = {"==": "=", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
_RANGED = {sp.Sum: "sum", sp.Product: "prod", sp.Integral: "int"}


def name_of(variable: sp.Symbol) -> str:
    if isinstance(variable, sp.Dummy):
        return f"u_{{{variable.dummy_index}}}"
    name = "lambda" + variable.name[3:] if variable.name.split("_")[0] == "lam" else variable.name
    return str(sp.latex(sp.Symbol(name)))


def from_sympy(expression: sp.Basic) -> Node:
    if expression in _CONSTANTS:
        return _CONSTANTS[expression]
    if isinstance(expression, sp.Symbol):
        return symbol(name_of(expression))
    if isinstance(expression, sp.Rational | sp.Float):
        return number(exact_real(expression, "a number"))
    if isinstance(expression, sp.Add):
        return Node("add", tuple(map(from_sympy, expression.as_ordered_terms())))
    if isinstance(expression, sp.Mul | sp.Pow):
        return _product(expression)
    if isinstance(expression, sp.exp):
        return Node("pow", (tree.E, from_sympy(expression.args[0])))
    if isinstance(expression, sp.Rel):
        return Node("relation", tuple(map(from_sympy, expression.args)), SIGNS[expression.rel_op])
    if isinstance(expression, sp.And | sp.Or):
        return Node(type(expression).__name__.lower(), tuple(map(from_sympy, expression.args)))
    if isinstance(expression, sp.Piecewise):
        return Node("cases", tuple(from_sympy(part) for pair in expression.args for part in pair))
    if isinstance(expression, sp.UnevaluatedExpr):
        return from_sympy(expression.args[0])
    if isinstance(expression, sp.MatrixBase):
        return Node("matrix", tuple(map(from_sympy, expression)), expression.cols)
    if type(expression) in _NAMES:
        return function(_NAMES[type(expression)], *map(from_sympy, expression.args))
    if isinstance(expression, sp.hyper) and len(expression.ap) < 3 and len(expression.bq) == 1:
        parts = (*expression.ap, *expression.bq, expression.argument)
        return function(f"hyp{len(expression.ap)}f1", *map(from_sympy, parts))
    return _binder(expression) or _foreign(expression)


def _product(expression: sp.Expr) -> Node:
    if expression.is_Mul and expression.args[0].is_Number and expression.args[0] < 0:
        return negative(from_sympy(-expression))
    top: list[Node] = []
    bottom: list[Node] = []
    for factor in sp.Mul.make_args(expression):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        below = exponent.is_Rational and exponent < 0
        node, exponent = from_sympy(base), -exponent if below else exponent
        if exponent != 1:
            half = exponent == sp.S.Half
            node = function("sqrt", node) if half else Node("pow", (node, from_sympy(exponent)))
        (bottom if below else top).append(node)
    return (
        Node("div", (combine("mul", top), combine("mul", bottom)))
        if bottom
        else combine("mul", top)
    )


def _binder(expression: sp.Expr) -> Node | None:
    if type(expression) in _RANGED and all(len(limit) == 3 for limit in expression.limits):
        node = from_sympy(expression.function)
        for variable, *ends in expression.limits:
            node = Node(
                _RANGED[type(expression)], (node, *map(from_sympy, ends)), name_of(variable)
            )
        return node
    if isinstance(expression, sp.Derivative):
        node = from_sympy(expression.expr)
        for variable, order in expression.variable_count:
            node = Node("diff", (node, from_sympy(sp.S(order))), name_of(variable))
        return node
    if isinstance(expression, sp.Subs) and len(expression.variables) == 1:
        parts = (expression.expr, expression.point[0])
        return Node("at", tuple(map(from_sympy, parts)), name_of(expression.variables[0]))
    if isinstance(expression, sp.Limit):
        body, variable, point, side = expression.args
        kind = "lim" + str(side) * (len(str(side)) == 1)
        return Node(kind, (from_sympy(body), from_sympy(point)), name_of(variable))
    return None


def _foreign(expression: sp.Expr) -> Node:
    undefined = isinstance(expression, sp.Basic) and expression.atoms(sp.core.function.AppliedUndef)
    if not isinstance(expression, sp.Expr) or undefined or expression.has(sp.nan, sp.zoo):
        raise InputError(f"{quoted(expression)} has no value; write it out in known functions")
    variables = tuple(sorted(expression.free_symbols, key=str))
    return Node("foreign", tuple(map(from_sympy, variables)), Foreign(expression, variables))


@dataclass(frozen=True)
class Foreign:
    """A function that only sympy knows, such as a sum over the roots of a polynomial."""

    expression: sp.Expr
    variables: tuple[sp.Symbol, ...]

    def latex(self, arguments: list[str]) -> str:
        return str(sp.latex(self.expression))

    def value(self, evaluator: Evaluation, arguments: list[Value]) -> Value:
        digits = evaluator.bits * 3 // 10 + 10
        exact = [sp.Rational(values.as_fraction(argument)) for argument in arguments]
        try:
            filled = self.expression.subs(dict(zip(self.variables, exact, strict=True)))
            rough, fine = (_as_ball(filled.evalf(n)) for n in (digits, digits + 20))
        except Exception as error:  # sympy's failures have no common type
            raise TooHard(f"sympy could not evaluate {type(self.expression).__name__}") from error
        evaluator.estimated = True
        error_bound = values.size(fine - rough) + values.size(fine) * arb(2) ** -evaluator.bits
        return values.tidy(widened(fine.real if fine.imag.is_zero() else fine, error_bound))


def _as_ball(result: sp.Expr) -> acb:
    parts = (mpmath.libmp.to_rational(sp.Float(part)._mpf_) for part in result.as_real_imag())
    return acb(*(arb(fmpq(int(top), int(bottom))) for top, bottom in parts))
