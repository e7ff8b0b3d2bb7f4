"""The one compiler: a derived sympy expression becomes a function for one of three back ends."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple, TypeAlias

import mpmath
import sympy as sp
from flint import acb, arb, ctx, fmpq

from derivations.exact import Exact
from derivations.laws.node import law_lst
from derivations.nodes import fixed_point
from derivations.symbols import fraction, rational
from numerics.budget import budget
from numerics.compiling import balls, floats, law_values, solvers
from numerics.compiling.source import Source
from numerics.compiling.staging import with_shared_waves
from numerics.precision import Ball, BallOrSeries, accurately, ball, midpoint

# In "flint" constants are real balls, and in "complex flint" complex ones.
Backend = Literal["flint", "complex flint", "mpmath", "numpy"]
Outputs: TypeAlias = sp.Expr | tuple[sp.Expr, ...]

_FLINT = balls.NAMESPACE | {
    "solve": solvers.solve,
    "integrate": solvers.integrate,
    "member": None,
    "law_pgf": law_values.law_pgf,
    "law_lst": lambda *given: law_values.law_lst(compile_formula, *given),
}
_NAMESPACES = {
    "flint": _FLINT,
    "complex flint": _FLINT | {"ratio": lambda top, bottom: acb(fmpq(top, bottom))},
    "mpmath": floats.MPMATH,
}


class Program(NamedTuple):
    """`bind(*parameters)` computes the constants, and returns `run(sheet, *variables)`."""

    bind: Callable[..., Callable[..., Any]]
    solved: list[fixed_point]
    principal: Any  # the sheet of principal values


class _Principal:
    def __init__(self, namespace: Mapping[str, Any]) -> None:
        self.solve = lambda _, mapping, start: namespace["solve"](mapping, start)


@lru_cache(maxsize=1024)
def program(
    expression: Outputs,
    variables: tuple[sp.Symbol, ...],
    parameters: tuple[sp.Symbol, ...] = (),
    backend: Backend = "flint",
    tracked: tuple[sp.Expr, ...] = (),
) -> Program:
    """Common subexpressions are computed once, across a tuple of expressions too."""
    several = isinstance(expression, tuple)
    outputs = sp.Tuple(*(expression if several else [expression]))
    namespace = dict(floats.numpy_namespace() if backend == "numpy" else _NAMESPACES[backend])
    if backend == "flint":
        outputs = with_shared_waves(outputs)
    if backend == "mpmath":  # the reference takes the defining integral
        outputs = outputs.replace(lambda node: node.func is law_lst, law_lst.in_sympy)
    source = Source(outputs, variables, parameters, namespace, tracked, several)
    namespace["laws"] = source.laws
    exec(source.text, namespace)
    return Program(namespace["bind"], source.solved, _Principal(namespace))


def compile_formula(
    expression: Outputs, arguments: tuple[sp.Symbol, ...], backend: Backend = "flint"
) -> Callable[..., Any]:
    """A function of `arguments`, which runs at the backend's current precision.

    Arguments must be the backend's numbers: balls or power series for flint. With real balls, a
    step that leaves the real line gives a ball that is not finite, never a wrong one.
    """
    compiled, context = (
        program(expression, arguments, (), backend),
        mpmath.mp if backend == "mpmath" else ctx,
    )
    bound = lru_cache(maxsize=4)(lambda _: compiled.bind())
    return lambda *values: bound(context.prec)(compiled.principal, *values)


class Formula:
    """An expression compiled once per shape, with exact parameters bound to it.

    Call it on the remaining `variables` inside `working_precision`. Exact numbers are
    converted; balls and series pass as they are.
    """

    def __init__(
        self,
        expression: Outputs,
        variables: Sequence[sp.Symbol] = (),
        parameters: Mapping[sp.Symbol, Fraction | sp.Expr] | None = None,
    ) -> None:
        bound = parameters or {}
        self._program = program(expression, tuple(variables), tuple(bound))
        self._exact = [_constant(value) for value in bound.values()]
        self._bound: tuple[int, Any] = (0, None)

    def __call__(self, *values: BallOrSeries | Exact | int) -> Any:
        budget.tick()
        if self._bound[0] != ctx.prec:
            self._bound = ctx.prec, self._program.bind(*(value() for value in self._exact))
        return self._bound[1](self._program.principal, *map(ball, values))


def evalf(constant: sp.Expr, bits: int) -> sp.Expr | None:
    """For sympy's `evalf` of our own nodes; None where there is no value."""
    exact = constant.xreplace({number: sp.Rational(number) for number in constant.atoms(sp.Float)})
    compiled = compile_formula(exact, (), "complex flint")
    value = acb(accurately(compiled, bits, attempts=3)[0])
    if not value.rel_accuracy_bits() >= bits:
        return None
    real, imag = (
        sp.Float(rational(midpoint(part)), precision=bits) for part in (value.real, value.imag)
    )
    return real if value.imag.contains(0) else real + sp.I * imag


def _constant(value: Fraction | sp.Expr) -> Callable[[], Ball]:
    """A parameter as a ball at the working precision. It may be irrational, as some means are."""
    if not (isinstance(value, Fraction) or value.is_Number or value.free_symbols):
        return Formula(value)
    return partial(ball, value if isinstance(value, Fraction) else fraction(value))


def number_of(constant: sp.Expr) -> Fraction | arb:
    """A real constant: exact if it is rational, and else a ball at the working precision."""
    return fraction(constant) if constant.is_Rational else Formula(constant)().real
