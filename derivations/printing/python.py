"""A derivation's result as a stand-alone mpmath function."""

from __future__ import annotations

import keyword
import re
import textwrap
from collections.abc import Mapping

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.printing.code import FUNCTIONS, ExactCodePrinter
from derivations.printing.text import plain, term_order
from derivations.steps import Derivation, Label, write_out
from derivations.symbols import s

_HELPERS = {
    "ratio": "def ratio(top, bottom):\n    return mp.mpf(top) / bottom",
    "const_pi": "def const_pi():\n    return +mp.pi",
    "const_i": "def const_i():\n    return mp.mpc(0, 1)",
    "uppergamma": "def uppergamma(a, z):\n    return mp.gammainc(a, z)",
    "lowergamma": "def lowergamma(a, z):\n    return mp.gammainc(a, 0, z)",
    "rational_inverse": '''\
def rational_inverse(time, *coefficients):
    """The inverse transform of top/bottom: n and n + 1 coefficients, lowest first."""
    order = len(coefficients) // 2
    companion = mp.matrix(order)
    for k in range(order):
        companion[order - 1, k] = -coefficients[order + k] / coefficients[-1]
        if k:
            companion[k - 1, k] = 1
    flow = mp.expm(companion * time)
    total = mp.fsum(coefficients[k] * flow[k, order - 1] for k in range(order))
    return total / coefficients[-1]''',
}
_FIRST_ROOT = '''\
def first_root(function):
    """Newton's method from 0, which rises to the smallest positive root."""
    root = mp.mpf(0)
    for _ in range(100_000):
        step = -mp.re(function(root) / mp.diff(function, root))
        root += step
        if abs(step) < abs(root) * mp.sqrt(mp.eps):
            return root - mp.re(function(root) / mp.diff(function, root))
    raise ArithmeticError("Newton's method did not settle")'''
_SETTLED = '''\
def settled(formula, *arguments):
    """Raise the precision until cancellation no longer shows in the mp.dps digits wanted."""
    previous, tolerance = None, +mp.eps
    for factor in (2, 4, 8, 16, 32):
        with mp.workdps(factor * mp.dps + 20):
            typed = (repr(a) if isinstance(a, (float, complex)) else a for a in arguments)
            value = formula(*map(mp.mpmathify, typed))
        if previous is not None and abs(value - previous) <= tolerance * abs(value):
            return +(value.real if abs(value.imag) <= tolerance**2 * abs(value) else value)
        previous = value
    raise ArithmeticError("the value did not settle")'''
_TAKEN = {*_HELPERS, *FUNCTIONS.values(), "sqrt", "power", "mp", "settled", "first_root", "value"}
_ARGUMENT_ORDER = ["s", "x", "lam", "mu", "tau"]


def derivation_python(derivation: Derivation, name: str) -> str:
    formula = derivation.computable
    if formula is None:
        if not isinstance(derivation.result.left, Label):
            raise UnsupportedError(
                "an equation is not a function; ask for its root, the decay-rate"
            )
        formula = derivation.result.right
    formula = write_out(formula, derivation.parts)
    root = derivation.root
    equation = write_out(root.function, derivation.parts) if root else sp.S.Zero
    free = formula.free_symbols - {root and root.symbol} | equation.free_symbols - {s}
    names = {symbol: sp.Symbol(identifier(symbol.name)) for symbol in free | formula.free_symbols}
    arguments = ", ".join(sorted((names[symbol].name for symbol in free), key=argument_rank))

    printer = ExactCodePrinter()
    body = []
    if root:
        body += ["def equation(s):", *_indented(_statements(equation.xreplace(names), printer))]
        body += ["", f"{identifier(root.symbol.name)} = first_root(equation)"]
    body += _statements(formula.xreplace(names), printer)
    about = " ".join([f"{plain(derivation.result.left)}, to mp.dps digits.", *derivation.notes])
    about = textwrap.fill(re.sub(r'["\\]', "", about), 88, subsequent_indent="    ")
    function = [
        f"def {identifier(name)}({arguments}):",
        *_indented([f'"""{about}"""', "", f"def value({arguments}):", *_indented(body), ""]),
        f"    return settled({', '.join(filter(None, ['value', arguments]))})",
    ]
    extra = [_FIRST_ROOT] * bool(root)
    return module_source("\n".join(function), printer.called, {}, *extra)


def module_source(function: str, called: set[str], own: Mapping[str, str], *more: str) -> str:
    """`function` with the imports and definitions that it needs; `own` adds to or replaces ours."""
    helpers = {"settled": _SETTLED, **_HELPERS, **own}
    imports = ", ".join(sorted({"mp"} | called - helpers.keys() - {"abs"}))
    sources = [source for name, source in helpers.items() if name in {*called, "settled"}]
    return "\n\n\n".join([f"from mpmath import {imports}", function, *sources, *more])


def _statements(formula: sp.Expr, printer: ExactCodePrinter) -> list[str]:
    order = term_order(formula) or "canonical"
    shared, (result,) = sp.cse(formula, symbols=sp.numbered_symbols("part"), order=order)
    lines = [f"{name} = {printer.doprint(value)}" for name, value in shared]
    return [*lines, f"return {printer._number(result)}"]


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def identifier(name: str) -> str:
    word = re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)
    return f"{word}_" if keyword.iskeyword(word) or word in _TAKEN else word


def argument_rank(name: str) -> tuple[int, str]:
    return (_ARGUMENT_ORDER.index(name) if name in _ARGUMENT_ORDER else 99, name)
