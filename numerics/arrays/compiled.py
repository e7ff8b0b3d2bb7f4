"""A derived formula as a function on arrays of doubles, with the laws that it carries."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from derivations.laws import Law
from derivations.symbols import rational, s
from numerics.arrays.arithmetic import Array
from numerics.arrays.density import exact_place
from numerics.arrays.laplace import transform_of
from numerics.compiling.floats import FloatSheet, numpy_namespace
from numerics.compiling.source import Source


def _law_lst(law: Law, order: int, rates: Array) -> Array:
    return transform_of(law)(rates, order)


class high_power(sp.Function):
    """A power by way of its logarithm, where repeated products would overflow."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        base, exponent = self.args
        return exponent * self / base


def _rescaled(formula: sp.Expr) -> sp.Expr:
    """(c + s)^−k as c^−k·(1 + s/c)^−k, so that the constants cancel before doubles overflow."""

    def is_high_power(node: sp.Basic) -> bool:
        return bool(node.is_Pow and node.exp.is_Rational and abs(node.exp) > 12)

    def rescaled(power: sp.Pow) -> sp.Expr:
        base, sign = power.base.as_base_exp()
        if not (base.is_Add and abs(sign) == 1 and (level := base.as_coeff_Add()[0]) > 0):
            return power
        return level ** (sign * power.exp) * high_power(base / level, sign * power.exp)

    return formula.replace(is_high_power, rescaled)


@lru_cache(maxsize=256)
def binder(
    formula: sp.Expr, unknowns: tuple[sp.Symbol, ...] = (), tracked: Sequence[sp.Expr] = ()
) -> Callable[..., Callable[[FloatSheet, Array], Array]]:
    """Given the unknowns' values, it returns the formula as a function of a sheet and of s."""
    namespace: dict[str, Any] = {**numpy_namespace(), "law_lst": _law_lst}
    namespace["high_power"] = lambda base, exponent: np.exp(exponent * np.log(base))
    constants = (node for node in formula.atoms(sp.Integral) if not node.free_symbols)
    formula = formula.xreplace({node: rational(exact_place(node)) for node in constants})
    source = Source([_rescaled(formula)], (s,), unknowns, namespace, tracked, several=False)
    exec(source.text, namespace := {**namespace, "laws": source.laws})
    found: Callable[..., Callable[[FloatSheet, Array], Array]] = namespace["bind"]
    return found


def in_doubles(formula: sp.Expr) -> Callable[[Array], Array]:
    """With the principal values of its roots and logarithms."""
    run, sheet = binder(formula)(), FloatSheet("numpy", (), ())
    return lambda points: run(sheet, points) + 0 * points
