"""Stand-alone mpmath code for a formula that has roots, fixed points or integrals in it."""

from __future__ import annotations

import re
import textwrap
from typing import Any

import sympy as sp

from derivations.calculus.nodes import bound, fixed_point, rising_root
from derivations.printing.code import ExactCodePrinter
from derivations.printing.python import argument_rank, identifier, module_source
from derivations.printing.text import plain
from derivations.steps import Derivation, write_out

_SOLVERS = {
    "rising_root": '''\
def rising_root(function, end):
    """Bisection for a function that increases on (0, end); `end` if it stays negative."""
    low = high = min(1, end / 2) * mp.mpf(5) / 7
    while mp.re(function(low)) > 0:
        low, high = low / 2, low
    while mp.re(function(high)) <= 0 and end - high > 16 * mp.eps * high:
        low, high = high, min(2 * high, (high + end) / 2)
    for _ in range(mp.prec - 4):
        middle = (low + high) / 2
        low, high = (low, middle) if mp.re(function(middle)) > 0 else (middle, high)
    return high''',
    "fixed_point": '''\
def fixed_point(function, start):
    """Newton's method on v = function(v), with a difference quotient for the slope."""
    point, tolerance = start, mp.eps ** 0.6
    for _ in range(10_000):
        value, shift = function(point), abs(point) * mp.sqrt(mp.eps)
        if value == point:
            return point
        step = (value - point) / (1 - (function(point + shift) - value) / shift)
        point += step
        if abs(step) <= tolerance * abs(point):
            return point
    raise ArithmeticError("the fixed point did not settle")''',
    "integral": """\
def integral(function, low, high):
    value, error = mp.quad(function, [low, high], error=True)
    if error > mp.sqrt(mp.eps) * abs(value):
        raise ArithmeticError("the integral did not settle")
    return value""",
    "settled": '''\
def settled(formula, *arguments):
    """Raise the precision until cancellation no longer shows in the mp.dps digits wanted."""
    previous, tolerance = None, +mp.eps
    for factor in (1, 2, 4, 8):
        with mp.workdps(factor * (mp.dps + 10)):
            typed = (repr(a) if isinstance(a, (float, complex)) else a for a in arguments)
            value = formula(*map(mp.mpmathify, typed))
        if previous is not None and abs(value - previous) <= tolerance * abs(value):
            return +(value.real if abs(value.imag) <= tolerance * abs(value) else value)
        previous = value
    raise ArithmeticError("the value did not settle")''',
}


class _Printer(ExactCodePrinter):
    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Lambda):
            return f"lambda {self._print(expr.variables[0])}: {self._number(expr.expr)}"
        if isinstance(expr, sp.Integral):
            ((variable, low, high),) = expr.limits
            return self._call("integral", sp.Lambda(variable, expr.function), low, high)
        if isinstance(expr, bound):
            return f"({self._print(expr.args[0])})({self._number(expr.args[1])})"
        if isinstance(expr, rising_root | fixed_point):
            return self._call(type(expr).__name__, *expr.args)
        if isinstance(expr, sp.floor):  # rounding must not move a whole number down
            return f"mp.floor(({self._number(expr.args[0])})*(1 + 16*mp.eps))"
        if isinstance(expr, sp.Min):
            return f"min({', '.join(map(self._number, expr.args))})"
        return "mp.inf" if expr is sp.oo else super()._print(expr, **settings)


def solving_python(derivation: Derivation, name: str) -> str:
    formula = write_out(derivation.computable, derivation.parts)
    names = {symbol: sp.Symbol(_own(symbol.name)) for symbol in formula.free_symbols}
    arguments = ", ".join(sorted((symbol.name for symbol in names.values()), key=argument_rank))
    printer = _Printer()
    body = printer.doprint(formula.xreplace(names))
    about = " ".join([f"{plain(derivation.result.left)}, to mp.dps digits.", *derivation.notes])
    about = textwrap.fill(re.sub(r'["\\]', "", about), 88, subsequent_indent="    ")
    function = (
        f'def {_own(name)}({arguments}):\n    """{about}"""\n\n'
        f"    def value({arguments}):\n        return {body}\n\n"
        f"    return settled({', '.join(filter(None, ['value', arguments]))})"
    )
    return module_source(function, printer.called, _SOLVERS)


def _own(name: str) -> str:
    word = identifier(name)
    return f"{word}_" if word in (*_SOLVERS, "min") else word
