"""The words and symbols on a plot."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from derivations.names import letter_of

_MEASURES = {
    "sf": r"$\mathrm{P}(X > x)$",
    "cdf": r"$\mathrm{P}(X \leq x)$",
    "pdf": "density of $X$",
    "pmf": r"$\mathrm{P}(X = x)$",
    "lst": r"$\mathrm{E}\,e^{-sX}$",
    "mgf": r"$\mathrm{E}\,e^{sX}$",
    "mean": r"$\mathrm{E}\,X$",
    "variance": r"$\mathrm{Var}\,X$",
    "moment": r"$\mathrm{E}\,X^n$",
    "quantile": "$p$-quantile of $X$",
}
_ARGUMENTS = {"lst": "$s$", "mgf": "$s$", "moment": "$n$", "quantile": "$p$"}
_SYMBOLS = {
    "arrival-rate": r"$\lambda$",
    "load": r"$\rho$",
    "size": r"$\tau$",
    "flow-rate": r"$\mu$",
    "capacity": "$c$",
    "max-flows": "$N$",
    "policy-m": "$m$",
}


def plain(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def measure_label(measure: str, curves: Iterable[Mapping[str, str]]) -> str:
    letters = {letter_of(curve["model"], curve["variable"]) for curve in curves}
    letter = letters.pop() if len(letters) == 1 else "X"
    return _MEASURES.get(measure, f"{plain(measure.replace('-', ' '))} of $X$").replace("X", letter)


def axis_label(column: str, measure: str) -> str:
    if column == "at":
        return _ARGUMENTS.get(measure, "$x$")
    return f"{plain(column.replace('-', ' '))} {_SYMBOLS.get(column, '')}".strip()


def facts_of(variable: Any) -> dict[str, str]:
    """A variable's model and parameters, by the names of a sweep's columns."""
    from derivations.symbols import shown

    queue = variable.queue
    facts = {"model": queue.name, "variable": variable.name}
    if not hasattr(queue, "service"):
        for name in ("arrival-rate", "flow-rate", "capacity", "max-flows", "sources", "policy-m"):
            value = getattr(queue, name.replace("-", "_"), None)
            if value is not None:
                facts[name] = shown(value) if hasattr(value, "is_Rational") else str(value)
    elif queue.is_poisson:
        facts |= {"arrival-rate": shown(queue.arrival_rate), "service": str(queue.service)}
    else:
        facts |= {"interarrival": str(queue.interarrival), "service": str(queue.service)}
    return facts | ({} if variable.size is None else {"size": shown(variable.size)})


def title_and_legend(curves: Sequence[Mapping[str, str]], measure: str) -> tuple[str, list[str]]:
    """What all curves share, and what sets each apart."""
    shared = {name for name in curves[0] if len({curve.get(name) for curve in curves}) == 1}

    def described(curve: Mapping[str, str], common: bool) -> str:
        facts = ((n, v) for n, v in curve.items() if v and (n in shared) == common)
        return ", ".join(_fact(name, value, measure) for name, value in facts)

    return described(curves[0], True), [described(curve, False) for curve in curves]


def _fact(name: str, value: str, measure: str) -> str:
    value = plain(value)
    if name in ("model", "variable", "measure"):
        return value.upper() if name == "model" and value != "fluid" else value
    if name in ("service", "interarrival"):
        return f"{name} {value}"
    symbol = axis_label(name, measure) if name == "at" else _SYMBOLS.get(name, plain(name))
    return f"{symbol} = {value}"
