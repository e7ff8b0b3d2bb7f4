"""Requests written as the arguments of `sojourn eval`, so that a failure can be rerun."""

from __future__ import annotations

from typing import NamedTuple

from mpmath import mpc, mpf

from derivations.names import letter_of
from numerics.models import build_variable
from numerics.variable import RandomVariable

DIGITS = 20

_FORMS = {
    "sf": r"\mathbb{P}(X > @)",
    "cdf": r"\mathbb{P}(X \le @)",
    "pmf": r"\mathbb{P}(X = @)",
    "pdf": r"f_{X}(@)",
    "lst": r"\mathbb{E} e^{-@ X}",
    "mean": r"\mathbb{E} X",
    "variance": r"\operatorname{Var} X",
    "blocking": r"\mathbb{P}(\text{blocked})",
    "decay-rate": r"\gamma_{X}",
    "tail-constant": r"\alpha_{X}",
}


class Request(NamedTuple):
    variable: RandomVariable
    measure: str
    at: str | None
    method: str | None

    @classmethod
    def read(cls, text: str) -> Request:
        model, variable, measure, *words = text.split()
        names = (flag.removeprefix("--").replace("-", "_") for flag in words[::2])
        options = dict(zip(names, words[1::2], strict=True))
        at, method = options.pop("at", None), options.pop("method", None)
        return cls(build_variable(model, variable, options), measure, at, method)

    def latex(self) -> str:
        variable = self.variable
        letter = letter_of(variable.queue.name, variable.name)
        letter += "" if variable.size is None else f"({variable.size})"
        at = f"({self.at.replace('j', 'i')})" if self.at and "j" in self.at else str(self.at)
        return _FORMS[self.measure].replace("X", letter).replace("@", at)


def value(text: str) -> mpf | mpc:
    """An mpmath number with `DIGITS` right digits."""
    variable, measure, at, method = Request.read(text)
    return variable.evaluate(measure, at, digits=DIGITS, method=method).value
