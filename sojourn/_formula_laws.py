"""The law `lst(FORMULA)` of the command line, whose reader lies above the queues' layer."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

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
