"""What the derivations of the classical queues share.

Their recurrences are plain arithmetic, so one function serves for formulas and for numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar

import sympy as sp
from flint import acb, arb, fmpq

from derivations.calculus.transform import Transform, z
from derivations.calculus.workings import BY_SOJOURN, expectation
from derivations.implicit import Condition, ImplicitDerivation
from derivations.laws import Law
from derivations.queues.counts import pgf_label
from derivations.steps import Derivation, Label, Parts, Step
from derivations.symbols import s, x

Scalar: TypeAlias = sp.Expr | fmpq | arb | acb
Kind = TypeVar("Kind", bound=Transform)
ZERO = Label("0", "0")
BLOCKING = Label("P(blocked)", r"\mathrm{P}(\text{blocked})")
MOST_SHOWN = 8  # terms that a reader gets one by one
TAKE_THE_LIMIT = "Where a denominator is 0, take the limit."
i, j = sp.symbols("i j", integer=True)


@dataclass(frozen=True)
class Solution(Transform):
    """A transform whose `unknowns` the model computes itself. They may enter in any way.

    For the reader, `meanings` has their formulas, `roots` the equations of those without one,
    and `notes` the rest.
    """

    meanings: Parts = field(default_factory=dict)
    roots: tuple[Condition, ...] = ()
    notes: tuple[str, ...] = ()
    is_law: bool = True

    def stated(self, *steps: Step) -> Derivation:
        """The derivation that consists of these steps."""
        return self.explained(Derivation(steps))

    def explained(self, found: Derivation) -> Derivation:
        """With what the constants in a derivation stand for."""
        inherited = found.conditions if isinstance(found, ImplicitDerivation) else ()
        return ImplicitDerivation(
            found.steps,
            {**self.meanings, **found.parts},
            found.root,
            (*self.notes, *filter(None, map(self._without_sample, found.notes))),
            BY_SOJOURN,
            (*self.roots, *inherited),
            _conditions=tuple(c for c in found._conditions if not sp.S(c).has(*self.unknowns)),
        )

    def _without_sample(self, note: str) -> str | None:
        """A note must not give the constants values, as if they were free."""
        if not any(f"{name} = " in note for name in self.unknowns):
            return note
        claim, has_sample, _ = note.partition(", as at")
        return f"{claim}." if has_sample else None


def lst_label(letter: str) -> Label:
    return expectation(f"exp(-s*{letter})", f"e^{{-s{letter}}}")


def probability_label(letter: str, relation: str) -> Label:
    latex = relation.replace("<=", r"\le")
    return Label(f"P({letter} {relation} x)", rf"\mathrm{{P}}({letter} {latex} x)")


def unsettled(conditions: Iterable[sp.Basic]) -> tuple[sp.Basic, ...]:
    """Those that numbers have not decided."""
    return tuple(condition for condition in conditions if condition is not sp.true)


def indexed(name: str, index: sp.Expr) -> sp.Expr:
    """A symbol such as r_2, or r(j) for a running index."""
    return sp.Symbol(f"{name}_{index}") if sp.S(index).is_Integer else sp.Function(name)(index)


def spelled_out(
    kind: type[sp.Sum | sp.Product], term: Callable[[sp.Expr], sp.Expr], ends: Sequence[sp.Expr]
) -> sp.Expr:
    """A sum or a product between two ends, term by term if it is short."""
    low, high = map(sp.S, ends)
    if not ((high - low).is_Integer and high - low < MOST_SHOWN):
        return kind(term(j), (j, low, high))
    terms = (term(low + k) for k in range(high - low + 1))
    return sp.Add(*terms) if kind is sp.Sum else sp.Mul(*terms)


def roots_of(names: Sequence[sp.Expr], function: sp.Expr) -> Condition:
    """Says that these are the function's zeros right of 0."""
    if names[1:]:
        words = "the list, by rising real part, of the roots s with Re s > 0 of"
        return Condition(sp.Tuple(*names), words, function)
    return Condition(
        names[0], f"{'the' if names[0].is_Symbol else 'each'} root s with Re s > 0 of", function
    )


def polynomial(degree: int) -> tuple[sp.Expr, tuple[sp.Symbol, ...]]:
    """1 + u₁s + u₂s² + …, and its coefficients. They are real, where its roots are not."""
    names = tuple(indexed("u", k) for k in range(1, degree + 1))
    return sp.Add(1, *(name * s**k for k, name in enumerate(names, 1))), names


def plus(transform: Kind, other: sp.Expr, letter: str, reason: str) -> Kind:
    """The transform of a sum with an independent variable, whose transform is `other`."""
    label = (pgf_label if transform.is_pgf else lst_label)(letter)
    step = Step(label, transform.expression * other, reason)
    return replace(transform, expression=step.right, steps=(*transform.steps, step))


def sojourn(waiting: Kind, service: Law) -> Kind:
    return plus(waiting, service.lst(), "V", "The job's own service follows, independently.")


def sums_over_levels(steps: Sequence[Step], last: sp.Expr) -> dict[str, tuple[Step, ...]]:
    """The steps to each measure of N, from those that end in P(N = x) for x up to `last`."""
    level = sp.Symbol("n", integer=True)
    mass = steps[-1].right.xreplace({x: level})
    sums = {
        "sf": (probability_label("N", ">"), mass, x + 1, last),
        "cdf": (probability_label("N", "<="), mass, 0, x),
        "pgf": (pgf_label("N"), mass * z**level, 0, last),
        "mean": (expectation("N", "N"), mass * level, 0, last),
    }
    return {"pmf": tuple(steps)} | {
        name: (*steps, Step(label, sp.Sum(term, (level, low, high)), "Sum over the levels."))
        for name, (label, term, low, high) in sums.items()
    }
