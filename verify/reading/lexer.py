"""Reduce a formula's tokens to the grammar's terminals, with every argument braced."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from verify.reading import vocabulary as words
from verify.reading.errors import Unknown, Unreadable
from verify.tex.tokens import Token, argument, joined, source

LONGEST_FORMULA = 6000
DEEPEST_NESTING = 40
GAP = r"\quad"
_ARGUMENTS = {r"\frac": "FRACTION", r"\binom": "FRACTION", "^": "SUP", "_": "SUB"}
_OPERATOR_NAMES = {"argmin": r"\arg \min", "argmax": r"\arg \max", "arg min": r"\arg \min"}


class Lexeme(NamedTuple):
    kind: str
    text: str
    at: int


def lex(tokens: Sequence[Token], lenient: bool = False) -> list[Lexeme]:
    if len(tokens) > LONGEST_FORMULA:
        raise Unreadable(f"the formula is longer than {LONGEST_FORMULA} tokens")
    lexer = _Lexer(tokens, lenient)
    while lexer.position < len(tokens):
        lexer.step(0)
    return lexer.found


def _plain(text: str) -> str:
    """Without the space that marks a command saved by \\let."""
    return text.rstrip() if len(text) > 2 else text


class _Lexer:
    def __init__(self, tokens: Sequence[Token], lenient: bool) -> None:
        self.tokens, self.lenient = tokens, lenient
        self.texts = [words.ALIASES.get(text := _plain(t.text), text) for t in tokens]
        self.position = self.start = self.norms = 0
        self.found: list[Lexeme] = []
        self.lefts: list[int] = []  # where in `found` each open \left is

    def emit(self, kind: str, text: str = "") -> None:
        self.found.append(Lexeme(kind, text, self.start))

    def peek(self) -> str:
        while self.position < len(self.texts) and self.texts[self.position] in words.INVISIBLE:
            self.position += 1
        return self.texts[self.position] if self.position < len(self.texts) else ""

    def take(self) -> str:
        text = self.peek()
        self.position += bool(text)
        return text

    def raw_argument(self) -> list[Token]:
        if self.peek() == "*":
            self.take()
        found, self.position = argument(self.tokens, self.position)
        return found

    def group(self, depth: int, closing: str = "}") -> None:
        start = self.position - 1
        while self.peek() != closing:
            if not self.peek():
                raise Unreadable(f"a closing {closing} is missing", start)
            self.step(depth + 1)
        self.take()

    def braced(self, depth: int) -> None:
        self.emit("LBRACE")
        if self.peek() in ("", "}", "^", "_", "&"):
            raise Unreadable("an argument is missing", self.position - 1)
        if self.peek() == "{":
            self.take()
            self.group(depth)
        else:
            self.step(depth + 1, single=True)
        self.emit("RBRACE")

    def step(self, depth: int, single: bool = False) -> None:
        if depth > DEEPEST_NESTING:
            raise Unreadable(f"groups nest more than {DEEPEST_NESTING} deep", self.position)
        text = self.take()
        self.start = max(self.position - 1, 0)
        if not text or text in words.SIZES:
            if text and self.peek() == ".":
                self.take()
            elif text and self.peek() == "{" and self.texts[self.position + 2 :][:1] == ["}"]:
                self.texts[self.position] = self.texts[self.position + 2] = " "  # \big{(}
        elif text in "0123456789" or (
            text == "." and not single and self._run("[0-9]", self.position)
        ):
            self._number(text, single)
        elif text.isascii() and text.isalpha():
            word = text if single else self._run("[A-Za-z]", self.position - 1)
            starts = not (self.position > 1 and self.texts[self.position - 2].isalpha())
            if starts and word in words.BARE_WORDS:
                self.position += len(word) - 1
                if self.lenient and word.islower():
                    self._word(r"\mathrm", word)
                else:
                    self.emit(
                        *(("NAME", rf"\mathrm{{{word}}}") if self.lenient else ("WORD", word))
                    )
            else:
                self.emit("NAME", text)
        elif text == "{":
            self._open_group(depth)
        elif text in _ARGUMENTS:
            if len(text) == 1 and (
                not self.found
                or self.found[-1].kind in ("LBRACE", "OPEN")
                or self.found[-1].text in ("=", "+", "-")
            ):
                self.emit("LBRACE")  # a script before a name, as in _2F_1
                self.emit("RBRACE")
            self.emit(_ARGUMENTS[text], text)
            for _ in range(1 if len(text) == 1 else 2):
                self.braced(depth)
        elif text in (r"\left", r"\right"):
            self._sized(text)
        elif not self._simple(text) and not self._command(text, depth):
            self._character(text, depth)

    def _run(self, pattern: str, start: int) -> str:
        end = start
        while end < len(self.texts) and re.fullmatch(pattern, self.texts[end]):
            end += 1
        return "".join(self.texts[start:end])

    def _number(self, text: str, single: bool) -> None:
        if not single:
            run = re.match(r"\d*\.\d+|\d+", self._run("[0-9.]", self.position - 1))
            text = run[0] if run else text
            after = "".join(self.texts[self.position + len(text) - 1 :][:6])
            if power := re.match(r"[eE][+-]?\d{1,3}(?!\d)", after):
                if "." not in text:
                    raise Unreadable(
                        f"{text}{power[0]} may be a power of 10, or hold e", self.start
                    )
                text += power[0]  # a table's 5.49E-01
            self.position += len(text) - 1
        if len(text) > 1000:
            raise Unreadable("a number has more than 1,000 digits", self.position - 1)
        self.emit("NUMBER", text)

    def _simple(self, text: str) -> bool:
        pair = text + self.texts[self.position] if self.position < len(self.texts) else ""
        pairs = {":=": ":=", "=:": "=:", "<=": r"\le", ">=": r"\ge", r"\not=": r"\ne", "==": "="}
        kinds = {"}": "RBRACE", "'": "PRIME", r"\prime": "PRIME", r"\\": "ROW", GAP: "GAP"}
        if pair in pairs:
            self.position += 1
            self.emit("SIGN", pairs[pair])
        elif pair == ".." and self._run(r"\.", self.position) == "..":
            self.position += 2
            self.emit("SIGN", r"\dots")
        elif text in kinds:
            self.emit(kinds[text], text)
            if text == r"\\" and re.match(r"\[-?[\d.]+[a-z]{2}\]", self._run(".", self.position)):
                self.position = self.texts.index("]", self.position) + 1
        elif text in words.GREEK:
            self.emit("NAME", text)
        elif text in words.OPENING or text in words.CLOSING:
            self.emit("OPEN" if text in words.OPENING else "CLOSE", text)
        elif text[1:] in words.FUNCTIONS:
            self.emit("FUNCTION", text[1:])
        elif text in words.SIGNS and text != r"\stackrel":
            self.emit("SIGN", text)
        else:
            return False
        return True

    def _command(self, text: str, depth: int) -> bool:
        if text in words.ACCENTS:
            self.emit("ACCENT", text)
            self.braced(depth)
        elif text == r"\sqrt":
            self.emit("ROOT", text)
            if self.peek() == "[":
                self.emit("LBRACE", self.take())
                self.group(depth, "]")
            else:
                self.emit("LBRACE")
            self.emit("RBRACE")
            if self.peek() != "(":
                self.braced(depth)
            else:
                self.found[-3:] = [Lexeme("FUNCTION", "sqrt", self.start)]
        elif text in words.UPRIGHT or text in words.TEXT or text in words.FONTS:
            self._in_font(text, depth)
        elif text in words.FONT_SWITCHES:
            self.peek()
            word = self._run("[A-Za-z0-9]", self.position)
            self.position += len(word)
            self._word(words.FONT_SWITCHES[text], word)
        elif text in words.DROPS_ARGUMENT:
            self.raw_argument()
        elif text in words.TRANSPARENT:
            self._transparent(text, depth)
        elif text in (r"\stackrel", r"\overset", r"\underset", r"\xrightarrow"):
            self._annotated(text)
        elif text.startswith((r"\begin{", r"\end{")):
            name = text[text.index("{") + 1 : -1].rstrip("*")
            self.emit("BEGIN" if text[1] == "b" else "END", name)
            if text == r"\begin{array}":
                self.raw_argument()
        elif text == r"\Pr":
            self.emit("NAME", r"\mathbb{P}")
        else:
            return False
        return True

    def _open_group(self, depth: int) -> None:
        if self.peek() in words.FONT_SWITCHES:
            start = self.position
            inside, end = argument(self.tokens, self.position - 1 - self._spaces_before())
            word = source(inside[[t.text for t in inside].index(self.texts[start]) + 1 :])
            if re.fullmatch(r"[A-Za-z0-9 .\\]+", word) and not re.search(r"\\[a-zA-Z]", word):
                self.position = end
                self._word(words.FONT_SWITCHES[self.texts[start]], word.replace("\\", ""))
                return
        self.emit("LBRACE")
        self.group(depth)
        self.emit("RBRACE")

    def _spaces_before(self) -> int:
        count = 0
        while self.texts[self.position - 1 - count] != "{":
            count += 1
        return count

    def _transparent(self, text: str, depth: int) -> None:
        if self.peek() == "{":
            self.take()
            self.group(depth)
        else:
            self.braced(depth)
        if text.endswith("brace") and self.peek() in ("^", "_"):
            self.take()
            self.raw_argument()

    def _annotated(self, text: str) -> None:
        remark = re.sub(
            r"\\[a-z]*(rm|text|box|style|tiny)|[{}\s.]", "", source(self.raw_argument())
        )
        sign = r"\to" if text == r"\xrightarrow" else source(self.raw_argument())
        sign = words.ALIASES.get(sign, sign)
        if sign == "=" and remark.lower() in ("def", r"\triangle", r"\delta", "df"):
            self.emit("SIGN", ":=")
        elif sign == "=" and remark.lower() in ("d", "(d)", "law"):
            self.emit("SIGN", words.SAME_LAW)
        elif sign in ("=", r"\le", r"\ge", "<", ">") and re.match(
            r"\((?!d\))|\\\w*ref|\d|\*", remark
        ):
            self.emit("SIGN", sign)  # the remark only cites a reason
        elif (
            sign == "="
            and self.lenient
            and not re.search(r"[?!]|\\(to|right|math|sim)|^(st|dist|p)", remark)
        ):
            self.emit("SIGN", sign)
        else:
            self.emit("SIGN", r"\stackrel" if sign in words.SIGNS else r"\overset")

    def _sized(self, text: str) -> None:
        delimiter = self.take()
        if delimiter in _ARGUMENTS:
            raise Unreadable(f"{text} needs a bracket after it", self.start)
        if text == r"\left":
            self.lefts.append(len(self.found))
            self.emit("OPEN", {"|": r"\lvert", "<": r"\langle"}.get(delimiter, delimiter))
            return
        start = self.lefts.pop() if self.lefts else None
        opening = "" if start is None else self.found[start].text
        if opening == "." and delimiter != "|" and start is not None:
            del self.found[start]  # the bracket opened on an earlier line
        if delimiter != ".":
            self.emit("CLOSE", {"|": r"\rvert", ">": r"\rangle"}.get(delimiter, delimiter))
        elif opening == r"\{" and self.found[-1].kind == "END":
            self.emit("CLOSE", ".")

    def _in_font(self, font: str, depth: int) -> None:
        if self.peek() == "*":
            self.take()
        start = self.position
        inside = self.raw_argument()
        plain = joined(" " if t.text in words.INVISIBLE else t.text for t in inside)
        if font in words.TEXT and "$" in plain:
            self._mixed_text(inside, depth)
        elif font in words.TEXT or re.fullmatch(r"[A-Za-z0-9 .-]*", plain):
            self._word(font, plain)
        elif font in words.FONTS:
            name = words.ALIASES.get(plain.strip(), plain.strip())
            self.emit("NAME", f"{words.FONTS[font]}{{{name}}}")
        else:
            self.position = start
            self._transparent(font, depth)

    def _mixed_text(self, inside: list[Token], depth: int) -> None:
        pieces: list[list[Token]] = [[]]
        for token in inside:
            if token.text == "$":
                pieces.append([])
            else:
                pieces[-1].append(token)
        for index, piece in enumerate(pieces):
            if index % 2:
                inner = _Lexer(piece, self.lenient)
                while inner.position < len(piece):
                    inner.step(depth + 1)
                for lexeme in inner.found:
                    self.emit(lexeme.kind, lexeme.text)
            elif source(piece):
                self.emit("TEXT", source(piece))

    def _word(self, font: str, spaced: str) -> None:
        word = " ".join(spaced.split())
        name = words.FUNCTION_ALIASES.get(word, word)
        sign = words.ALIASES.get("\\" + word, "\\" + word)
        if word in ("", ",", ".", ";"):
            self.found += [Lexeme("SIGN", word, self.start)] * bool(word)
        elif word == "1" and font in words.FONTS:
            self.emit("NAME", r"\mathbf{1}")
        elif word in ("E", "P", "Pr", "Prob") and font != r"\mathcal" and font != r"\mathit":
            self.emit("NAME", rf"\mathbb{{{word[0]}}}")
        elif font in words.FONTS:
            self.emit("NAME", f"{words.FONTS[font]}{{{word}}}")
        elif name in words.FUNCTIONS:
            self.emit("FUNCTION", name)
        elif sign in words.OPERATORS or word in _OPERATOR_NAMES:
            for each in _OPERATOR_NAMES.get(word, sign).split():
                self.emit("SIGN", each)
        elif word.isascii() and word.isdigit():
            self.emit("NUMBER", word)
        elif len(word) == 1 and word.isascii() and word.isalpha():
            self.emit("NAME", rf"\mathrm{{{word}}}" if word in "dei" else word)
        elif word.isascii() and word.isalnum() and word.lower() not in words.CONNECTIVES:
            self.emit("NAME", rf"\mathrm{{{word}}}")
        else:
            self.emit("TEXT", word)

    def _character(self, text: str, depth: int) -> None:
        kind, plain = unicodedata.decomposition(text[0]), unicodedata.normalize("NFKC", text)
        plain = words.ALIASES.get(plain, plain)
        if self.lenient and text == r"\|" and self.texts.count(text) % 2 == 0:
            self.norms += 1
            self.emit("OPEN" if self.norms % 2 else "CLOSE", text)
        elif text in words.BEYOND_ALGEBRA:
            self.emit("SIGN", text)
        elif kind.startswith(("<super>", "<sub>")) and (plain.isalnum() or plain in "+-"):
            script = "SUP" if kind.startswith("<super>") else "SUB"
            run, tag = plain, kind.split()[0]
            while self.peek() and unicodedata.decomposition(self.peek()[0]).startswith(tag):
                run += unicodedata.normalize("NFKC", self.take())
            self.emit(script)
            for lexeme in lex([Token(char) for char in f"{{{run}}}"]):
                self.emit(lexeme.kind, lexeme.text)
        elif text in "ℕℤℝℂℚ𝔼ℙ":
            self.emit("NAME", rf"\mathbb{{{plain}}}")
        elif kind.startswith("<font>") and (plain in words.GREEK or plain.isascii()):
            self.emit("NUMBER" if plain.isdigit() else "NAME", plain)
        elif self.lenient and text in words.USUAL_MACROS:
            self.emit("NAME", words.USUAL_MACROS[text])
            if self.peek() == "{":
                self.take()
                self.emit("OPEN", "[")
                self.group(depth)
                self.emit("CLOSE", "]")
        elif self.lenient:
            self.emit("MACRO", text)
        elif text in (r"\ref", r"\eqref", r"\cite"):
            raise Unknown("it refers to another formula", self.position - 1)
        else:
            what = "is not defined" if len(text) > 1 else "has no meaning here"
            raise Unreadable(f"{text} {what}", self.position - 1)
