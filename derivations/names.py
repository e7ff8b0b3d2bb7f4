"""Names as people type them, and as formulas show them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from derivations.errors import unknown_name
from derivations.exact import normalized

_LETTERS = {
    "sojourn": "V", "own-delay": "V_0", "other-delay": "C", "waiting": "W", "busy-period": "P",
    "flows": "N", "busy-input": "T", "workload": "W", "virtual-delay": "D",
    "packet-delay": r"\bar{D}", "transfer": "F", "number": "N", "served": "K",
}  # fmt: skip


def letter_of(model: str, variable: str) -> str:
    """A variable's symbol, in LaTeX."""
    return "S" if (model, variable) == ("fluid", "sojourn") else _LETTERS.get(variable, "X")


def greek_command(letter: str) -> str:
    r"""λ as \lambda, and Γ as \Gamma. LaTeX has no command for some letters, such as \Alpha."""
    name = unicodedata.name(letter, "?").split()[-1].replace("LAMDA", "LAMBDA")
    return "\\" + (name.lower() if letter.islower() else name.title())


def spelled(name: str) -> str:
    """A name with its Greek letters spelled out: λ is lam, μ₁ is mu1, τ₀ is tau0."""
    typed = normalized(name).removeprefix("\\")
    plain = re.sub(r"[α-ωΑ-ΡΣ-Ω]", lambda letter: greek_command(letter[0])[1:], typed)
    return re.sub(r"^lamb?da", "lam", plain)


def lookup(kind: str, name: str, known: Iterable[str]) -> str:
    """The known name that `name` spells, whatever its letter case, Greek letters or dashes."""

    def key(word: str) -> str:
        return spelled(word).replace("_", "").replace("-", "").replace(" ", "").lower()

    choices = list(known)
    if name in choices:
        return name
    for choice in choices:
        if key(choice) == key(str(name)):
            return choice
    raise unknown_name(kind, name, choices)
