"""The law `lst(FORMULA)` of the command line, whose reader lies above the queues' layer."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from derivations.exact import split_list

if TYPE_CHECKING:
    from numerics.variable import RandomVariable

_FORMULA = re.compile(r"\s*lst\s*\((.*)\)\s*", re.DOTALL | re.IGNORECASE)
_SEPARATOR = re.compile(r"(?<!\\);")  # LaTeX has \; for a space


def law_of_text(text: str | None) -> RandomVariable | str | None:
    """The variable for `lst(FORMULA; DEFINITION; …)`. Any other law stays as its text."""
    if not (found := _FORMULA.fullmatch(text or "")):
        return text
    from verify.formulas import from_lst

    formula, *definitions = _SEPARATOR.split(found[1])
    return from_lst(formula, let=definitions)


def laws_of_text(text: str | None) -> list[RandomVariable | str | None] | str | None:
    """Likewise for each law of a list."""
    if not text or "lst" not in text.lower():
        return text
    return [
        law_of_text(law) for law in split_list(text.strip().removeprefix("[").removesuffix("]"))
    ]
