"""What the words round a formula say about its role. They only ever hold a refutation back.

In the text, $ is an inline formula, ¤ one that starts with a defined name, and § a display.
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


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b", re.IGNORECASE)


DEFINES = _words(r"let|define[ds]?|definition|put|set|write|denote[ds]?|where|with|introduce|here")
ASSUMES = _words(r"assum\w+|suppos\w+|throughout|requir\w+|impose|hypothesis|normali[sz]\w+|fix")
LASTS = _words(
    r"throughout|always|henceforth|from now on|without loss|normali[sz]\w+|in what follows"
)
CONDITIONAL = _words(
    r"if|when|whenever|for|case|at|provided|as long as|given|on|taking|setting|choosing"
)
NEGATES = _words(r"not|unless|never|neither|nor|no|cannot|fails?|either|or|whether")
_APPROXIMATELY = (
    r"approximat\w+|roughly|heuristic\w*|asymptotic\w*|in the limit|(?:light|heavy)[- ]traffic|"
    r"(?:leading|lowest|first|second|third)[- ]order|(?:leading|dominant|main) terms?|dominates?|"
    r"taylor|lineari[sz]\w+|truncating|neglect\w+|negligibl[ey]|ignor\w+|dropping|omitting|"
    r"discarding|(?:keep|retain)\w* only|eventually|ultimately"
)
APPROXIMATES = _words(_APPROXIMATELY)
NOT_A_CLAIM = _words(
    r"if|iff|when|whenever|unless|provided|as long as|whether|suppos\w+|assum\w+|hypothes\w+|"
    r"requir\w+|conditions?|constraints?|subject to|criterion|such that|must|need(?:s|ed)?|"
    r"solv(?:e|ed|ing)|solutions?|roots?|zeros?|poles?|equivalent|translat\w+|boils down|"
    r"amounts? to|determined|choose|chosen|choosing|pick|setting|equating|impos\w+|ansatz|try|"
    r"trial|guess|seek|look for|contradict\w+|false|wrong(?:ly)?|incorrect(?:ly)?|"
    r"erroneous(?:ly)?|mistake\w*|typo|misprint|naive(?:ly)?|tempting|not|fails?|would|"
    rf"might|{_APPROXIMATELY}|small|large|up to|modulo|field|"
    r"sufficiently|enough|for some|exists?|otherwise|optimal\w*|optimum|"
    r"maximi[sz]\w+|minimi[sz]\w+|"
    r"stationary point|critical\w*|threshold|intersect\w*|cross(?:es|ing)?|attain\w*|occurs?|"
    r"vanish\w*|at which|for which|in order|it suffices|sufficient|necessary|characteristic|"
    r"implicit\w*|defined (?:through|via|by)|characteri[sz]\w+|(?:obtained|found) from|"
    r"as soon as|agree|match\w*|conjecture|update|iteration|rescal\w+|units?|coincide\w*|curve"
)
_HARMLESS = _words(
    r"not (?:hard|difficult)|square roots?|small (?:calculation|computation)|per unit"
)
LOG_BASE = _words(r"base[- ](?:two|ten|\d+)|base(?=[- ]\$)|(?:binary|decimal|common) log\w*|bits")
# By the value that they may give some symbol, or the way in which they may tie two together.
VALUE_WORDS = {
    "0": _words(r"no|without(?! loss)|zero|origin|absen\w+|vanish\w*|never|initially"),
    "1": _words(r"one|single|unity|standard|certain(?:ty)?|sole|perfect(?:ly)?"),
    "2": _words(r"two|pair|dual|binary"),
    "infinity": _words(r"infinite\w*|infinity|instant\w*|unlimited|unbounded|long run|ample"),
    "3": _words(r"three"),
    "1/2": _words(r"half|fair|unbiased|symmetric|equally likely"),
    "equal": _words(
        r"same|equal(?:ly)?|identical(?:ly)?|symmetric|homogeneous|common|alike|diagonal|"
        r"coincide\w*|balanced|as \w+ as"
    ),
    "double": _words(r"twice|half|double[ds]?|halve[ds]"),
    "units": _words(r"units?|normali[sz]\w+|rescal\w+|scaled?|without loss|w\.?l\.?o\.?g"),
}
_NO_VALUE = _words(
    r"per unit|unit (?:dis[ck]|circle|interval|vector|ball)|no longer|"
    r"non-?zero|one (?:can|may|has|gets|finds|obtains|sees|checks|of)|sums? to one|"
    r"independent,?(?: and)? identically|the same (?:way|argument|reasoning)|as well as|"
    r"equal to(?! each)|as (?:long|soon) as(?=\s*[$¤§])|"
    r"standard (?:bound|argument|result|deviation)"
)
STABILITY = _words(r"stab(?:le|ility)|steady[- ]state|ergodic\w*|equilibrium|stationar\w+")
SOLVED = re.compile(r"\$[^$¤§]{0,40}\b(satisf|solves|obey|fulfil)", re.IGNORECASE)
MAY_BE_EQUATION = _words(
    r"satisf\w+|solves|equations?|obeys?|relations?|fulfil\w*|reduces?|becomes?|means|so that|case|"
    r"only|equivalently|replac\w+|substitut\w+|symmetric|formal(?:ly)?|exercise"
)
FOLLOWS = _words(
    r"hence|thus|therefore|so|then|simplif\w+|equals|gives|yields|get|obtain|find|rewrit\w+|written|"
    r"clearing|expanding|cancel\w+|collecting|factor\w+|rearrang\w+|partial fractions|algebra|"
    r"comput\w+|calculat\w+|evaluat\w+|that is"
)
NEW_CASE = _words(
    r"if|when|for|case|now|example|instead|special|model|variant|while|whereas|under|in the|with"
)
OTHER_REGIME = _words(
    r"overload\w*|unstable|opposite|other case|otherwise|conversely|reverse\w*|supercritical"
)
RANGE_IN_WORDS = _words(
    r"small|large|near|close to|neighbou?rhood|converge\w*|integers?|even|odd|probabilit\w+|"
    r"fraction|negative|range|region|domain|interval|less than|greater than|exceeds?|below|above|"
    r"finite|dis[ck]|at (?:least|most)|smaller|larger|between|faster|slower"
)
SPECIAL_VALUE = _words(
    r"roots?|solutions?|zeros?|poles?|solves|satisf\w+|maximi[sz]\w+|minimi[sz]\w+|"
    r"optimal|such that|"
    r"eigenvalues?|fixed point|chosen|determined|unique|normali[sz]\w+ constant|conjugate|inverse|"
    r"reciprocal|complement\w*|ratio|golden|imaginary|complex"
)
NOT_NUMBERS = _words(r"matri(?:x|ces)|vectors?|operators?|generator|blocks|commut\w+")
_SUPPOSES = _words(
    r"if|iff|when|whenever|unless|such that|solutions?|equation|example|approximat\w+"
)
ONE_CASE = _words(r"case|now|first")
RENAMES = _words(r"denotes?|stands? for|write|now|redefine")

# "If $ and $, then": the condition has been read, and is in force.
_READ_CONDITION = re.compile(
    r"\b(if|when|whenever|provided( that)?|(suppos|assum)\w*( that)?|such that)\s*[$¤]"
    r"(\s*(,|and|, and|with)\s*[$¤])*\s*(?=,|then|we|§|$)",
    re.IGNORECASE,
)


def role_in_doubt(before: str, after: str) -> str:
    """The word that says a formula may be something other than a claim, if there is one."""
    if not re.search(r"only if\s*[$¤]", before + after):
        before, after = (_READ_CONDITION.sub(" ", text) for text in (before, after))
    before, after = (_HARMLESS.sub(" ", text) for text in (before, after))
    found = NOT_A_CLAIM.search(before) or NOT_A_CLAIM.search(after.split("§")[0])
    if found:
        return found[0].lower()
    return "satisfies" if SOLVED.search(before) else ""


def values_in(words: str) -> list[str]:
    """The keys of `VALUE_WORDS` that these words hint at."""
    telling = _NO_VALUE.sub(" ", words)
    return [kind for kind, pattern in VALUE_WORDS.items() if pattern.search(telling)]


def _just_before(pattern: str, wording: Wording, filler: str = "") -> bool:
    """Whether the words lead straight to the formula, or to a list of formulas that holds it."""
    joining = "|".join(filter(None, [r"[\s$¤,:]", r"\band\b", filler]))
    return bool(
        re.search(rf"\b(?:{pattern})\b(?:{joining})*$", wording.clause[-150:], re.IGNORECASE)
    )


def announces(wording: Wording) -> bool:
    return bool(DEFINES.search(wording.clause[-80:]) or LASTS.search(wording.clause))


def introduces(wording: Wording) -> bool:
    return _just_before("let|put|set|define|write|where|with|here", wording, "now")


def in_passing(wording: Wording) -> bool:
    return _just_before(CONDITIONAL.pattern, wording, r"all|any|every|each|some|the|that|of|fixed")


def fixes(wording: Wording) -> bool:
    return _just_before(ASSUMES.pattern + "|let|take", wording, "that|we|now") or bool(
        LASTS.search(wording.clause)
    )


def supposed(wording: Wording) -> str:
    """A word that makes `name = formula` a passing condition, and no lasting definition."""
    found = _SUPPOSES.search(_READ_CONDITION.sub(" ", wording.clause))
    return found[0].lower() if found else ""
