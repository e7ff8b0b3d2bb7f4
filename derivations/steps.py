"""A derivation as data: named steps that end in a formula."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import sympy as sp

from derivations.errors import InputError
from derivations.special import in_standard_functions
from derivations.symbols import s

Parts = Mapping[sp.Symbol, sp.Expr]


class Label(NamedTuple):
    """The left side of a formula, in plain text and in LaTeX."""

    text: str
    latex: str


@dataclass(frozen=True)
class Step:
    """`left relation right`, with the reason for it and the paper's equation number."""

    left: Label | sp.Expr
    right: sp.Expr
    reason: str
    source: str = ""
    relation: str = "="  # or "~", "≈", "≤"


@dataclass(frozen=True)
class Root:
    """A quantity with no closed form: the smallest positive s at which `function` is zero.

    `function` is entire or has no singularity before that zero, and Newton's method from
    s = 0 reaches it. `description` completes "γ is ..." for readers.
    """

    symbol: sp.Symbol
    function: sp.Expr
    description: str = "the smallest positive root of"
    shown: sp.Expr | None = None  # a more readable function with the same first zero


@dataclass(frozen=True)
class Derivation:
    """A derived formula, with the steps that lead to it. The last step is the result.

    `parts` names shared subexpressions ("where g = ..."); a part may use other parts.
    `computable` is an equal form without removable singularities, for generated code.
    """

    steps: tuple[Step, ...]
    parts: Parts = field(default_factory=dict)
    root: Root | None = None
    notes: tuple[str, ...] = ()
    computable: sp.Expr | None = None

    @property
    def result(self) -> Step:
        return self.steps[-1]

    @property
    def expression(self) -> sp.Basic:
        """The result with every part written out; an equation if its left side is a formula.

        Where the result depends on a decay rate that has no closed form, `s` stands for it.
        """
        left, right = self.result.left, self.written_out(self.result.right)
        if isinstance(left, Label):
            return right
        return sp.Eq(self.written_out(left), right, evaluate=False)

    def written_out(self, formula: sp.Expr) -> sp.Expr:
        whole = in_standard_functions(write_out(formula, self.parts))
        return whole.xreplace({self.root.symbol: s}) if self.root else whole

    def parts_of(self, *formulas: Label | sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The parts that `formulas` use, each before the parts that it uses itself."""
        found: dict[sp.Symbol, sp.Expr] = {}
        waiting = [formula for formula in formulas if not isinstance(formula, Label)]
        for formula in waiting:
            for symbol in sorted(formula.free_symbols & self.parts.keys(), key=str):
                if symbol not in found:
                    found[symbol] = self.parts[symbol]
                    waiting.append(found[symbol])
        return found

    def with_values(self, values: Parts) -> Derivation:
        """The derivation with a user's numbers or symbols in place of the generic parameters."""
        self._check_names(values)
        known = dict(values)
        for symbol, part in self.parts.items():
            if (whole := write_out(part, self.parts).xreplace(values)).is_Rational:
                known[symbol] = whole

        def put(formula: sp.Expr) -> sp.Expr:
            return (
                formula
                if formula is None or isinstance(formula, Label)
                else formula.xreplace(known)
            )

        root = self.root
        return replace(
            self,
            steps=tuple(replace(st, left=put(st.left), right=put(st.right)) for st in self.steps),
            parts={name: put(part) for name, part in self.parts.items() if name not in known},
            root=root and replace(root, function=put(root.function), shown=put(root.shown)),
            computable=put(self.computable),
        )

    def _check_names(self, values: Parts) -> None:
        formulas = [step.right for step in self.steps] + list(self.parts.values())
        taken = _names(formulas) | _names(self.parts)
        clashes = _names(values.values()) & (taken - _names(values))
        if clashes:
            raise InputError(
                f"the name {min(clashes)} already has a meaning in this formula; "
                "call the parameter something else"
            )

    def text(self, steps: bool = False) -> str:
        from derivations.printing.text import derivation_text

        return derivation_text(self, steps)

    def latex(self, steps: bool = False) -> str:
        """LaTeX that needs amsmath alone, to paste into the body of a paper."""
        from derivations.printing.latex import derivation_latex

        return derivation_latex(self, steps)

    def python(self, name: str = "formula") -> str:
        """The source of a stand-alone function that needs mpmath alone."""
        from derivations.printing.python import derivation_python

        return derivation_python(self, name)

    def __str__(self) -> str:
        return self.text()

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        from derivations.printing.latex import result_display

        return result_display(self)


def write_out(formula: sp.Expr, parts: Parts) -> sp.Expr:
    """`formula` with each named part replaced by its definition."""
    for _ in parts:
        if not formula.free_symbols & parts.keys():
            break
        formula = formula.xreplace(dict(parts))
    return formula


def _names(formulas: Iterable[sp.Expr]) -> set[str]:
    return {symbol.name for formula in formulas for symbol in formula.free_symbols}
