"""The errors that users see. Each message is one line: the cause, then the remedy."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Any


class SojournError(Exception):
    """Base of every error that sojourn raises on purpose."""

    exit_status = 2


class InputError(SojournError, ValueError):
    """The input is malformed or outside the model's domain."""


class UnsupportedError(InputError):
    """The input makes sense, but sojourn has no method for it."""


class AccuracyError(SojournError, ArithmeticError):
    """The digits asked for were not reached; `best` holds those that were, if any."""

    exit_status = 3

    def __init__(self, message: str, reached: int = 0, best: Any = None) -> None:
        super().__init__(message)
        self.reached = reached
        self.best = best


def quoted(text: object, limit: int = 60) -> str:
    """A user's text, made safe for a one-line message."""
    line = " ".join(str(text).split())
    return repr(line if len(line) <= limit else line[: limit - 3] + "...")


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one if any is near."""
    by_lower = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).lower()[:80], by_lower, n=1)
    if nearest:
        return InputError(f"unknown {kind} {quoted(name)}; did you mean '{by_lower[nearest[0]]}'?")
    return InputError(f"unknown {kind} {quoted(name)}; choose from {', '.join(by_lower.values())}")
