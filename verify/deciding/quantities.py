"""A model's derived formula or evaluated measure, under a name from a paper."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import acb, arb, fmpq

from derivations.errors import AccuracyError, InputError, UnsupportedError
from derivations.exact import ExactComplex
from numerics.models import build_queue, build_variable, queue_class
from numerics.precision import MOST_DIGITS, digits_in, widened
from numerics.variable import RandomVariable
from verify.deciding import values
from verify.deciding.evaluation import Evaluation
from verify.deciding.values import TooHard, Undefined, Value
from verify.tree import Node, free_symbols, negative
from verify.typeset import latex


@dataclass(frozen=True)
class Quantity:
    """Its node's arguments fill the {} in `options` in order, then `at`, then `symbols`."""

    name: str
    model: str
    variable: str
    options: tuple[tuple[str, str], ...]
    measure: str | None = None
    derive: str | None = None
    method: str | None = None
    has_at: bool = False
    symbols: tuple[str, ...] = ()
    shape: tuple[int, ...] = ()  # the arguments that must be whole numbers, even in a formula
    spellings: tuple[str, ...] = ()  # of each argument, for the model to derive with

    def latex(self, arguments: list[str]) -> str:
        return self.name

    @property
    def _count(self) -> int:
        return sum(template.count("{}") for _, template in self.options)

    def _filled(self, texts: list[str]) -> tuple[tuple[str, str], ...]:
        rest = iter(texts)
        return tuple(
            (name, template.format(*(next(rest) for _ in range(template.count("{}")))))
            for name, template in self.options
        )

    def prepare(self, arguments: int) -> None:
        queue_class(self.model)
        if self.derive and not self.shape:
            self.formula([None] * arguments)

    def value(self, evaluator: Evaluation, arguments: list[Value]) -> Value:
        if self.derive:
            return evaluator.value(*self.formula(arguments))
        inexact = any(isinstance(argument, arb | acb) for argument in arguments)
        digits = min(digits_in(evaluator.bits) + 1, MOST_DIGITS)
        numbers = [_exact(argument, evaluator.bits + 30) for argument in arguments]
        try:
            options = self._filled([_text(number) for number in numbers[: self._count]])
            variable = _variable(self.model, self.variable, options)
            at = numbers[self._count] if self.has_at else None
            result = variable.evaluate(str(self.measure), at, digits=digits, method=self.method)
        except AccuracyError as error:
            if (result := error.best) is None:
                raise TooHard(f"{self.name}: {error}") from None
        except UnsupportedError as error:
            raise TooHard(f"{self.name}: {error}") from None
        except InputError as error:
            raise Undefined(f"{self.name}: {error}") from None
        evaluator.estimated |= inexact or result.assurance == "estimated"
        found = result.enclosure
        found = values.exact(found) if isinstance(found, Fraction) else found
        if inexact and not isinstance(found, float):
            return widened(values.as_ball(found), values.size(found) * arb(2) ** -evaluator.bits)
        return found

    def formula(self, arguments: list[Value]) -> tuple[Node, dict[str, Value]]:
        """The derived formula as a tree, and the values of its symbols."""
        if not self.derive or not all(
            str(arguments[i]).isdigit() or str(arguments[i]) in ("inf", "oo") for i in self.shape
        ):
            raise Undefined(f"{self.name} needs whole numbers for its size")
        count = self._count
        texts = [
            str(argument).replace("oo", "inf")
            if position in self.shape
            else self.spellings[position]
            for position, argument in enumerate(arguments[: count + self.has_at])
        ]
        at = texts[count] if self.has_at else None
        node, names = _derived(self, self._filled(texts[:count]), at, len(arguments))
        return node, {name: arguments[position] for name, position in names.items()}


def spellings(arguments: tuple[Node, ...]) -> tuple[str, ...]:
    """Numbers stay numbers and equal formulas share a name, since either may change the result."""
    texts = (
        latex(node).replace(r"\frac{", "").replace("}{", "/").rstrip("}") for node in arguments
    )
    return tuple(
        text if re.fullmatch(r"-?[\d.]+(/[\d.]+)?", text) else f"arg{arguments.index(node)}"
        for node, text in zip(arguments, texts, strict=True)
    )


def _exact(value: Value, bits: int) -> Fraction | float | ExactComplex:
    if isinstance(value, acb):
        return ExactComplex(_rounded(value.real, bits), _rounded(value.imag, bits))
    return value if isinstance(value, float) else _rounded(value, bits)


def _rounded(value: fmpq | arb, bits: int) -> Fraction:
    number = values.as_fraction(value)
    if isinstance(value, fmpq) or not number:
        return number
    scale = Fraction(2) ** (bits - number.numerator.bit_length() + number.denominator.bit_length())
    return round(number * scale) / scale


def _text(number: Fraction | float | ExactComplex) -> str:
    return "inf" if number == math.inf else str(number)


@lru_cache(maxsize=64)
def _variable(model: str, variable: str, options: tuple[tuple[str, str], ...]) -> RandomVariable:
    return build_variable(model, variable, dict(options))


@lru_cache(maxsize=256)
def _derived(
    quantity: Quantity, options: tuple[tuple[str, str], ...], at: str | None, total: int
) -> tuple[Node, dict[str, int]]:
    import sympy as sp

    from verify.deciding.from_sympy import from_sympy, name_of

    queue = build_queue(quantity.model, dict(options))
    variable = queue.variable(quantity.variable, dict(options).get("size"))
    expression = variable.derive(str(quantity.derive), at).expression
    if isinstance(expression, sp.Equality):
        node = Node("add", (from_sympy(expression.lhs), negative(from_sympy(expression.rhs))))
    else:
        node = from_sympy(expression)
    first = total - len(quantity.symbols)
    plain = [*(f"arg{position}" for position in range(first)), *quantity.symbols]
    names = {name_of(sp.Symbol(name)): position for position, name in enumerate(plain)}
    for name in free_symbols([node], {}):
        if name not in names:
            raise InputError(
                f"the formula for {quantity.name} has {name}; give it in options or symbols"
            )
    return node, names
