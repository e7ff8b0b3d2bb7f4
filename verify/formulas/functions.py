"""The standard functions, under the names that papers and programs give them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp

from derivations import special
from verify.formulas.tree import Node, apply, constant

_SYMPY = (
    "exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan asinh acosh "
    "atanh erf erfc erfi Ei factorial floor ceiling digamma loggamma LambertW Abs"
)
_ALIASES = {
    "ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arsinh": "asinh",
    "arcosh": "acosh", "artanh": "atanh", "ceil": "ceiling", "abs": "Abs", "lambertw": "LambertW",
    "Gamma": "gamma", "gamma": "gamma", "zeta": "zeta",
}  # fmt: skip
# By name and number of arguments.
STANDARD: dict[tuple[str, int], Callable[..., sp.Expr]] = {
    **{(name, 1): getattr(sp, name) for name in _SYMPY.split()},
    **{(alias, 1): getattr(sp, name) for alias, name in _ALIASES.items()},
    **{
        (name, 2): getattr(sp, name)
        for name in "binomial besseli besselj besselk uppergamma lowergamma beta LambertW".split()
    },
    ("Gamma", 2): sp.uppergamma,
    ("gamma", 2): sp.lowergamma,
    ("binom", 2): sp.binomial,
    ("expint", 2): special.expint,
}
# The subscript is the first argument.
INDEXED = {"I": sp.besseli, "J": sp.besselj, "K": sp.besselk, "E": special.expint}
_HYPERGEOMETRIC = {"hyp0f_1": (0, 1), "hyp1f_1": (1, 1), "hyp2f_1": (2, 1)}
# Greek letters that are functions only when typed as a word, since \gamma(1-z) is a product.
ALSO_LETTERS = {("gamma", 1), ("zeta", 1), ("beta", 2)}
WORDS = {name for name, _ in STANDARD} | {"sqrt", "min", "max", "hyp0f", "hyp1f", "hyp2f"}


def standard(name: str, arguments: Sequence[Node]) -> Node | None:
    if name == "sqrt" and len(arguments) == 1:
        return apply(sp.Pow, arguments[0], constant(sp.S.Half))
    if name.lower() in ("min", "max"):
        return apply(getattr(sp, name.title()), *arguments)
    if name in _HYPERGEOMETRIC:
        return hypergeometric(*_HYPERGEOMETRIC[name], arguments)
    function = STANDARD.get((name, len(arguments)))
    return None if function is None else apply(function, *arguments)


def hypergeometric(p: int, q: int, arguments: Sequence[Node]) -> Node | None:
    """pFq, of its upper parameters, its lower ones and its argument."""
    if len(arguments) != p + q + 1:
        return None

    def hyper(*values: sp.Expr) -> sp.Expr:
        return sp.hyper(values[:p], values[p:-1], values[-1])

    return apply({(0, 1): special.hyp0f1, (1, 1): special.hyp1f1}.get((p, q), hyper), *arguments)
