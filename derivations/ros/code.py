"""Stand-alone mpmath code for Le Gall's transform, which nested quadrature is too slow for."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derivations.decay.implicit import ImplicitDerivation
from derivations.printing.code import ExactCodePrinter
from derivations.printing.python import argument_rank, identifier, module_source
from derivations.printing.text import plain
from derivations.steps import write_out

_INTEGRAL = '''\
def le_gall_integral(excess, weight, start):
    """The integral of weight(w)*exp(-(integral of 1/excess up to w)) from 0 to the zero of excess.

    One set of tanh-sinh nodes serves both integrals. Half of the working digits are right.
    """
    root = start
    for _ in range(10_000):
        step = excess(root) / mp.diff(excess, root)
        root -= step
        if abs(step) <= abs(root) * mp.eps**0.75:
            break
    exponent = -1 / mp.diff(excess, root)
    step = mp.mpf(2) / mp.dps
    half = int(mp.asinh(mp.prec * mp.ln2 / (2 * mp.pi)) / step)
    times = [k * step for k in range(-half, half + 1)]
    nodes = [1 / (1 + mp.exp(-mp.pi * mp.sinh(t))) for t in times]
    rule = [(u, v, step * mp.pi * mp.cosh(t) * u * v) for t, u, v in zip(times, nodes, nodes[::-1])]
    regular = [size * (root / excess(root * u) - exponent / v) for u, v, size in rule]
    kernel = [0.5 + mp.si(mp.pi * k) / mp.pi for k in range(2 * half, -2 * half - 1, -1)]
    inner = (mp.fdot(regular, kernel[2 * half - k :]) for k in range(len(rule)))
    return root * mp.fsum(
        size * v**exponent * mp.exp(-part) * weight(root * u)
        for (u, v, size), part in zip(rule, inner)
    )'''


@dataclass(frozen=True, repr=False)
class LeGallDerivation(ImplicitDerivation):
    """`computable` lists E(w), G(w), the arrival rate, and the LST in terms of their integral J."""

    def python(self, name: str = "formula") -> str:
        if self.computable is None:
            return super().python(name)
        formulas = write_out(
            self.computable, {k: v for k, v in self.parts.items() if k.name != "J"}
        )
        names = {symbol: sp.Symbol(identifier(symbol.name)) for symbol in formulas.free_symbols}
        given = sorted({symbol.name for symbol in names.values()} - {"w", "J"}, key=argument_rank)
        arguments, printer = ", ".join(given), ExactCodePrinter()
        excess, weight, start, result = map(printer._number, formulas.xreplace(names))
        function = f'''\
def {identifier(name)}({arguments}):
    """{plain(self.result.left)} under random order, for Re s > 0, to mp.dps digits."""

    def value({arguments}):
        def excess(w):
            return {excess}

        def weight(w):
            return {weight}

        J = le_gall_integral(excess, weight, {start})
        return {result}

    return settled(value, {arguments})'''
        return module_source(function, printer.called, {}, _INTEGRAL)
