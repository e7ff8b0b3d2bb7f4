"""The words and symbols on a plot."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from derivations.names import greek_command, letter_of
from sojourn.registry import FORMULA_OPTIONS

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
    "blocking": "blocking probability",
    "quantile": "$p$-quantile of $X$",
}
_ARGUMENTS = {"lst": "$s$", "mgf": "$s$", "moment": "$n$", "quantile": "$p$"}
_SYMBOLS = {
    "arrival-rate": r"$\lambda$",
    "arrival-rates": r"$\lambda$",
    "load": r"$\rho$",
    "size": r"$\tau$",
    "flow-rate": r"$\mu$",
    "capacity": "$c$",
    "max-flows": "$N$",
    "policy-m": "$m$",
}
_GREEK = {greek_command(letter)[1:]: letter for letter in "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΦΨΩ"}
_GREEK["lam"] = "λ"
_INNERMOST = re.compile(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}|(?:(?<=[_^])|(?<=sqrt))\{([^{}]*)\}")
_LONGEST_FORMULA = 120


def plain(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def _readable(formula: str) -> str:
    """Still as text, but with Greek letters, plain fractions, and cut to fit."""
    text = re.sub(r"\$|\\(left|right)\b|\\[,;!]", "", " ".join(formula.split()))
    text = re.sub(r"\\?([A-Za-z]+)", lambda word: _GREEK.get(word[1], word[0]), text)
    changes = 1
    while changes:
        text, changes = _INNERMOST.subn(_without_braces, text)
    text = " ".join(re.sub(r"\\(?=[A-Za-z])", " ", text).split()).rstrip(" .,")
    return text if len(text) <= _LONGEST_FORMULA else text[: _LONGEST_FORMULA - 1] + "…"


def _without_braces(match: re.Match[str]) -> str:
    """A fraction, a script or a root's argument, as plain text has it."""
    parts = [p if len(p) == 1 else f"({p})" for p in match.groups() if p is not None]
    return parts[0] if len(parts) == 1 else f" {'/'.join(parts)} "


def measure_label(measure: str, curves: Iterable[Mapping[str, str]]) -> str:
    letters = {letter_of(curve.get("model", ""), curve.get("variable", "")) for curve in curves}
    letter = letters.pop() if len(letters) == 1 else "X"
    return _MEASURES.get(measure, f"{plain(measure.replace('-', ' '))} of $X$").replace("X", letter)


def axis_label(column: str, measure: str) -> str:
    if column == "at":
        return _ARGUMENTS.get(measure, "$x$")
    return f"{_readable(column.replace('-', ' '))} {_SYMBOLS.get(column, '')}".strip()


def facts_of(variable: Any) -> dict[str, str]:
    """A variable's model and parameters, by the names of a sweep's columns."""
    from derivations.symbols import shown

    queue = variable.queue
    if queue is None:
        source = variable._texts
        # Keyed by left side, so that the legend shows only the definitions that differ.
        let = {f"let {text.partition('=')[0].strip()}": text for text in source["let"]}
        return {source["kind"]: source["formula"], **let}
    facts = {"model": queue.name, "variable": variable.name} | queue._facts()
    return facts | ({} if variable.size is None else {"size": shown(variable.size)})


def title_and_legend(curves: Sequence[Mapping[str, str]], measure: str) -> tuple[str, list[str]]:
    """What all curves share, and what sets each apart."""
    shared = {name for name in curves[0] if len({curve.get(name) for curve in curves}) == 1}

    def described(curve: Mapping[str, str], common: bool) -> str:
        facts = ((n, v) for n, v in curve.items() if v and (n in shared) == common)
        return ", ".join(_fact(name, value, measure) for name, value in facts)

    return described(curves[0], True), [described(curve, False) for curve in curves]


def _fact(name: str, value: str, measure: str) -> str:
    if name.split(" ")[0] in FORMULA_OPTIONS:
        prefix = {"lst": "LST ", "pgf": "PGF ", "unknown": "unknown "}.get(name, "")
        return prefix + _readable(value)
    value = plain(value)
    if name in ("model", "variable", "measure"):
        return (
            value.upper()
            if name == "model" and value != "fluid" and "priority" not in value
            else value
        )
    if name in ("service", "services", "interarrival", "class"):
        return f"{name} {value}"
    symbol = axis_label(name, measure) if name == "at" else _SYMBOLS.get(name, _readable(name))
    return f"{symbol} = {value}"
