"""Names as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from derivations.errors import unknown_name
from derivations.exact import normalized


def spelled(name: str) -> str:
    """A name with its Greek letters spelled out: λ is lam, μ₁ is mu1, τ₀ is tau0."""

    def spell(letter: re.Match[str]) -> str:
        words = unicodedata.name(letter[0]).split()
        return words[-1].lower() if "SMALL" in words else words[-1].title()

    plain = re.sub(r"[α-ωΑ-ΡΣ-Ω]", spell, normalized(name).removeprefix("\\"))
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
