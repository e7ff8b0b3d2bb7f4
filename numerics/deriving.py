"""What happens to every derivation between a model's steps and the user."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from derivations.algebra.presentation import presented
from derivations.steps import Derivation, Parts
from derivations.symbols import s, x


def with_definitions(derivation: Derivation, definitions: Parts) -> Derivation:
    """As parts, which show only if the result comes to use them."""
    taken = {symbol.name for symbol in derivation._symbols()}
    new = {
        name: value
        for name, value in definitions.items()
        if name.name not in taken and value.free_symbols and not value.has(s, sp.Lambda)
    }
    return replace(derivation, parts={**derivation.parts, **new})


def finished(derivation: Derivation, name: str, lst: Callable[[], sp.Expr | None]) -> Derivation:
    """Inverted if it can be, and simplified."""
    from derivations.calculus import inverse

    def is_standing() -> bool:
        return isinstance(derivation.result.right, sp.InverseLaplaceTransform)

    is_distribution = name in ("sf", "cdf", "pdf")
    if is_distribution and is_standing() and inverse.NO_FORM not in derivation.notes:
        derivation = inverse.closed(derivation, name, lst())
    if is_distribution or name == "mean-given-size" or name.endswith(("-sf", "-bound")):
        derivation = derivation if is_standing() else derivation._given(x >= 0)
    return presented(derivation)
