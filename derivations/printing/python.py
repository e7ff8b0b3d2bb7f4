"""A derivation's result as the source of an mpmath function."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.errors import UnsupportedError
from derivations.nodes import zero_near
from derivations.printing.code import ExactCodePrinter
from derivations.printing.linking import linked
from derivations.printing.mpmath_code import MpmathPrinter, identifier, indented, jumping_symbols
from derivations.printing.routines import delayed_inverse, le_gall_integral
from derivations.printing.text import condition_text, plain
from derivations.records import Origin, Record

_ARGUMENT_ORDER = ["s", "x", "lam", "mu", "tau"]
_QUADRATURES = (sp.Integral, delayed_inverse, le_gall_integral)


class Program(NamedTuple):
    """`names` maps each symbol's name to the function's; the `optional` ones are only checked."""

    source: str
    function: str
    names: dict[str, str]
    optional: set[str]


class _Signature:
    """The function's parameters. Symbols of one name are one, whatever their assumptions."""

    def __init__(self, needed: set[sp.Symbol], checked: set[sp.Symbol]) -> None:
        self.required = sorted({symbol.name for symbol in needed}, key=_rank)
        self.optional = sorted({symbol.name for symbol in checked} - {*self.required}, key=_rank)
        self.names: dict[str, str] = {}
        for name in (*self.required, *self.optional):
            self.names[name] = identifier(name, self.names.values())
        self.symbols = {symbol: self.names[symbol.name] for symbol in needed | checked}

    def listed(self, names: Iterable[str], *first: str) -> str:
        return ", ".join([*first, *(self.names[name] for name in names)])

    def __str__(self) -> str:
        rest = [f"{self.names[name]}=None" for name in self.optional]
        return ", ".join(filter(None, [self.listed(self.required), "*" * bool(rest), *rest]))


def _rank(name: str) -> tuple[int, str]:
    return (_ARGUMENT_ORDER.index(name) if name in _ARGUMENT_ORDER else 99, name)


def program(derivation: Record, name: str) -> Program:
    """Stand-alone code if mpmath can promise the digits in fair time, or else a call of sojourn."""
    origin, formula = derivation._origin, derivation._formula()
    if origin is None or origin.measure is None:
        return _stand_alone(derivation, formula, name)
    if not _is_for_sojourn(formula, origin):
        with suppress(UnsupportedError):
            return _stand_alone(derivation, formula, name)
    call, needed = _sojourn_call(origin)
    signature = _Signature(needed, set())
    about = "It calls sojourn, as mpmath alone cannot promise the digits."
    return _assembled(derivation, name, signature, [about], [f"return {call(signature)}"])


def _is_for_sojourn(formula: sp.Expr, origin: Origin) -> bool:
    """An inverse in x left standing, or a quadrature that would run thousands of times."""
    if origin.measure in ("sf", "cdf", "pdf") and isinstance(formula, sp.InverseLaplaceTransform):
        return True
    if any(root.has(delayed_inverse) for root in formula.atoms(zero_near)):
        return True
    integrals = formula.atoms(*_QUADRATURES)
    return any(part.has(*_QUADRATURES) for outer in integrals for part in outer.args) or any(
        len(outer.limits) > 1 for outer in formula.atoms(sp.Integral)
    )


def _stand_alone(derivation: Record, formula: sp.Expr, name: str) -> Program:
    origin, needed = derivation._origin, formula.free_symbols
    stated = derivation._open_conditions()
    value = _value(formula, stated, _Signature(needed, set()))
    checked = needed.union(*(condition.free_symbols for condition in stated))
    checks = {c: condition_text(c) for c in (*_implied(checked), *stated)}
    exponents = [origin.put(exponent) for exponent in origin.exponents] if origin else []
    call = None
    if origin is not None and exponents:
        convergence = _convergence(origin, needed)
        if convergence is None:
            with suppress(UnsupportedError):
                call, more = _sojourn_call(origin)
                checked |= more
            convergence = sp.And(*(sp.re(exponent) <= 0 for exponent in exponents))
        if call is None:
            checks[convergence] = "an s at which the transform converges"
    signature = _Signature(needed, checked)
    about, body = [], _check(checks, signature)
    if call is not None:
        tests = " or ".join(_beyond(exponent, signature) for exponent in exponents)
        body += [f"if {tests}:", f"    return {call(signature)}", ""]
        about = [f"If {' or '.join(f'Re({plain(e)}) > 0' for e in exponents)}, it calls sojourn."]
    return _assembled(derivation, name, signature, about, body + value)


def _implied(symbols: Iterable[sp.Symbol]) -> tuple[sp.Basic, ...]:
    """What symbols' assumptions say. sympy would drop these as true, so they stay unevaluated."""
    found = []
    for symbol in sorted(symbols, key=str):
        if symbol.is_nonnegative:
            found.append((sp.Gt if symbol.is_positive else sp.Ge)(symbol, 0, evaluate=False))
        elif symbol.is_real:
            found.append(sp.Eq(sp.im(symbol, evaluate=False), 0, evaluate=False))
        if symbol.is_integer:
            found.append(sp.Eq(sp.floor(symbol, evaluate=False), symbol, evaluate=False))
    return tuple(found)


