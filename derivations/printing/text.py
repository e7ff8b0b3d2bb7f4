"""Derivations as plain text that sympy can read back."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp
from sympy.printing.str import StrPrinter

from derivations.printing.order import cleared, common_denominator, divisor_of, reading_order
from derivations.records import Label, Record, Step
from derivations.special import in_standard_functions

Show = Callable[[Label | sp.Basic], str]


class TextPrinter(StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return reading_order(super()._as_ordered_terms(expr, order))

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        if (below := common_denominator(expr)) > 1:
            return f"({self._print(expr * below)})/{below}"
        return str(super()._print_Add(expr, order))

    def _print_Mul(self, expr: sp.Expr) -> str:
        if expr.is_commutative and any(divisor_of(factor) > 1 for factor in sp.Mul.make_args(expr)):
            scale, factors = cleared(expr)
            expr = sp.Mul(*[scale] * (scale != 1), *factors, evaluate=False)
        return str(super()._print_Mul(expr) if expr.is_Mul else self._print(expr))

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        if divisor_of(expr) > 1:
            return self._print_Mul(expr)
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


def step_text(step: Step, show: Show = plain) -> str:
    right = " + ".join(map(show, step._terms or [step.right]))
    right = right.replace("+ -", "- ").replace("+ −", "− ") if step._terms else right
    return f"{show(step.left)} {step.relation} {right}"


def steps_with_new_parts(derivation: Record) -> Iterator[tuple[Step, dict[sp.Symbol, sp.Expr]]]:
    """Each step with the parts that appear in it for the first time."""
    seen: set[sp.Symbol] = set()
    for step in derivation.steps:
        used = derivation.parts_of(step.left, step.right)
        yield step, {name: part for name, part in used.items() if name not in seen}
        seen.update(used)


def result_parts(derivation: Record) -> dict[sp.Symbol, sp.Expr]:
    extra = [derivation.root.equation] if derivation.root else []
    shown = derivation.steps[-derivation._shown :]
    sides = (side for step in shown for side in (step.left, step.right, *step._terms))
    return derivation.parts_of(*sides, *extra)


def derivation_text(derivation: Record, steps: bool, show: Show = plain) -> str:
    lines = []
    if steps:
        for number, (step, parts) in enumerate(steps_with_new_parts(derivation), 1):
            source = f" [{step.source}]" if step.source else ""
            lines += [f"{number}. {step.reason}{source}", f"   {step_text(step, show)}"]
            lines += [f"   {line}" for line in _where(parts, show)] + [""]
    lines += [step_text(step, show) for step in derivation.steps[-derivation._shown :]]
    lines += _where(result_parts(derivation), show)
    if root := derivation.root:
        is_stated = root.equation == derivation.result.left
        ending = "this equation." if is_stated else f"{show(root.equation)} = 0"
        lines.append(f"  and {show(root.symbol)} is {root.description} {ending}")
    return "\n".join([*lines, *conditions_line(derivation, show), *derivation._sentences(show)])


def conditions_line(derivation: Record, show: Show) -> list[str]:
    """One line or none, without the bounds that a stronger one implies, as ν > 2 does ν > 0."""
    conditions = derivation._open_conditions()
    bounds = [c for c in conditions if isinstance(c, sp.Gt | sp.Ge) and c.rhs.is_Rational]
    weak = {a for a in bounds for b in bounds if a.lhs == b.lhs and a.rhs < b.rhs}
    positive = [c for c in bounds if c not in weak and c.lhs.is_Symbol and c == (c.lhs > 0)]
    words = [", ".join([*(show(c.lhs) for c in positive[:-1]), *map(show, positive[-1:])])]
    words += [condition_text(c, show) for c in conditions if c not in {*weak, *positive}]
    return [f"Conditions: {'; '.join(filter(None, words))}."] * bool(conditions)


def condition_text(condition: sp.Basic, show: Show = plain) -> str:
    if condition is sp.false:
        return "other values than those given"
    if not isinstance(condition, sp.Eq):
        return show(condition)
    if condition.lhs.func is sp.floor and condition.lhs.args[0] == condition.rhs:
        return f"{show(condition.rhs)} whole"
    return f"{show(condition.lhs)} = {show(condition.rhs)}"


def _where(parts: dict[sp.Symbol, sp.Expr], show: Show) -> list[str]:
    return [
        f"  {'     ' if index else 'where'} {show(name)} = {show(part)}"
        for index, (name, part) in enumerate(parts.items())
    ]
