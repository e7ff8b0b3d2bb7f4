"""The one compiler: a derived sympy expression becomes an mpmath or a python-flint function."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal

import mpmath
import sympy as sp
from flint import ctx

from derivations.printing.code import FUNCTIONS, ExactCodePrinter
from derivations.symbols import fraction
from numerics import flint_functions
from numerics.deadline import tick
from numerics.precision import ball
from numerics.staging import member, split_constants, wave_pair, with_shared_waves

Backend = Literal["flint", "mpmath"]

_MPMATH: dict[str, Any] = {
    **{name: getattr(mpmath, name, None) for name in (*FUNCTIONS.values(), "sqrt", "power")},
    "ratio": lambda top, bottom: mpmath.mpf(top) / bottom,
    "uppergamma": mpmath.gammainc,
    "lowergamma": lambda a, z: mpmath.gammainc(a, 0, z),
    "const_pi": lambda: +mpmath.pi,
    "const_i": lambda: mpmath.mpc(0, 1),
    "whole_power": pow,
    "abs": abs,
}


def _lateness(part: sp.Basic) -> float:
    """The place of its first argument. Variables precede parameters, and shared parts vary."""
    names = (symbol.name for symbol in part.free_symbols)
    return min((int(name[1:]) if name[0] == "a" else -1 for name in names), default=math.inf)


class _Printer(ExactCodePrinter):
    """Variables go on the left: flint takes four times as long for real·complex as the reverse."""

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        return str(super()._print_Add(sp.Add(*sorted(expr.args, key=_lateness), evaluate=False)))

    def _print_Mul(self, expr: sp.Expr) -> str:
        factors = sorted(expr.args, key=lambda part: -2 if part.is_Rational else _lateness(part))
        return super()._print_Mul(sp.Mul(*factors, evaluate=False))

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        if expr.exp.is_Integer and expr.exp > 1:
            return f"whole_power({self._print(expr.base)}, {expr.exp})"
        return super()._print_Pow(expr)

    def _print_Function(self, expr: sp.Expr) -> str:
        if isinstance(expr, member):
            return f"{self._print(expr.args[0])}[{expr.args[1]}]"
        if isinstance(expr, wave_pair):
            return self._call("wave_pair", *expr.args)
        return super()._print_Function(expr)

    def doprint(self, expr: Any) -> str:
        return self._number(expr) if isinstance(expr, sp.Basic) else str(expr)


@lru_cache(maxsize=1024)
def compile_formula(
    expression: sp.Expr | tuple[sp.Expr, ...],
    arguments: tuple[sp.Symbol, ...],
    backend: Backend = "flint",
) -> Callable[..., Any]:
    """A function of `arguments`, which runs at the backend's current precision.

    Common subexpressions are computed once, across a tuple of expressions too. Arguments must
    be the backend's numbers: balls or power series for flint. With real balls, a step that
    leaves the real line gives a ball that is not finite, never a wrong one.
    """
    outputs = sp.Tuple(*expression) if isinstance(expression, tuple) else sp.sympify(expression)
    if outputs.has(sp.Float):
        raise ValueError(f"a float in {outputs} would limit the digits")
    # Generated code sees our names alone, whatever the symbols are called.
    names = sp.symbols(f"a:{len(arguments)}", seq=True) if arguments else ()
    outputs = outputs.xreplace(dict(zip(arguments, names, strict=True)))
    namespace = _MPMATH
    if backend == "flint":
        outputs, namespace = with_shared_waves(outputs), flint_functions.NAMESPACE
    function: Callable[..., Any] = sp.lambdify(
        names,
        tuple(outputs) if isinstance(expression, tuple) else outputs,
        modules=[namespace],
        printer=_Printer(),
        cse=lambda formula: sp.cse(formula, list=False, order="none"),
        use_imps=False,
        docstring_limit=0,
    )
    return function


@lru_cache(maxsize=1024)
def _in_two_stages(
    expression: sp.Expr | tuple[sp.Expr, ...],
    variables: tuple[sp.Symbol, ...],
    parameters: tuple[sp.Symbol, ...],
) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """A function for the parts that only the parameters enter, and one for the rest."""
    several = isinstance(expression, tuple)
    outputs = sp.Tuple(*expression) if several else sp.sympify(expression)
    rest, constants = split_constants(outputs, variables) if variables else (outputs, {})
    return (
        compile_formula(tuple(constants), parameters) if constants else lambda *_: (),
        compile_formula(
            tuple(rest) if several else rest, (*variables, *parameters, *constants.values())
        ),
    )


class Formula:
    """An expression compiled once per shape, with exact parameters bound to it.

    Call it on the remaining `variables` inside `working_precision`. Exact numbers are
    converted; balls and series pass as they are.
    """

    def __init__(
        self,
        expression: sp.Expr | tuple[sp.Expr, ...],
        variables: Sequence[sp.Symbol] = (),
        parameters: Mapping[sp.Symbol, Fraction | sp.Expr] | None = None,
    ) -> None:
        bound = parameters or {}
        self._constants, self._function = _in_two_stages(expression, tuple(variables), tuple(bound))
        self._exact = [v if isinstance(v, Fraction) else fraction(v) for v in bound.values()]
        self._balls: tuple[int, list[Any]] = (0, [])

    def __call__(self, *values: Any) -> Any:
        tick()
        if self._balls[0] != ctx.prec:
            parameters = [ball(value) for value in self._exact]
            self._balls = (ctx.prec, [*parameters, *self._constants(*parameters)])
        return self._function(*map(ball, values), *self._balls[1])
