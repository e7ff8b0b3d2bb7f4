"""A derivation as data: named steps that end in a formula."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, Self, TypedDict, TypeVar

import sympy as sp

from derivations.exact import NumberLike, exact_real
from derivations.nodes import where, zero_near
from derivations.special import in_standard_functions
from derivations.symbols import s

Parts = Mapping[sp.Symbol, sp.Expr]
Change = Callable[[sp.Expr], sp.Expr]
Guard = Callable[[Mapping[str, NumberLike]], None]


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
    _terms: tuple[sp.Expr, ...] = field(default=(), kw_only=True)  # of a series, with its O(·)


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
    variable: sp.Symbol = s  # of `function`

    @property
    def equation(self) -> sp.Expr:
        """What readers see to be 0, in terms of `symbol`."""
        own = self.function.xreplace({self.variable: self.symbol})
        return own if self.shown is None else self.shown


@dataclass(frozen=True)
class Origin:
    """The random variable that a formula is about, for its generated code.

    The formula is that variable's `measure` at the `arguments`, or no measure of it (None).
    `source` gives code that builds the variable, from a printer of its parameters. A transform
    is the mean of exp(exponent·X) for its `exponents`. It converges where their real parts are
    at most 0, and wherever `convergence()` holds, which is None if that is not known.
    """

    source: Callable[[Callable[[sp.Expr], str]], str]
    measure: str | None
    arguments: tuple[sp.Expr, ...]
    parameters: tuple[str, ...]  # their names, the arrival rate first
    exponents: tuple[sp.Expr, ...]
    convergence: Callable[[], sp.Basic | None]
    values: tuple[Parts, ...] = ()

    def put(self, formula: sp.Basic) -> sp.Basic:
        """With the values that the derivation has been given since."""
        for values in self.values:
            formula = formula.xreplace(values)
        return formula

    def symbols(self) -> set[sp.Symbol]:
        """Those of the arguments."""
        return set(self.put(sp.Tuple(*self.arguments)).free_symbols)

    def name_of(self, name: str) -> str:
        """What a symbol that had this name is called now."""
        for values in self.values:
            name = next((v.name for k, v in values.items() if k.name == name and v.is_Symbol), name)
        return name

    def given(self, values: Parts) -> Origin:
        names = {symbol.name: value for symbol, value in values.items()}
        held = (names.get(name, sp.Symbol(name)).free_symbols for name in self.parameters)
        parameters = dict.fromkeys(v.name for symbols in held for v in sp.ordered(symbols))
        return replace(self, values=(*self.values, values), parameters=tuple(parameters))


class Fields(TypedDict, total=False):
    """What a model may give a derivation beside its steps."""

    parts: Parts
    root: Root | None
    notes: tuple[str, ...]
    computable: sp.Expr | None


@dataclass(frozen=True)
class Record:
    """What a `Derivation` holds, and its printers read. The last step is the result.

    `parts` names shared subexpressions ("where g = ..."); a part may use other parts.
    `computable` is an equal form without removable singularities, for generated code.
    `_conditions` are relations outside which the result is wrong. `evaluator()` calls `_guard`
    first, with the values given to it by their symbols' names; it may raise an InputError.
    `_sample` has values at which the result holds, for the signs that the conditions leave open.
    `_shown` of the last steps are printed, and further work on the result runs inside `_bounded`.
    """

    steps: tuple[Step, ...]
    parts: Parts = field(default_factory=dict)
    root: Root | None = None
    notes: tuple[str, ...] = ()
    computable: sp.Expr | None = None
    _conditions: tuple[sp.Basic, ...] = field(default=(), kw_only=True)
    _guard: Guard | None = field(default=None, kw_only=True, compare=False)
    _origin: Origin | None = field(default=None, kw_only=True, compare=False)
    _sample: Parts = field(default_factory=dict, kw_only=True, compare=False)
    _shown: int = field(default=1, kw_only=True)
    _bounded: Callable[[], AbstractContextManager[None]] = field(
        default=nullcontext, kw_only=True, compare=False
    )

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
        return whole.xreplace({self.root.symbol: self.root.variable}) if self.root else whole

    @property
    def _is_equation(self) -> bool:
        is_root = self.root is not None and self.computable == self.root.symbol
        return not (is_root or isinstance(self.result.left, Label))

    def _computed(self) -> sp.Expr:
        """What generated code computes, given the root. Of an equation, it is left minus right."""
        formula, last = self.computable, self.result
        if formula is None:
            formula = last.left - last.right if self._is_equation else last.right
        return write_out(formula, self.parts)

    def _formula(self) -> sp.Expr:
        """What generated code computes, in one piece."""
        formula = self._computed()
        if self.root is None or self.root.symbol not in formula.free_symbols:
            return formula
        function = sp.re(write_out(self.root.function, self.parts), evaluate=False)
        value = zero_near(sp.Lambda(self.root.variable, function), 0)
        return value if formula == self.root.symbol else where(formula, self.root.symbol, value)

    def _roots(self) -> list[tuple[sp.Basic, str, sp.Expr]]:
        """Each symbol of `expression` that an equation defines, what it is, and what is then 0."""
        if self.root is None:
            return []
        return [(self.root.variable, self.root.description, self.written_out(self.root.equation))]

    def _mapped(self, change: Change) -> Self:
        """With every formula changed, but for the names of the parts and of the root."""

        def put(formula: sp.Expr) -> sp.Expr:
            return formula if formula is None or isinstance(formula, Label) else change(formula)

        def changed(step: Step) -> Step:
            terms = tuple(map(change, step._terms))
            return replace(step, left=put(step.left), right=put(step.right), _terms=terms)

        root = self.root
        return replace(
            self,
            steps=tuple(map(changed, self.steps)),
            parts={name: put(part) for name, part in self.parts.items()},
            root=root and replace(root, function=put(root.function), shown=put(root.shown)),
            computable=put(self.computable),
            _conditions=tuple(put(sp.S(condition)) for condition in self._conditions),
        )

    def _with_values(self, values: Parts) -> Self:
        """A part that becomes a number is written out."""
        known = dict(values)
        for symbol, part in self.parts.items():
            if (whole := write_out(part, self.parts).xreplace(values)).is_Rational:
                known[symbol] = whole
        found = self._mapped(lambda formula: formula.xreplace(known))
        return replace(
            found,
            parts={name: part for name, part in found.parts.items() if name not in known},
            _origin=self._origin and self._origin.given(values),
            _guard=self._guard and partial(_guard_given, self._guard, values),
            _sample={k: v for k, v in self._sample.items() if k not in values},
        )

    def _renamed(self, names: Mapping[sp.Symbol, sp.Symbol]) -> Self:
        """Parts and roots too."""
        if not names:
            return self
        found = self._mapped(lambda formula: formula.xreplace(names))
        if (root := found.root) is not None:
            symbol, variable = (names.get(v, v) for v in (root.symbol, root.variable))
            root = replace(root, symbol=symbol, variable=variable)
        return replace(
            found,
            root=root,
            parts={names.get(name, name): part for name, part in found.parts.items()},
            _origin=self._origin and self._origin.given(names),
            _guard=self._guard and partial(_guard_given, self._guard, names),
            _sample={names.get(name, name): value for name, value in self._sample.items()},
        )

    def _with_notes(self, change: Callable[[str], str]) -> Self:
        return replace(self, notes=tuple(map(change, self.notes)))

    def _sentences(self, show: Callable[[sp.Basic], str]) -> tuple[str, ...]:
        """The notes, with any formulas in them as `show` prints them."""
        return self.notes

    def _plain(self) -> Self:
        """As a derivation whose last step has its whole result."""
        return self

    def _with_equations(self, change: Change) -> Self:
        """With the functions that readers see to be 0 at its roots changed."""
        root = self.root
        return replace(self, root=root and replace(root, shown=change(root.equation)))

    def _without_unused_roots(self) -> Self:
        """Without the equations of quantities that the result no longer holds."""
        return self

    def _symbols(self) -> set[sp.Symbol]:
        """Every symbol that is shown or computed with, also the bound ones."""
        found: list[sp.Basic] = [*self.parts, *([self.root.symbol] if self.root else [])]

        def note(formula: sp.Expr) -> sp.Expr:
            found.append(formula)
            return formula

        self._mapped(note)
        return set(sp.Tuple(*found).atoms(sp.Symbol))

    def _fresh(self, letter: str) -> sp.Symbol:
        """A symbol that is not in use: the letter, with an index if need be."""
        taken = {symbol.name for symbol in self._symbols()}
        names = (f"{letter}_{k}" if k else letter for k in itertools.count())
        return sp.Symbol(next(name for name in names if name not in taken))

    def _open_conditions(self) -> list[sp.Basic]:
        """The conditions that are not plainly true, each once."""
        written = (write_out(sp.S(condition), self.parts) for condition in self._conditions)
        found: dict[object, sp.Basic] = {}
        for condition in written:
            is_bound = isinstance(condition, sp.Gt | sp.Lt)
            found.setdefault((condition.gts - condition.lts,) if is_bound else condition, condition)
        return [condition for condition in found.values() if condition is not sp.true]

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


Derived = TypeVar("Derived", bound=Record)


def _guard_given(guard: Guard, values: Parts, given: Mapping[str, NumberLike]) -> None:
    """The guard still knows the parameters by the names that `values` replaced."""
    known = dict(given)
    for symbol, value in values.items():
        if {v.name for v in value.free_symbols} <= given.keys():
            exact = {v: sp.S(exact_real(given[v.name], v.name)) for v in value.free_symbols}
            known[symbol.name] = value.xreplace(exact)
    guard(known)


def write_out(formula: sp.Expr, parts: Parts) -> sp.Expr:
    """`formula` with each named part replaced by its definition."""
    for _ in parts:
        if not formula.free_symbols & parts.keys():
            break
        formula = formula.xreplace(dict(parts))
    return formula
