"""A model's options as a claim file gives them: laws and lists with LaTeX for their numbers."""

from __future__ import annotations

import re
from collections.abc import Mapping

from derivations.errors import InputError, quoted

_LAWS = ("service", "services", "interarrival", "vacation")
_COUNTS = ("max_flows", "sources", "servers", "room", "class")
_ENDING_IN_LAWS = ("mix", "shift")
_DEEPEST = 20


class Options:
    """Each option with {} for each formula in it, and those formulas in order."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self.formulas: list[str] = []
        self.whole: list[int] = []  # the formulas that count something
        self.templates: list[tuple[str, str]] = []
        for written, text in given.items():
            name = written.lstrip("-").replace("-", "_")
            if name in _COUNTS and text.strip() != "inf":
                self.whole.append(len(self.formulas))
            self.templates.append((name, self._template(name, text, name in _LAWS)))

    def _template(self, name: str, text: str, is_law: bool, depth: int = 0) -> str:
        if depth > _DEEPEST:
            raise InputError(f"{name} nests more than {_DEEPEST} deep; simplify it")
        if (text := text.strip()).startswith("[") and text.endswith("]"):
            entries = (self._template(name, e, is_law, depth + 1) for e in _split(text[1:-1]))
            return f"[{','.join(entries)}]"
        if not is_law:
            self.formulas += [text] * (text != "inf")
            return text if text == "inf" else "{}"
        if not (law := re.fullmatch(r"([A-Za-z][\w-]*)\s*(?:\((.*)\))?", text, re.DOTALL)):
            raise InputError(f"{name} must be a law such as exp(\\mu), not {quoted(text)}")
        kind, arguments = law[1].lower(), _split(law[2] or "")
        if kind == "erlang" and arguments:
            self.whole.append(len(self.formulas))
        inner = len(arguments) if kind in _ENDING_IN_LAWS else 0
        filled = (
            self._template(name, argument, position == inner, depth + 1)
            for position, argument in enumerate(arguments, 1)
        )
        return f"{law[1]}({','.join(filled)})"


def _split(text: str) -> list[str]:
    """At the commas outside all brackets."""
    pieces, depth = [""], 0
    for char in text:
        depth += (char in "([{") - (char in ")]}")
        if char == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += char
    return [piece for piece in pieces if piece.strip()]
