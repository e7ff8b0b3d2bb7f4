"""The work of each arriving job that goes ahead of a tagged job."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from typing import Literal

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.laws import Deterministic, Law
from derivations.queues.decay import partial
from derivations.symbols import s, tau

Rule = Literal["whole", "capped", "dropped"]
RULES: dict[str, Rule] = {"fb": "capped", "srpt": "dropped"}
_TIME_SCALES = ("rate", "value", "a", "b", "scale")


def beyond(rule: Rule, y: sp.Expr) -> sp.Expr:
    """What a job of size y or more counts for."""
    return y if rule == "capped" else sp.S.Zero


@dataclass(frozen=True)
class Work:
    """B itself, min(B, size) if capped, or B·1(B < size) if dropped.

    `work_ahead` builds it, so that a size is kept only if it lies inside the support.
    """

    law: Law
    rule: Rule = "whole"
    size: sp.Expr | None = None

    def lst(self, plain: bool = False) -> sp.Expr:
        if self.size is None:
            return self.law.lst()
        cut = sp.exp(-s * beyond(self.rule, tau)) * partial.not_below(self.law, tau)
        cut = sp.powsimp(cut, combine="exp")
        return partial.lst_below(self.law, tau, plain) + cut

    def moment(self, order: int) -> sp.Expr:
        if self.size is None or order == 0:
            return self.law.moment(order)
        cut = beyond(self.rule, tau) ** order * partial.not_below(self.law, tau)
        return partial.moment_below(self.law, order, tau) + cut

    @property
    def largest(self) -> sp.Expr:
        if self.size is None or self.rule == "capped" or not self._is_listed:
            return self.law.support[1] if self.size is None else self.size
        size, parts = self.size, partial.components(self.law)
        ends = (min(d + law.support[1], size) for _, d, law in parts if d + law.support[0] < size)
        return max([sp.S.Zero, *ends, *takewhile(size.__gt__, self.law.atoms)])

    @property
    def _is_listed(self) -> bool:
        """Whether the law has pieces, and numbers say which of them lie below the size."""
        is_numeric = self.size is not None and self.size.is_number and not self.law._has_symbols
        return is_numeric and partial.is_pieced(self.law)

    @property
    def mgf_abscissa(self) -> sp.Expr:
        return self.law.mgf_abscissa if self.size is None else sp.oo


def work_ahead(law: Law, rule: Rule, size: sp.Expr | None) -> Work | None:
    """The work that counts for a job of this size; None if no later job ever goes first.

    A symbolic size is taken to lie inside the support. `Work` calls it τ in its formulas.
    """
    if rule == "whole" or size is None:
        return Work(law)
    low, high = law.support
    if (size - low).is_nonpositive:
        return Work(Deterministic(size)) if rule == "capped" else None
    drops_the_largest = rule == "dropped" and size == high and size in law.atoms
    if high != sp.oo and (size - high).is_nonnegative and not drops_the_largest:
        return Work(law)
    if size.is_number and not law._has_symbols:
        work = Work(law, rule, size)
        return work if work.largest != 0 else None
    if law.atoms:
        raise UnsupportedError(
            f"the formula depends on how the size compares with the atoms of {law}; give "
            "numbers for both or the same name, or use --unconditional"
        )
    return Work(law, rule, size)


def inside_support(work: Work) -> tuple[sp.Basic, ...]:
    """The assumption that `work_ahead` made about a size."""
    low, high = work.law.support
    if work.size is None:
        return ()
    return work.size > low, *[work.size < high] * (high != sp.oo)


@lru_cache(maxsize=256)
def shape_of(law: Law, prefix: str = "b") -> tuple[Law, dict[sp.Symbol, sp.Expr]]:
    """The law with symbols for its time scales, and their values: one derivation per shape."""
    values: dict[sp.Symbol, sp.Expr] = {}
    arguments = list(law.arguments)
    for index, name in enumerate(law.parameter_names):
        if name in _TIME_SCALES and arguments[index] != 0:
            symbol = sp.Symbol(f"{prefix}_{name}", positive=True)
            values[symbol], arguments[index] = arguments[index], symbol
    return (type(law)(*arguments) if values else law), values
