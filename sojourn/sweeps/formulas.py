"""Cases that hold a user's own transform. Their other columns give its parameters values."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

from derivations.errors import InputError, quoted
from sojourn.registry import FORMULA_KINDS, FORMULA_OPTIONS, MODEL_OPTIONS

if TYPE_CHECKING:
    from numerics.variable import RandomVariable

_STATEMENTS = ("let", "unknown", "assume")
_NOT_PARAMETERS = (*FORMULA_OPTIONS, "model", "variable", "measure", "at", "digits", "method-asked")


def kind_of(case: Mapping[str, object]) -> str | None:
    """lst or pgf. Beside a model, a column of such a name is the user's own, and only copied."""
    return None if case.get("model") else next((k for k in FORMULA_KINDS if case.get(k)), None)


def cells_of(value: object, column: str) -> list[str]:
    """Each formula is a cell, and all the statements of one option are one cell."""
    from verify.formulas import listed
    from verify.formulas.texts import text_of_statement

    texts = [text_of_statement(each).strip() for each in listed(value)]
    if column in _STATEMENTS:
        return ["; ".join(texts)]
    if not texts or not all(texts):
        raise InputError(f"{column} is empty; give a formula")
    return texts


def statements_in(cell: str) -> list[str]:
    """Split at the semicolons outside any brackets."""
    pieces, depth = [""], 0
    for token in re.findall(r"\\;|.", cell, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == ";" and not depth:
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces if piece.strip()]


def check_options(axes: Mapping[str, list[str]], rows: list[dict[str, str]]) -> None:
    """Refuse at once what would fail in every row, and options that no formula uses."""
    kind = next((kind for kind in FORMULA_KINDS if kind in axes), None)
    if kind and ("model" in axes or "variable" in axes):
        raise InputError(f"{kind} takes the place of a model and a variable; leave those out")
    first = {name: values[0] for name, values in axes.items()}
    options = [first | {kind: formula} for formula in axes[kind]] if kind else [first]
    cases = [each | {name: c for name, c in row.items() if c} for row in rows for each in options]
    if not all(map(kind_of, cases)):
        return
    used, errors = set(_NOT_PARAMETERS), []
    for case in cases:
        try:
            used.update(_parameters(case))
        except InputError as error:
            errors.append(error)
    if len(errors) == len(cases):
        raise errors[0]
    for name in () if errors else sorted(axes.keys() - used):
        raise InputError(f"the formula has no parameter {quoted(name)}; check its spelling")


def variable_of_formula(case: Mapping[str, str]) -> RandomVariable:
    from verify.formulas import formula_variable

    parameters = _parameters(case)
    for name in (*MODEL_OPTIONS, "variable"):
        if case.get(name) and name not in parameters:
            raise InputError(f"{name} is for a model; give a formula its values with let")
    kind = str(kind_of(case))
    let, unknown, assume = (statements_in(case.get(name, "")) for name in _STATEMENTS)
    values = [(_as_name(name), case[name]) for name in parameters]
    return formula_variable(case[kind], kind, [*let, *values], unknown, assume)


def uses(case: Mapping[str, str], column: str) -> bool:
    """A formula that cannot be read has an error of its own."""
    try:
        return bool(kind_of(case)) and column in _parameters(case)
    except InputError:
        return True


def _parameters(case: Mapping[str, str]) -> list[str]:
    """The columns that the formula uses."""
    if all(case.get(kind) for kind in FORMULA_KINDS):
        raise InputError("give lst or pgf, not both")
    kind = str(kind_of(case))
    columns = tuple(name for name, cell in case.items() if cell and name not in _NOT_PARAMETERS)
    return _used(columns, case[kind], kind, *(case.get(name, "") for name in _STATEMENTS))


@lru_cache(maxsize=64)
def _used(columns: tuple[str, ...], formula: str, kind: str, *cells: str) -> list[str]:
    from verify.formulas import parameters_among

    used = parameters_among(map(_as_name, columns), formula, kind, *map(statements_in, cells))
    return [column for column in columns if _as_name(column) in used]


def _as_name(column: str) -> str:
    return column.replace("-", "_") if column in MODEL_OPTIONS else column
