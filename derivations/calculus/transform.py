"""The transform of a non-negative random variable: what a queue derives, or a user types."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from derivations.steps import Parts, Step, write_out
from derivations.symbols import s

z = sp.Symbol("z")


@dataclass(frozen=True)
class Transform:
    """E exp(−sX) if `variable` is s, and E z^X if it is z.

    `parts` define parameters, by numbers or by each other; what is left stays symbolic.
    `unknowns` are constants that enter linearly, fixed by the mass and by analyticity.
    `conditions` are relations between the parameters. `steps` led to the expression.
    `is_law` says that a model has proved it to be a law's transform, so that it needs no checks.
    """

    expression: sp.Expr
    variable: sp.Symbol = s
    parts: Parts = field(default_factory=dict)
    unknowns: tuple[sp.Symbol, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()
    steps: tuple[Step, ...] = ()
    is_law: bool = False

    @property
    def is_pgf(self) -> bool:
        return bool(self.variable == z)

    def write_out(self, formula: sp.Expr) -> sp.Expr:
        return write_out(formula, self.parts)

    @cached_property
    def written_out(self) -> sp.Expr:
        return self.write_out(self.expression)

    @cached_property
    def parameters(self) -> list[sp.Symbol]:
        """The symbols that still need a number."""
        return sorted(self.written_out.free_symbols - {self.variable, *self.unknowns}, key=str)
