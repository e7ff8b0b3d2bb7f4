"""What all derivations from a transform share: its series as formulas, and their presentation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Protocol, Unpack

import sympy as sp

from derivations.algebra.domain import Domain
from derivations.calculus.expansion import Site, expand
from derivations.calculus.forms import standard, variables_in
from derivations.calculus.formulas import Formulas
from derivations.calculus.puiseux import Exponent, Field, Key, NoExpansion, Series
from derivations.calculus.transform import Transform, z
from derivations.errors import UnsupportedError
from derivations.implicit import Condition, ImplicitDerivation, ImplicitFields
from derivations.nodes import continued_log, fixed_point
from derivations.steps import Derivation, Label, Parts, Step
from derivations.symbols import s

# In place of code for a result that mpmath alone cannot promise; generated code then calls sojourn.
BY_SOJOURN = sp.Function("by_sojourn")()
_NEAR = sp.Rational(1, 2**40)


class Oracle(Protocol):
    """What only numbers can tell, at the parameters' values in `sample`."""

    sample: Mapping[sp.Symbol, sp.Expr]

    @property
    def has_inner_zeros(self) -> bool: ...

    @property
    def has_false_candidates(self) -> bool: ...

    def numbers(self) -> Field: ...

    def origin(self) -> Site: ...

    def singularity(self) -> tuple[Site, Key | None] | None:
        """Its site and the power of its leading term, if known; None for an entire transform."""

    def remarks(self) -> tuple[str, ...]:
        """On the values of the parameters for which that singularity is the nearest."""


def expectation(text: str, latex: str) -> Label:
    return Label(f"E[{text}]", rf"\mathrm{{E}}[{latex}]")


