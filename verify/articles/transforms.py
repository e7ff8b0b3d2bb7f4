"""What follows once an article gives a variable's transform: its moments, its law and its tail.

Moments are derivatives, so they may be in terms of unknown transforms. The rest is the engine's.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from derivations.errors import AccuracyError, SojournError
from numerics.precision import digits_in
from verify.articles.rules import parameter_of
from verify.deciding import values
from verify.deciding.evaluator import Evaluator, Point
from verify.deciding.values import TooHard, Undefined, Value
from verify.links import Fact, is_atom
from verify.rewriting import free, mapped, minus, substituted, times
from verify.tree import (
    INFINITY,
    LIMITS,
    ONE,
    ZERO,
    E,
    Node,
    combine,
    function,
    named,
    negative,
    number,
    relation,
    symbol,
)

if TYPE_CHECKING:
    from numerics.variable import RandomVariable

FAR = r"\,"  # ends the name of a tail that stands for its asymptote
_MOMENTS = 4
_STEPS_OF_A_CALL = 1000
_S, _X = symbol(r"\varkappa"), symbol("x")
_MEANS = {
    "mgf": re.compile(r"\\mathbb\{E\}\[e\^\{# ([^#]+)\}\]"),
    "pgf": re.compile(r"\\mathbb\{E\}\[#\^\{([^#]+)\}\]"),
}


class Transform(NamedTuple):
    """`name` is the atom that stands for it, and `fact` gives its formula if the text does."""

    variable: str
    kind: str  # lst, mgf or pgf
    name: Node
    fact: Fact | None = None

    def at(self, point: Node) -> Node:
        """The LST there; for a count, the PGF."""
        assert self.fact
        name, value = parameter_of(self.fact.left.args[0]) or ("", point)
        argument = negative(point) if self.kind == "mgf" else point
        return substituted(self.fact.right, {name: substituted(value, {"#": argument})})


def stated_by(name: Node) -> tuple[str, str] | None:
    """The variable and the kind, if the name is E e^{sX} or E z^X."""
    matches = ((pattern.fullmatch(name.data), kind) for kind, pattern in _MEANS.items())
    return next(((found[1], kind) for found, kind in matches if found), None)


def has_one_variable(name: Node) -> bool:
    return name.op == "call" and len(name.args) == 1 and bool(parameter_of(name.args[0]))


def consequences(transform: Transform, unknown: Mapping[str, Transform]) -> Iterator[Fact]:
    """`unknown` are the transforms that have no formula, by their names."""
    assert transform.fact
    variable, source = transform.variable, transform.fact._replace(kind="derived", conditions=())
    counts = transform.kind == "pgf"
    rising = transform.at(Node("pow", (E, _S)) if counts else negative(_S))
    series = _as_series(rising, unknown)
    # Without the definition of ρ, say, the formula is no transform, and has no moments.
    lack = function("abs", minus(substituted(series, {_S.data: number("-1/1000000")}), ONE))
    proper = relation(lack, "<", number("1/1000"))
    for order in range(1, _MOMENTS + 1):
        slope = Node("at", (Node("diff", (series, number(order)), _S.data), ZERO), _S.data)
        yield source._replace(left=_moment(variable, order), right=Node("cases", (slope, proper)))
    tail = rf"\mathbb{{P}}({variable} > #)"
    names = {
        tail: "sf",
        tail + FAR: "asymptote",
        rf"\mathbb{{P}}({variable} = #)" if counts else f"f_{{{variable}}}(#)": "pmf"
        if counts
        else "pdf",
    }
    for name, measure in names.items():
        yield source._replace(left=named(name, [_X]), right=measured(transform, measure, _X))
    yield source._replace(
        left=named(f"F_{{{variable}}}(#)", [_X]), right=minus(ONE, measured(transform, "sf", _X))
    )


def measured(transform: Transform, measure: str, at: Node = ZERO) -> Node:
    engine = Node("measure", (), _Measure(transform.kind == "pgf", measure))
    return Node("inverse", (transform.at(_S), at, engine), _S.data)


def far_out(node: Node, inside: bool = False) -> Node:
    """With each tail as its asymptote, where it is taken to infinity."""
    if inside and is_atom(node) and re.fullmatch(r"\\mathbb\{P\}\([^#]+ > #\)", node.data):
        return node._replace(data=node.data + FAR)
    inside |= node.op in LIMITS and node.args[1] == INFINITY
    return mapped(node, lambda arg: far_out(arg, inside))


def _moment(variable: str, order: int) -> Node:
    return symbol(rf"\mathbb{{E}}[{variable}{f'^{{{order}}}' * (order > 1)}]")


def _as_series(node: Node, unknown: Mapping[str, Transform]) -> Node:
    """Near 0, an unknown transform is as good as the start of its series of moments."""
    node = mapped(node, lambda arg: _as_series(arg, unknown))
    if node.op != "call" or _S.data not in free(node):
        return node
    known = unknown.get(node.data)
    variable, kind = (known.variable, known.kind) if known else stated_by(node) or ("", "pgf")
    if kind == "pgf":
        return node
    point = negative(node.args[0]) if kind == "lst" else node.args[0]
    terms = (
        times(
            _moment(variable, k),
            Node("pow", (point, number(k))),
            number(Fraction(1, math.factorial(k))),
        )
        for k in range(1, _MOMENTS + 2)
    )
    return combine("add", (ONE, *terms))


@dataclass(frozen=True)
class _Measure:
    counts: bool
    measure: str

    def __call__(self, evaluator: Evaluator, node: Node, point: Point) -> Value:
        body = node.args[0]
        numbers = {name: values.as_fraction(point[name]) for name in free(body) & point.keys()}
        at = values.as_fraction(evaluator.value(node.args[1], point))
        formula = substituted(
            body, {name: number(value) for name, value in numbers.items() if name != _S.data}
        )
        evaluator.estimated = True
        try:
            variable = _variable(formula, self.counts)
            evaluator.steps += _STEPS_OF_A_CALL // (20 if self.measure == "asymptote" else 1)
            argument = None if self.measure == "decay-rate" else at
            found = variable.evaluate(self.measure, argument, digits=digits_in(evaluator.bits) + 1)
        except AccuracyError as error:
            raise TooHard(str(error)) from None
        except SojournError as error:
            raise Undefined(str(error)) from None
        return values.exact(ball) if isinstance(ball := found.enclosure, Fraction) else ball


@lru_cache(maxsize=64)
def _variable(formula: Node, counts: bool) -> RandomVariable:
    import sympy as sp

    from verify.deciding.to_sympy import NoClosedForm, Translator
    from verify.formulas import from_lst, from_pgf

    argument = sp.Symbol("z" if counts else "s")
    try:
        expression = Translator({}).expression(formula, {_S.data: argument})
    except (NoClosedForm, KeyError):
        raise Undefined("the transform has no closed form") from None
    return (from_pgf if counts else from_lst)(expression)