def _convergence(origin: Origin, known: set[sp.Symbol]) -> sp.Basic | None:
    """Where the transform converges, if stand-alone code can tell that from the same inputs."""
    condition = origin.convergence()
    if condition is None or (condition := origin.put(condition)).has(*_QUADRATURES):
        return None
    if {symbol.name for symbol in condition.free_symbols} - {symbol.name for symbol in known}:
        return None
    try:
        MpmathPrinter(dict.fromkeys(condition.free_symbols, "_"), condition).code(condition)
    except UnsupportedError:
        return None
    return condition


def _beyond(exponent: sp.Expr, signature: _Signature) -> str:
    """Code that is true where ±s, or a number put for it, has a positive real part."""
    sign, symbol = exponent.as_coeff_Mul()
    if not symbol.is_Symbol:
        return str(not sp.re(exponent).is_nonpositive)
    return f"exact({signature.names[symbol.name]})[0] {'>' if sign > 0 else '<'} 0"


def _bits(*formulas: sp.Basic) -> list[str]:
    """Long constants need bits of their own, or 1 + 1e-100 would pass for 1."""
    numbers = sp.Tuple(*formulas).atoms(sp.Rational)
    bits = max((int(max(abs(number.p), number.q)).bit_length() for number in numbers), default=0)
    return [f"bits={bits}"] * (bits > 32)


def _check(checks: Mapping[sp.Basic, str], signature: _Signature) -> list[str]:
    checks = {condition: words for condition, words in checks.items() if condition is not sp.true}
    if not checks:
        return []
    lines = []
    for condition, words in checks.items():
        printer = MpmathPrinter(signature.symbols, condition)
        names = {symbol.name for symbol in condition.free_symbols}
        tests = [f"{signature.names[n]} is None" for n in signature.optional if n in names]
        test = " or ".join([*tests, (printer.lazily if tests else printer.code)(condition)])
        lines += [*printer.lines, f"require({test}, {_harmless(words)!r})"]
    call = ", ".join([signature.listed(signature.names, "check"), *_bits(*checks)])
    head = f"def check({signature.listed(signature.names)}):"
    return [head, *indented(lines), "", f"decided({call})", ""]


def _value(formula: sp.Expr, conditions: list[sp.Basic], signature: _Signature) -> list[str]:
    printer = MpmathPrinter(signature.symbols, formula)
    result = printer.code(formula)
    if formula == 0:
        return ["return mp.zero"]
    options = _bits(formula) + ["rounds=5"] * formula.has(*_QUADRATURES)
    wholes = sp.Tuple(*conditions).atoms(sp.floor)
    if (jumping := jumping_symbols(sp.Tuple(formula, *wholes))) is not None:
        names = {symbol.name for symbol in jumping}
        options.append(f"held={[k for k, n in enumerate(signature.required) if n in names]}")
    return [
        f"def value({signature.listed(signature.required)}):",
        *indented([*printer.lines, f"return {result}", ""]),
        f"return settled({', '.join([signature.listed(signature.required, 'value'), *options])})",
    ]


class _FractionPrinter(ExactCodePrinter):
    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__()
        self._names = names

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return f"rational({self._names[expr.name]})"

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"Fraction({expr.p}, {expr.q})"


class _Call(NamedTuple):
    origin: Origin

    def __call__(self, signature: _Signature) -> str:
        def code(value: sp.Expr) -> str:
            return str(_FractionPrinter(signature.names).doprint(self.origin.put(value)))

        points = [
            signature.names[point.name] if point.is_Symbol else code(point)
            for point in map(self.origin.put, self.origin.arguments)
        ]
        parts = [self.origin.source(code), repr(self.origin.measure), *points]
        return f"from_sojourn({', '.join(parts)})"


def _sojourn_call(origin: Origin) -> tuple[_Call, set[sp.Symbol]]:
    """The call, and the symbols that it needs."""
    values = list(origin.arguments)

    def note(value: sp.Expr) -> str:
        values.append(value)
        return ""

    origin.source(note)
    values = [origin.put(value) for value in values]
    nodes = (node for value in values for node in sp.preorder_traversal(value))
    if origin.measure is None or not all(map(_is_arithmetic, nodes)):
        raise UnsupportedError("code for this needs each parameter as a number or a plain name")
    return _Call(origin), sp.Tuple(*values).free_symbols


def _is_arithmetic(node: sp.Basic) -> bool:
    is_power = node.is_Pow and node.exp.is_Integer
    return is_power or isinstance(node, sp.Add | sp.Mul | sp.Symbol | sp.Rational)


def _harmless(text: str) -> str:
    """Users' names may be in it, and must stay text."""
    return " ".join(re.sub(r'["\\\x00-\x1f]', " ", text).split())


def _assembled(
    derivation: Record, name: str, signature: _Signature, about: list[str], body: list[str]
) -> Program:
    result = derivation.result
    subject = plain(result.left)
    if derivation._is_equation and not isinstance(result.left, AppliedUndef):
        subject = "The left side of the equation minus the right"
    words = _harmless(" ".join([f"{subject}, to mp.dps digits.", *about, *derivation.notes]))
    docstring = textwrap.fill(words, 88, subsequent_indent="    ")
    name = identifier(name)
    lines = [f"def {name}({signature}):", *indented([f'"""{docstring}"""', "", *body])]
    return Program(linked("\n".join(lines)), name, signature.names, set(signature.optional))
