"""A case is one row of text, by column name. This turns it into a variable and a result."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from derivations.errors import AccuracyError, InputError, SojournError
from derivations.exact import as_text, exact_real
from derivations.names import spelled
from numerics.models import build_variable, options_taken
from sojourn.registry import MODEL_OPTIONS, WHOLE_OPTIONS
from sojourn.sweeps.formulas import kind_of, variable_of_formula

if TYPE_CHECKING:
    from numerics.result import Result
    from numerics.variable import RandomVariable

Case = dict[str, str]

QUANTITY = ("model", "variable", "measure")
OPTIONS = tuple(MODEL_OPTIONS)
CASE_COLUMNS = (*QUANTITY, *OPTIONS, "at", "digits", "method-asked")
# In a table, for a model without that option, these are columns of the user's own.
OWN_UNLESS_TAKEN = ("servers", "room", "vacation", "batch", "class", "arrival-rates", "services")
RESULT_COLUMNS = ("value", "assurance", "method", "notes", "error")
STOPPED = "the process stopped unexpectedly; run the sweep again to retry"

# A file's name and its column are matched too, so that they are passed over.
_NAME = re.compile(r"(?i:\bdata\s*\((?:[^()]|\([^()]*\))*\))|(?<![\w.])([^\W\d]\w*)(?!\w|\s*[(=])")


def symbols_in(cases: Iterable[Mapping[str, str]], given: Mapping[str, list[str]]) -> set[str]:
    """The names, such as k in `erlang(k, 2)`, to which another column can give values.

    `given` are the values of the options that are set beside the cases.
    """
    cases = list(cases)
    if any(kind_of({**given, **{n: c for n, c in case.items() if c}}) for case in cases):
        # A formula may use any name, so none is short for a model's option.
        return {spelled(name) for case in (given, *cases) for name in case} - {"method"}
    cells = {case.get(option, "") for case in cases for option in OPTIONS}
    cells.update(*(given.get(option, ()) for option in OPTIONS))
    return names_in(list(cells))


def names_in(given: object) -> set[str]:
    """The names in an option's text, or in a list of texts."""
    if isinstance(given, list | tuple):
        return {name for item in given for name in names_in(item)}
    found = _NAME.findall(given) if isinstance(given, str) else []
    return {spelled(name) for name in found if name} - {"inf"}


def is_whole(name: str, options: Mapping[str, object]) -> bool:
    """Whether an option, or a name that the options use, counts something."""
    phases = f"erlang({name},".lower() in str(options).lower().replace(" ", "")
    counts = (v for option, v in options.items() if option.replace("_", "-") in WHOLE_OPTIONS)
    return phases or name in WHOLE_OPTIONS or name in names_in(list(counts))


def with_values(given: object, values: Mapping[str, str]) -> object:
    """An option with numbers for its names."""
    if isinstance(given, list | tuple):
        return [with_values(item, values) for item in given]
    if not isinstance(given, str):
        return given
    return _NAME.sub(lambda name: _number(values.get(spelled(name[0])), name[0]), given)


def is_own(column: str, model: str | None) -> bool:
    """Whether a column is none of ours under this model. An unknown model fails elsewhere."""
    if column in OWN_UNLESS_TAKEN and model:
        with suppress(InputError):
            return column not in options_taken(model)
    return column not in CASE_COLUMNS


def options_of(case: Mapping[str, str]) -> dict[str, Any]:
    """The queue's options as Python names them, with symbols filled in."""
    own = [name for name in case if is_own(name, case.get("model"))]
    values = {spelled(name): case[name] for name in own}
    given = [option for option in OPTIONS if case.get(option) and option not in own]
    return {option.replace("-", "_"): with_values(case[option], values) for option in given}


def _number(cell: str | None, name: str) -> str:
    return as_text(exact_real(cell, name)) if cell else name


def variable_of(case: Mapping[str, str]) -> RandomVariable:
    if kind_of(case):
        return variable_of_formula(case)
    for column in QUANTITY:
        if not case.get(column):
            raise InputError(f"the {column} is missing; give it in the table or as an argument")
    return build_variable(case["model"], case["variable"], options_of(case))


def evaluate_batch(batch: list[Case]) -> list[Case]:
    """The result columns for cases that differ only in `at`, which lets them share work."""
    case = batch[0]
    try:
        variable = variable_of(case)
        points = [one["at"] for one in batch] if case.get("at") else None
        digits: Any = case["digits"]
        method = case.get("method-asked") or None
        results = variable.evaluate(case["measure"], points, digits=digits, method=method)
    except Exception as error:  # a bad row must not stop the others, whatever is wrong with it
        if len(batch) > 1:
            return [evaluate_batch([one])[0] for one in batch]
        kind = "accuracy: " if isinstance(error, AccuracyError) else ""
        if not isinstance(error, SojournError):
            kind = f"internal error, please report it: {type(error).__name__}: "
        return [failure(kind + str(error))]
    return list(map(_success, results if points else [results] * len(batch)))


def _success(result: Result) -> Case:
    cells = (str(result), result.assurance, result.method, "; ".join(result.notes), "")
    return dict(zip(RESULT_COLUMNS, cells, strict=True))


def failure(message: str) -> Case:
    return dict.fromkeys(RESULT_COLUMNS, "") | {"error": " ".join(message.split())}
