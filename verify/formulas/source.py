"""A user's text, LaTeX or plain, as the items of the LaTeX grammar.

Plain text is respelled as TeX, so that one reader gives both their meaning.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable

from derivations.errors import InputError
from derivations.names import greek_command
from verify.formulas.limits import LONGEST_TEXT
from verify.reading import vocabulary
from verify.reading.errors import NotRead
from verify.reading.grammar import Item, Items, parse
from verify.tex.tokens import Token

POWER = r"\uparrow"  # the ^ of plain text, whose exponent needs no braces
GREEK_WORDS = {"lam", *(command[1:] for command in vocabulary.GREEK)}
_INFINITY = ("inf", "infinity", "oo")
_TAKES_ONE_TOKEN = {"^", "_", r"\frac", r"\binom", r"\sqrt", *vocabulary.ACCENTS}
_PIECE = re.compile(
    r"""
    (?P<layout>\$|&|\\[][()]|\\\\(?:\[[\d.]+[a-z]{2}\])?|\\q?quad(?![A-Za-z])|\s+
      | \\(?:begin|end)\{(?:equation|align|aligned|eqnarray|gather|multline|split|displaymath)\*?\})
  | (?P<verbatim>\\(?:math(?:rm|it|sf|bb|bf|cal)|operatorname|text[a-z]*|label|tag|mbox)
      \s*\{[^{}\\]*\} | \\(?:rm|it|cal|bf)\s+[A-Za-z]+)
  | (?P<command>\\(?:begin|end)\{\w+\*?\}|\\[A-Za-z]+|\\.)
  | (?P<power>\^|\*\*)
  | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
  | (?P<word>[A-Za-z](?:[A-Za-z0-9]*[A-Za-z])?|[α-ωΑ-Ωµϕϵϑϱ])
  | !=(?!=) | .
    """,
    re.VERBOSE | re.DOTALL,
)
_SUBSCRIPT = re.compile(r"[0-9]*(?:_[A-Za-z0-9α-ω]+)*")
_DIGITS = re.compile("[0-9]*")
_WHOLE_EXPONENT = re.compile(r"\s*([0-9]+)(?![0-9.!]|[eE][+-]?[0-9]|\s*(?:\^|\*\*))")


class Source:
    """One text. In LaTeX a run of letters is a product, unless it is Greek or among `words`."""

    def __init__(self, text: str, words: Collection[str] = ()) -> None:
        if len(text) > LONGEST_TEXT:
            raise InputError(
                f"a formula is longer than {LONGEST_TEXT} characters; name its parts with --let"
            )
        self.text, self._words = text, words
        multiplies = re.search(r"(?<![{^])\*", text)
        self.is_latex = bool(re.search(r"[\\$∫∑∏]", text) or ("{" in text and not multiplies))
        self._tokens: list[str] = []
        self._offsets: list[int] = []
        self._start = self._end = 0
        while piece := _PIECE.match(text, self._end):
            self._start, self._end = piece.span()
            self._respell(piece.lastgroup, piece[0])
        try:
            self.items: Items = parse([Token(token) for token in self._tokens])
        except NotRead as error:
            raise self.error(str(error), error.at) from None
        while self.items and self.items[-1].is_sign(".", ",", ";"):
            self.items = self.items[:-1]

    def error(self, reason: str, at: int | None = None) -> InputError:
        """The error for the token numbered `at`, or for the end of the text."""
        return self._error_at(reason, self._offset(at))

    def is_spelled_out(self, item: Item) -> bool:
        """Whether a name was typed as a bare word, as gamma is and neither \\gamma nor γ is."""
        return bool(re.match("[A-Za-z][A-Za-z0-9]", self.text[self._offset(item.at) :]))

    def _offset(self, at: int | None) -> int:
        known = at is not None and 0 <= at < len(self._offsets)
        return self._offsets[at or 0] if known else len(self.text)

    def _error_at(self, reason: str, offset: int) -> InputError:
        before, after = self.text[:offset], self.text[offset:]
        before = before if len(before) <= 24 else "..." + before[-21:]
        after = after if len(after) <= 20 else after[:17] + "..."
        line = f"cannot read '{before}>>>{after}': {reason[:200]}"
        return InputError("".join(char if char.isprintable() else " " for char in line))

    def _emit(self, tokens: Iterable[str]) -> None:
        for token in tokens:
            self._tokens.append(token)
            self._offsets.append(self._start)

    def _respell(self, kind: str | None, text: str) -> None:
        if kind == "layout":
            self._emit(" ")
        elif kind == "verbatim":
            self._emit(re.findall(r"\\[A-Za-z]+|.", " ".join(text.split())))
        elif kind == "power":
            self._power(text)
        elif kind == "number":
            self._number(text)
        elif kind == "word":
            self._word(text)
        elif text == "%":
            raise self._error_at("% may be a comment or a percentage; leave it out", self._start)
        else:
            self._emit([r"\ne" if text == "!=" else text])

    def _previous(self) -> str:
        last = next((token for token in reversed(self._tokens) if token != " "), "")
        return vocabulary.ALIASES.get(last, last)

    def _power(self, sign: str) -> None:
        after = self.text[self._end :].lstrip()
        if sign == "^" and (after.startswith(("{", "*")) or self._is_script(after)):
            self._emit("^")
        elif whole := _WHOLE_EXPONENT.match(self.text, self._end):
            self._emit(f"^{{{whole[1]}}}")
            self._end = whole.end()
        else:
            self._emit([POWER])

    def _is_script(self, after: str) -> bool:
        """TeX's reading holds, but for e^(-s), e^-s and s^-1, which it would make nonsense of."""
        if after.startswith("-"):
            return self.is_latex and not after[1:2].isdigit() and self._previous() not in ("e", ")")
        return self.is_latex and not after.startswith("(")

    def _number(self, text: str) -> None:
        mantissa, _, exponent = text.lower().partition("e")
        digits = mantissa.rstrip(".")
        if len(exponent.lstrip("+-")) > 3:
            raise self._error_at("a power of 10 has more than three digits", self._start)
        if self._previous() in ("^", "_") and len(digits) > 1:
            if "." not in digits:
                raise self._error_at("TeX takes one digit for a script; add braces", self._start)
            self._emit(f"{{{text}}}")
        elif self.is_latex:
            self._emit(text)
        else:
            self._emit(
                f"{digits}{'' if '.' in digits else '.0'}e{exponent}" if exponent else digits
            )

    def _word(self, word: str) -> None:
        is_argument = self._previous() in _TAKES_ONE_TOKEN
        is_long = len(word) > 1 and (
            not self.is_latex or word in self._words or word in GREEK_WORDS or word in _INFINITY
        )
        if len(word) > 1 and not is_long:
            word, self._end = word[0], self._start + 1
        if word in _INFINITY and word not in self._words:
            name = [r"\infty"]
        elif is_long:
            name = [r"\mathit", "{", *word, "}"]
        else:
            name = [word if word.isascii() else greek_command(unicodedata.normalize("NFKC", word))]
        if self.is_latex and is_argument and not is_long:
            if self._previous() in "^_" and self.text[self._end : self._end + 1].isdigit():
                raise self._error_at("TeX takes one letter for a script; add braces", self._start)
        elif subscript := self._subscript(_SUBSCRIPT if is_long or not self.is_latex else _DIGITS):
            name += f"_{{{subscript}}}"
        self._emit(["{", *name, "}"] if is_argument and len(name) > 1 else [*name, " "])

    def _subscript(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self.text, self._end)
        assert found is not None  # both patterns match the empty text
        self._end = found.end()
        return found[0].strip("_").replace("_", ",")
