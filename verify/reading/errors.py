"""The two ways in which a formula can lack a meaning."""

from __future__ import annotations


class NotRead(Exception):
    def __init__(self, reason: str, at: int | None = None) -> None:
        super().__init__(reason)
        self.at = at  # the index of a token in the formula


class Unreadable(NotRead):
    """It is malformed, or can be read in more than one way."""


class Unknown(NotRead):
    """It is well formed, but holds something that no machine can evaluate."""
