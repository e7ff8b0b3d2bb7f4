"""The random variable of a transform that a user has typed."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

from derivations.calculus.transform import Transform
from derivations.errors import InputError, UnsupportedError
from derivations.exact import as_text
from derivations.symbols import require_numbers
from numerics.analysis import validity
from numerics.analysis.transform import NumericTransform
from numerics.precision import Value, ball
from numerics.routes import Goal
from numerics.transform_variable import TransformVariable

ASSUMED = "the formula passed the checks for a law, but that its density is positive is assumed"


class FormulaVariable(TransformVariable):
    """`source` holds the user's own texts."""

    def __init__(self, transform: Transform, source: Mapping[str, Any]) -> None:
        super().__init__(None, "X")
        self._transform, self._texts = transform, source

    def check_numeric(self) -> None:
        require_numbers(self._transform.parameters)

    @cached_property
    def _engine(self) -> NumericTransform:
        engine = NumericTransform(self._transform)
        validity.check(engine)
        return engine

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        self._engine  # noqa: B018  (the checks come before any answer)
        goal.notes.append(ASSUMED)
        return super().known_value(at, goal)

    def _out_of_range(self, measure: str, at: Fraction, value: Value) -> Exception:
        return InputError(
            f"the density goes negative: the {measure} at {as_text(at)[:40]} would be "
            f"{float(ball(value)):.3g}, so this is no law; check the formula"
        )
