"""Lay derivations out as LaTeX displays that fit the width of a page."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp

from derivations.printing.latex_math import escape, tex
from derivations.printing.order import reading_order
from derivations.printing.text import (
    conditions_line,
    result_parts,
    steps_with_new_parts,
)
from derivations.records import Label, Parts, Record, Step
from derivations.special import hyp1f1

LINE_WIDTH = 56  # in letters of the standard article class, less a margin for the estimate
_WORTH_A_LINE = (sp.Sum, sp.Integral, sp.InverseLaplaceTransform, hyp1f1)
_RELATIONS = {"~": r"\sim", "≈": r"\approx", "≤": r"\le", "≥": r"\ge"}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_TOKEN_WIDTHS = {
    **dict.fromkeys((r"\left", r"\right", r"\mathrm", r"\operatorname", r"\tilde", r"\text"), 0.0),
    **dict.fromkeys(("+", "-", "=", ">", r"\le", r"\sum", r"\int", r"\sqrt"), 2.2),
    **dict.fromkeys((r"\sinh", r"\cosh", r"\tanh", r"\sin", r"\cos", r"\tan", r"\log"), 4.0),
}


def width(source: str) -> float:
    """An estimate of how many letters wide `source` is once typeset."""
    tokens = iter(_TOKEN.findall(source))

    def item(token: str) -> float:
        if token == "{":
            return sum(item(inner) for inner in iter(lambda: next(tokens, "}"), "}"))
        if token == r"\frac":
            return 0.5 + max(item(next(tokens, "")), item(next(tokens, "")))
        if token in ("^", "_"):
            return 0.7 * item(next(tokens, ""))
        return _TOKEN_WIDTHS.get(token, 1.0)

    return sum(item(token) for token in tokens)


class _Layout:
    """Breaks sums over lines, and names the pieces of anything else that is too wide."""

    def __init__(self, derivation: Record) -> None:
        formulas = [step.right for step in derivation.steps] + [*derivation.parts.items()]
        taken = {symbol.name for symbol in sp.Tuple(*formulas).atoms(sp.Symbol)}
        self._bound: set[sp.Symbol] = set()  # in the display at hand
        self._names = (f"A_{n}" for n in itertools.count(1) if f"A_{n}" not in taken)

    def display(self, step: Step, parts: Parts) -> str:
        if step.right == 0 and width(tex(step.left)) > LINE_WIDTH / 3:
            step = Step(Label("0", "0"), step.left, step.reason)  # only a right side can be broken
        self._bound = set()
        waiting = [(step.left, step.relation, step.right)]
        waiting += [(name, "=", part) for name, part in parts.items()]
        room = max(LINE_WIDTH - max(width(tex(step.left)), 9), LINE_WIDTH / 2)
        rows = []
        for index, (left, relation, right) in enumerate(waiting):
            named: dict[sp.Expr, sp.Expr] = {}
            lines = list(self._lines(right, room, named, () if index else step._terms))
            waiting[index + 1 : index + 1] = [(name, "=", part) for name, part in named.items()]
            lead = r"\text{where}\quad " if index == 1 else ""
            body = " \\\\\n  &\\quad ".join(lines)
            rows.append(f"{lead}{tex(left)} &{_RELATIONS.get(relation, relation)} {body}")
        return "\\begin{align*}\n" + ", \\\\\n".join(rows) + "\n\\end{align*}"

    def _lines(
        self,
        formula: sp.Expr,
        room: float,
        named: dict[sp.Expr, sp.Expr],
        terms: Sequence[sp.Expr],
    ) -> Iterator[str]:
        """`terms` are those of a series, which keep their order."""
        if not terms and width(tex(formula)) <= room:
            yield tex(formula)
            return
        terms = terms or reading_order(formula.as_ordered_terms())
        line = ""
        for index, term in enumerate(terms):
            piece = tex(self._narrowed(term, room - 4, named))
            piece = piece if piece.startswith("-") or not index else f"+ {piece}"
            if line and width(f"{line} {piece}") > room - 2:
                yield line
                line = ""
            line = f"{line} {piece}".strip()
        yield line

    def _narrowed(self, term: sp.Expr, room: float, named: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        while width(tex(term)) > room:
            self._bound |= {v for part in sp.preorder_traversal(term) for v in _bound_in(part)}
            inner = term.atoms(sp.Add) | (term.atoms(*_WORTH_A_LINE) - {term})
            if not any(width(tex(part)) >= 8 for part in inner):
                inner = {call.args[-1] for call in term.atoms(sp.besselk, sp.besseli)}
            widest = max(sp.ordered(inner), key=lambda part: width(tex(part)), default=None)
            if widest is None or width(tex(widest)) < 8:
                break
            known = (name for name, part in named.items() if part == widest)
            name = next(known, None) or self._name(sp.ordered(widest.free_symbols & self._bound))
            named[name] = widest
            term = term.xreplace({widest: name})
        return term

    def _name(self, variables: Iterable[sp.Symbol]) -> sp.Expr:
        """A piece under a sum or an integral is a function of what that runs over."""
        name, arguments = next(self._names), list(variables)
        return sp.Function(name)(*arguments) if arguments else sp.Symbol(name)


def _bound_in(formula: sp.Basic) -> list[sp.Symbol]:
    return list(getattr(formula, "bound_symbols", ()))


def result_display(derivation: Record) -> str:
    """The result and its parts, with the equation of its root, as displays."""
    layout = _Layout(derivation)
    blocks = [layout.display(step, {}) for step in derivation.steps[-derivation._shown : -1]]
    blocks.append(layout.display(derivation.result, result_parts(derivation)))
    if root := derivation.root:
        blocks.append(f"and ${tex(root.symbol)}$ is {escape(root.description)}")
        equation = Step(Label("0", "0"), root.equation, "")
        stated = equation.right == derivation.result.left
        blocks.append("this equation." if stated else layout.display(equation, {}))
    return "\n".join([*blocks, *conditions_line(derivation, lambda part: f"${tex(part)}$")])


def step_latex(derivation: Record, step: Step) -> str:
    return _Layout(derivation).display(step, derivation.parts_of(step.left, step.right))


def derivation_latex(derivation: Record, steps: bool) -> str:
    blocks = []
    if steps:
        layout = _Layout(derivation)
        blocks.append(r"\begin{enumerate}")
        for step, parts in steps_with_new_parts(derivation):
            source = f" [{escape(step.source)}]" if step.source else ""
            blocks += [rf"\item{{}} {escape(step.reason)}{source}", layout.display(step, parts)]
        blocks += [r"\end{enumerate}", "In sum,"]
    return "\n".join([*blocks, result_display(derivation), *map(escape, derivation.notes)])