class Workings:
    """`oracle` is asked only when a formula needs it. `letter` names the random variable."""

    def __init__(self, transform: Transform, oracle: Callable[[], Oracle], letter: str) -> None:
        self.transform, self.oracle, self.letter = transform, oracle, letter
        self.is_pgf = transform.is_pgf
        self._sample: Parts = {}
        self.taken = {symbol.name for symbol in transform.written_out.free_symbols}
        power = ("z**X", "z^{X}") if self.is_pgf else ("exp(-s*X)", "e^{-sX}")
        self.label = expectation(*(text.replace("X", letter) for text in power))

    def name(self, wanted: str) -> sp.Symbol:
        """A symbol that the user has not taken."""
        while wanted in self.taken:
            wanted += "0" if "_" in wanted else "_0"
        return sp.Symbol(wanted)

    def field(self) -> Formulas:
        self._sample = self.oracle().sample
        return Formulas(self.oracle().numbers(), self.oracle().sample, self.name)

    def domain(self) -> Domain:
        """A model's conditions tell its signs. For a typed formula, only a sample does."""
        transform = self.transform
        if not transform.is_law:
            self._sample = self.oracle().sample
        return Domain(transform.conditions, transform.parts, self._sample)

    # Series.

    def in_s(self, formula: sp.Expr) -> sp.Expr:
        return standard(formula.xreplace({z: 1 - s}) if self.is_pgf else formula)

    def series(self, formula: sp.Expr, site: Site, order: Exponent) -> Series:
        try:
            return expand(self.in_s(formula), site, order)(self.in_s(formula))
        except NoExpansion as reason:
            raise UnsupportedError(f"there is no series here, at {reason}; use eval") from None

    def at_origin(self, formula: sp.Expr, field: Formulas, order: Exponent) -> Series:
        site = replace(self.oracle().origin(), field=field, point=field.of_exponent(0))
        return self.series(formula, site, order)

    def expansion_step(
        self, field: Formulas, series: Series, distance: sp.Expr, last: Exponent, why: str
    ) -> Step:
        terms = (
            field.neat(value.formula)
            * distance ** field.of_exponent(e).formula
            * sp.log(distance) ** k
            for (e, k), value in series.terms.items()
            if e <= last
        )
        return Step(self.label, sp.Add(*terms), why, relation="≈")

    # Unknown constants.

    @cached_property
    def _constants(self) -> dict[sp.Symbol, sp.Expr]:
        """Their formulas, if the conditions at 0 are enough."""
        unknowns, whole = self.transform.unknowns, self.transform.written_out
        if not unknowns or self.oracle().has_inner_zeros:
            return {}
        field = self.field()
        equations: dict[Key, sp.Expr] = {(0, 0): sp.S.NegativeOne}
        parts = {name: whole.diff(name) for name in unknowns}
        for name, part in (parts | {1: whole.xreplace(dict.fromkeys(unknowns, sp.S.Zero))}).items():
            for key, value in self.at_origin(part, field, 0).terms.items():
                if key[0] <= 0:
                    equations[key] = equations.get(key, 0) + value.formula * name
        solution = next(iter(sp.linsolve(list(equations.values()), unknowns)), ())
        return dict(zip(unknowns, map(field.neat, solution), strict=False))

    @cached_property
    def formula(self) -> sp.Expr:
        return self.transform.written_out.xreplace(self._constants)

    @property
    def solving(self) -> list[Step]:
        return [Step(name, value, "The mass is 1.") for name, value in self._constants.items()]

    # Presentation.

    def derivation(self, *steps: Step, **fields: Unpack[ImplicitFields]) -> Derivation:
        """After the transform's own steps. A fixed point is shown by name, with its equation."""
        given = Step(self.label, self.transform.written_out, "Start from the transform.")
        every = [*(self.transform.steps or [given]), *self.solving, *steps]
        names: dict[sp.Expr, sp.Symbol] = {}

        def named(formula: sp.Expr) -> sp.Expr:
            nodes = () if isinstance(formula, Label) else formula.atoms(fixed_point)
            for node in sorted(nodes, key=sp.default_sort_key):
                if node not in names and variables_in(node) <= {s}:
                    count = sum(other.unknown.name == node.unknown.name for other in names)
                    names[node] = self.name(node.unknown.name + f"_{count + 1}" * bool(count))
            return formula.xreplace(names) if nodes else formula

        shown = [replace(step, left=named(step.left), right=named(step.right)) for step in every]
        conditions = [
            condition._replace(function=named(condition.function))
            for condition in fields.get("conditions", ())
        ]
        for node, name in list(names.items()):
            image = named(node.image.xreplace({node.unknown: name}))
            if every[-1].right.has(node):
                conditions.append(Condition(name, "the attracting root of", name - image))
            elif not self.transform.steps:
                shown.insert(
                    1, Step(name, image, "Of this equation's roots, take the attracting one.")
                )
        code, notes = fields.get("computable"), fields.get("notes", ())
        code = every[-1].right if code is None else code
        if steps and self.transform.parameters and not self.transform.is_law:
            notes += ("The parameters must make the transform a law's, as in a stable queue.",)
        if unknowns := [name for name in self.transform.unknowns if name not in self._constants]:
            region = "|z| ≤ 1" if self.is_pgf else "Re s > 0"
            listed = ", ".join(map(str, unknowns))
            notes += (f"{listed} are such that the mass is 1, and no pole lies in {region}.",)
            code = BY_SOJOURN
        fields.update({"notes": notes, "computable": code, "conditions": tuple(conditions)})
        return ImplicitDerivation(tuple(shown), _sample=self._sample, **fields)

    def continued(self, formula: sp.Expr) -> sp.Expr:
        """For code: each root and logarithm that may wind is continued from next to the origin."""
        variable, found = self.transform.variable, {}
        for node in formula.atoms(sp.Pow, sp.log):
            base, inner = node.args[0], sp.Dummy()
            varying = variables_in(base) | ({variable} & base.free_symbols)
            is_linear = (
                not any(f.diff(v).has(*varying) for v in varying) for f in (base, 1 / base)
            )
            if (node.is_Pow and node.exp.is_Integer) or any(is_linear):
                continue
            if varying != {variable}:
                return BY_SOJOURN
            mapping = sp.Lambda(inner, base.xreplace({variable: inner}))
            log = continued_log(mapping, 1 - _NEAR if self.is_pgf else _NEAR, variable)
            found[node] = sp.exp(node.exp * log) if node.is_Pow else log
        is_nested = any(node.args[0].has(*found) for node in found)
        return BY_SOJOURN if is_nested else formula.xreplace(found)
