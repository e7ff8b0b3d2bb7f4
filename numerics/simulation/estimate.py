"""What a simulation returns."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from derivations.exact import as_text
from numerics.frames import data_frame
from numerics.result import number_latex

if TYPE_CHECKING:
    from pandas import DataFrame


class SimulationWarning(UserWarning):
    """An estimate is less certain than was asked for, or the simulation runs uncompiled."""


@dataclass(frozen=True, repr=False)
class Estimate:
    """`value` with the 95% interval from `low` to `high`, after `runs` observations.

    If the runs support no interval, `reliable` is false, `warnings` says why, and the interval is
    the whole range of the measure. The same `seed` and settings give the same estimate.
    """

    at: Fraction | None
    value: float
    low: float
    high: float
    runs: int
    method: str
    seed: int
    effective_samples: float = 0.0
    reliable: bool = True
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def relative_error(self) -> float:
        """The longer side of the interval, over the value."""
        width = max(self.high - self.value, self.value - self.low)
        if not self.reliable or (width and not self.value):
            return math.inf
        return width and width / self.value

    def __float__(self) -> float:
        return self.value

    def __contains__(self, number: Any) -> bool:
        return self.low <= float(number) <= self.high

    def rounded(self) -> tuple[str, str, str]:
        """The value and the interval's ends, to about two digits of the interval's width."""
        error, numbers = self.relative_error, (self.value, self.low, self.high)
        if not error:
            value, low, high = (f"{number:.10g}" for number in numbers)
        elif error == math.inf:
            value, low, high = (f"{number:.3g}" for number in numbers)
        else:
            digits = min(max(3, 2 + math.ceil(-math.log10(error))), 15)
            value, low, high = (f"{number:#.{digits}g}".removesuffix(".") for number in numbers)
        return value, low, high

    def __str__(self) -> str:
        value, low, high = self.rounded()
        return f"{value} [{low}, {high}]" if self.reliable else f"{value} (unreliable)"

    def __format__(self, spec: str) -> str:
        return format(self.value if spec[-1:] in tuple("eEfFgG%") else str(self), spec)

    def __repr__(self) -> str:
        return f"Estimate({self}, runs={self.runs}, {self.method}, seed={self.seed})"

    def latex(self) -> str:
        value, low, high = map(number_latex, self.rounded())
        ends = rf"\left[{low},\ {high}\right]_{{95\%}}" if self.reliable else r"\text{(unreliable)}"
        return rf"{value}\quad {ends}"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def as_dict(self) -> dict[str, Any]:
        numbers = {"value": self.value, "low": self.low, "high": self.high}
        return {
            "at": None if self.at is None else as_text(self.at),
            **{name: v if math.isfinite(v) else "inf" for name, v in numbers.items()},
            "runs": self.runs,
            "method": self.method,
            "seed": self.seed,
            "effective_samples": round(self.effective_samples, 1),
            "reliable": self.reliable,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }


class Estimates(tuple[Estimate, ...]):
    """One estimate per point. `numpy.asarray` turns it into their values."""

    def __new__(cls, estimates: Iterable[Estimate]) -> Estimates:
        return super().__new__(cls, estimates)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        import numpy

        return numpy.array([estimate.value for estimate in self], dtype=dtype)

    def to_pandas(self) -> DataFrame:
        """A row per estimate."""
        texts = ("warnings", "notes")
        rows = [one.as_dict() | {t: "; ".join(getattr(one, t)) for t in texts} for one in self]
        return data_frame(rows, ("at", "value", "low", "high"))

    def _repr_latex_(self) -> str:
        places = (number_latex("" if one.at is None else as_text(one.at)) for one in self)
        rows = (f"{place} & {one.latex()}" for place, one in zip(places, self, strict=True))
        return r"$\begin{array}{rl}" + r"\\".join(rows) + r"\end{array}$"
