"""The random variable of a transform that a user has typed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import sympy as sp

from derivations.calculus.transform import Transform, z
from derivations.calculus.workings import Workings
from derivations.errors import InputError, UnsupportedError
from derivations.exact import as_text
from derivations.laws import Law
from derivations.steps import Derivation, Parts
from derivations.symbols import require_numbers, s
from numerics.analysis.oracle import Sampled
from numerics.deriving import ALIAS, Aliases, aliased
from numerics.laws.custom import VariableLaw
from numerics.precision import Value, ball
from numerics.queue_variable import Guarded, WithPgf
from numerics.routes import Goal, Route

ASSUMED = "the formula passed the checks for a law, but that its density is positive is assumed"


class FormulaVariable(WithPgf, Guarded):
    """`texts` are the user's own: the kind, the formula, and the lists let, unknown and assume."""

    def __init__(self, transform: Transform, texts: Mapping[str, Any]) -> None:
        super().__init__(None, "X")
        self._transform, self._texts = transform, texts

    def _call(self, *more: str) -> str:
        lists = {name: [*map(repr, self._texts[name])] for name in ("let", "unknown", "assume")}
        lists["let"] += more
        given = (f"{name}=[{', '.join(items)}]" for name, items in lists.items() if items)
        return f"from_{self._texts['kind']}({', '.join([repr(self._texts['formula']), *given])})"

    def __repr__(self) -> str:
        return self._call()

    def _repr_latex_(self) -> str:
        return str(self.derive(self._texts["kind"])._repr_latex_())

    def simulate(self, measure: str, at: Any = None, **settings: Any) -> Any:
        raise UnsupportedError("a formula has no queue to simulate; use --cross-check")

    def _law(self) -> Law:
        """For use as a service or an interarrival law."""
        self._engine  # noqa: B018  (for its checks)
        with self._engine.precision():
            formula = Workings(self._transform, lambda: Sampled(self._transform), "B").formula
        if formula.has(*self._transform.unknowns):
            raise UnsupportedError(
                "as a law, a formula may have only unknowns that its mass fixes; give them values"
            )
        lst = formula.xreplace({z: sp.exp(-s)}) if self._transform.is_pgf else formula
        return VariableLaw(lst, repr(self))

    # Numbers.

    def check_numeric(self) -> None:
        require_numbers(self._transform.parameters)

    def routes(self, measure: str) -> list[Route]:
        return [] if measure == "pgf" and not self._transform.is_pgf else super().routes(measure)

    def why_unsupported(self, measure: str) -> str:
        return f"{measure} is for a formula given with --pgf; ask for the lst"

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        self._engine  # noqa: B018  (the checks come before any answer)
        goal.notes.append(ASSUMED)
        return super().known_value(at, goal)

    def _out_of_range(self, measure: str, at: Fraction, value: Value) -> Exception:
        return InputError(
            f"the density goes negative: the {measure} at {as_text(at)[:40]} would be "
            f"{float(ball(value)):.3g}, so this is no law; check the formula"
        )

    # Formulas.

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        return self._catalogue()

    def _aliased(self, aliases: Aliases) -> FormulaVariable:
        return FormulaVariable(aliased(self._transform, aliases), self._texts)

    def _definitions(self) -> Parts:
        return {name: self._transform.write_out(name) for name in self._transform.parts}

    def _parameters(self) -> list[sp.Expr]:
        return list(self._transform.parameters)

    def _conditions(self) -> tuple[sp.Basic, ...]:
        own = (
            c.func(*(self._transform.write_out(side) for side in c.args))
            for c in self._transform.conditions
        )
        return *(symbol > 0 for symbol in self._transform.parameters), *own

    def _rebuilt(self, code: Callable[[sp.Expr], str]) -> str:
        names = {symbol: symbol.name.removesuffix(ALIAS) for symbol in self._transform.parameters}
        values = (f"({name!r}, {code(symbol)})" for symbol, name in names.items())
        return f"sojourn.{self._call(*values)}"
