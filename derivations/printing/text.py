"""Derivations as plain text that sympy can read back."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp
from sympy.printing.str import StrPrinter

from derivations.printing.order import common_denominator, reading_order
from derivations.records import Label, Record, Step
from derivations.special import in_standard_functions


class TextPrinter(StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return reading_order(super()._as_ordered_terms(expr, order))

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        if (below := common_denominator(expr)) > 1:
            return f"({self._print(expr * below)})/{below}"
        return str(super()._print_Add(expr, order))

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        if expr.exp.is_Integer and expr.exp < -1:
            return f"1/{self._print(sp.Pow(expr.base, -expr.exp, evaluate=False))}"
        return str(super()._print_Pow(expr, rational))

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_InverseLaplaceTransform(self, expr: sp.Expr) -> str:
        return f"InverseLaplaceTransform({self.stringify(expr.args[:3], ', ')}, None)"


class _SelfContainedPrinter(TextPrinter):
    """Spells out the names that sympify would take for its own, such as `gamma` and `N`."""

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return f"Symbol({expr.name!r})" if expr.name in sp.__all__ else str(expr.name)

    def _print_Function(self, expr: sp.Expr) -> str:
        name = expr.func.__name__
        if isinstance(expr, sp.core.function.AppliedUndef) and name in sp.__all__:
            return f"Function({name!r})({self.stringify(expr.args, ', ')})"
        return str(super()._print_Function(expr))


def plain(formula: Label | sp.Basic) -> str:
    if isinstance(formula, Label):
        return formula.text
    return str(TextPrinter().doprint(in_standard_functions(formula)))


def self_contained(formula: sp.Basic) -> str:
    return str(_SelfContainedPrinter({"order": term_order(formula)}).doprint(formula))


def term_order(formula: sp.Basic) -> str | None:
    """Nobody reads thousands of terms, and sorting them takes longer than deriving them."""
    return "none" if sum(len(total.args) for total in formula.atoms(sp.Add)) > 300 else None


def step_text(step: Step) -> str:
    return f"{plain(step.left)} {step.relation} {plain(step.right)}"


def steps_with_new_parts(derivation: Record) -> Iterator[tuple[Step, dict[sp.Symbol, sp.Expr]]]:
    """Each step with the parts that appear in it for the first time."""
    seen: set[sp.Symbol] = set()
    for step in derivation.steps:
        used = derivation.parts_of(step.left, step.right)
        yield step, {name: part for name, part in used.items() if name not in seen}
        seen.update(used)


def result_parts(derivation: Record) -> dict[sp.Symbol, sp.Expr]:
    extra = [derivation.root.equation] if derivation.root else []
    return derivation.parts_of(derivation.result.left, derivation.result.right, *extra)


def derivation_text(derivation: Record, steps: bool) -> str:
    lines = []
    if steps:
        for number, (step, parts) in enumerate(steps_with_new_parts(derivation), 1):
            source = f" [{step.source}]" if step.source else ""
            lines += [f"{number}. {step.reason}{source}", f"   {step_text(step)}"]
            lines += [f"   {line}" for line in _where(parts)] + [""]
    lines += [step_text(derivation.result), *_where(result_parts(derivation))]
    if root := derivation.root:
        equation = root.equation
        ending = (
            "this equation." if equation == derivation.result.left else f"{plain(equation)} = 0"
        )
        lines.append(f"  and {plain(root.symbol)} is {root.description} {ending}")
    return "\n".join([*lines, *conditions_line(derivation, plain), *derivation.notes])


def conditions_line(derivation: Record, show: Callable[[sp.Basic], str]) -> list[str]:
    """One line or none, without the bounds that a stronger one implies, as ν > 2 does ν > 0."""
    conditions = derivation._open_conditions()
    bounds = [c for c in conditions if isinstance(c, sp.Gt | sp.Ge) and c.rhs.is_Rational]
    weak = {a for a in bounds for b in bounds if a.lhs == b.lhs and a.rhs < b.rhs}
    positive = [c for c in bounds if c not in weak and c.lhs.is_Symbol and c == (c.lhs > 0)]
    words = [", ".join([*(show(c.lhs) for c in positive[:-1]), *map(show, positive[-1:])])]
    words += [condition_text(c, show) for c in conditions if c not in {*weak, *positive}]
    return [f"Conditions: {'; '.join(filter(None, words))}."] * bool(conditions)


def condition_text(condition: sp.Basic, show: Callable[[sp.Basic], str] = plain) -> str:
    if condition is sp.false:
        return "other values than those given"
    if not isinstance(condition, sp.Eq):
        return show(condition)
    if condition.lhs.func is sp.floor and condition.lhs.args[0] == condition.rhs:
        return f"{show(condition.rhs)} whole"
    return f"{show(condition.lhs)} = {show(condition.rhs)}"


def _where(parts: dict[sp.Symbol, sp.Expr]) -> list[str]:
    return [
        f"  {'     ' if index else 'where'} {plain(name)} = {plain(part)}"
        for index, (name, part) in enumerate(parts.items())
    ]
