"""The little that the words round a formula decide. Whether a link is flagged is up to algebra.

In the text, $ stands for an inline formula and § for a display.
"""

from __future__ import annotations

import re
from typing import NamedTuple


class Wording(NamedTuple):
    """The sentence on either side of a formula."""

    before: str
    after: str
    display: bool

    @property
    def clause(self) -> str:
        """The words since the last display."""
        return self.before.rsplit("§", 1)[-1]

    def says(self, pattern: re.Pattern[str]) -> str:
        found = pattern.search(self.clause) or pattern.search(self.after.split("§")[0])
        return found[0].lower() if found else ""

    def leads(self, pattern: re.Pattern[str]) -> bool:
        """Whether the words lead straight to the formula, or to a list that holds it."""
        last = re.sub(r"(?:[\s$,:]|\b(?:and|that|now|all|any|every)\b)*$", "", self.clause[-80:])
        return any(found.end() == len(last) for found in pattern.finditer(last))


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b", re.IGNORECASE)


DEFINES = _words(r"let|define|put|set|write|where|take")
ASSUMES = _words(r"assum\w+|suppos\w+|throughout|requir\w+")
IN_PASSING = _words(r"if|when|whenever|for|case|at|provided|unless|not|or")
FOLLOWS = _words(r"hence|thus|therefore|so|then|gives|yields|get|obtain|follows|which|solving")
HEDGES = _words(
    r"if|when|suppos\w+|assum\w+|conditions?|such that|solv\w+|roots?|equations?|satisf\w+"
)
DENIES = _words(
    r"false|wrong\w*|tempt\w+|approximat\w+|asymptotic\w*|neglect\w+|ignor\w+|dropping|modulo|"
    r"to (?:leading|first|second) order"
)
FOR_ALL = _words(r"for (?:all|every|any)")
TRANSFORMS = {
    "mgf": _words(r"moment[- ]generating function|mgf"),
    "pgf": _words(r"generating function|pgf"),
    "lst": _words(r"transform|lst"),
}
DENSITY, DECAY_RATE = _words("density"), _words("decay rate")
NOT_NUMBERS = _words(r"matri(?:x|ces)|vectors?|operators?|generator")
