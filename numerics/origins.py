"""What generated code needs to know of the variable behind a formula."""

from __future__ import annotations

import ast
from collections.abc import Callable
from typing import Any

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.exact import exact_real
from derivations.laws import General, Law
from derivations.printing.mpmath_code import NEEDS_A_LAW
from derivations.special import in_standard_functions
from derivations.symbols import rational, s, x
from numerics.routes import MEASURES

Code = Callable[[sp.Expr], str]

# The named formulas that are a transform of a variable: its name, if it is another, and which.
_SYNONYMS = {
    ("ps", "delta"): ("own-delay", "lst"),
    ("ps", "phi"): ("other-delay", "lst"),
    ("ps", "phi-given-residual"): ("own-delay", "part of the lst"),
    ("fluid", "phi"): (None, "part of the lst"),
    ("fluid", "stability"): (None, "drift"),
    ("ps", "v"): ("sojourn", "lst"),
    ("ps", "mgf-trigonometric"): (None, "mgf"),
    ("ros", "le-gall"): (None, "lst"),
    ("ros", "le-gall-by-parts"): (None, "lst"),
    ("fluid", "recursion"): (None, "lst"),
}


def meaning(variable: Any, name: str, at: object) -> tuple[Any, str, tuple[sp.Expr, ...]]:
    """The variable and the measure that a formula gives, and that measure's arguments."""
    queue = variable.queue
    model = getattr(queue, "name", None)
    other, measure = _SYNONYMS.get((str(model), name), (None, name))
    if other is not None:
        variable = queue.variable(other, variable.size)
    if (model, name) == ("ros", "busy-period-lst"):
        variable, measure = queue._busy_period(), "lst"
    if measure == "moment":
        return variable, measure, (rational(exact_real(at, "the order")),)
    if measure == "joint-lst":
        state = sp.Symbol("n") if at is None else rational(exact_real(at, "the state"))
        return variable, measure, (s, state) if variable.name == "workload" else sp.symbols("s1 s2")
    if model == "ps" and measure == "pmf" and variable.size is not None:
        return variable, measure, (sp.Symbol("n") * variable.size,)
    if measure.endswith("lst") or measure.startswith("mgf"):
        return variable, measure, (s,)
    if measure.endswith("-cumulant"):
        return variable, measure, (sp.Symbol("theta", real=True),)
    known = {m.name: m for m in (*MEASURES, *variable.extra_measures)}
    return variable, measure, (x,) * bool(measure in known and known[measure].argument)


def exponents(measure: str, arguments: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
    """Each e for which the measure holds the mean of exp(e·X)."""
    if measure.startswith("mgf"):
        return arguments
    if measure == "heavy-traffic-lst":  # of another law than the variable's
        return ()
    transformed = (point for point in arguments if str(point) in ("s", "s1", "s2"))
    return tuple(-point for point in transformed)


def law_source(law: Law, code: Code) -> str:
    if isinstance(law, General):
        raise UnsupportedError(NEEDS_A_LAW)
    return law._source(code, sympy_source)


def sympy_source(formula: sp.Basic) -> str:
    """Code that rebuilds a formula in sympy's own functions. Names in it are quoted."""
    tree = ast.parse(sp.srepr(in_standard_functions(formula)))
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = f"sympy.{'Tuple' if node.id == 'TupleArg' else node.id}"
    return ast.unparse(tree)
