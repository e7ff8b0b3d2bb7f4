"""An article's tokens as sentences: words, with the formulas that stand among them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from verify.reading import vocabulary as words
from verify.reading.displays import DISPLAYS, TYPED_NUMBER, environment_name
from verify.tex.tokens import DIRECTIVE, MISSING, PARAGRAPH, Token, argument, source

_SECTIONS = [rf"\{name}" for name in "part chapter section subsection subsubsection".split()]
_HIDDEN_ARGUMENT = {
    rf"\{name}"
    for name in "label ref eqref cite citep citet cref Cref autoref documentclass includegraphics "
    "bibliography bibliographystyle newtheorem setlength author".split()
}
_NOT_PROSE = ("tikzpicture", "picture", "thebibliography", "algorithmic", "pspicture")
_ABBREVIATION = re.compile(
    r"\b(i\.e|e\.g|cf|Eqs?|eqs?|resp|Fig|Sec|Prop|Thm|al|i\.i\.d|a\.s|r\.v|w\.r\.t)$"
)
_TRAILS = re.compile(r"(?i)[\s,;]*\(?(where|with|for|if|when(ever)?|provided|here|in which)\b")
_MOVES_ON = re.compile(r"\b(so|hence|thus|then|therefore|we|gives?|yields?)\b")
_CONTINUES = {"+", r"\cdot", "=", "<", ">", r"\le", r"\ge", r"\sim", r"\approx"}


@dataclass
class Math:
    tokens: list[Token]
    display: bool
    environment: str = ""
    closed: bool = True
    directives: list[Token] = field(default_factory=list)  # those just before it


@dataclass
class Sentence:
    section: int
    paragraph: int
    references: list[str] = field(default_factory=list)  # the labels that it cites
    pieces: list[str | Math | Token] = field(default_factory=list)  # a token is a directive


def sentences_in(tokens: Sequence[Token]) -> list[Sentence]:
    return _Splitter(tokens).run()


def about_a_formula(token: Token) -> str:
    """The word "skip" or "claim", for a comment that is about one formula; otherwise empty."""
    word = token.text.removeprefix(DIRECTIVE).lower().split()[:1]
    return word[0] if word in (["skip"], ["claim"]) else ""


def reading_order(pieces: Sequence[str | Math | Token]) -> list[int]:
    """What follows an equation after "where" or "for" is read before it."""
    order: list[int] = []
    anchor, trailing, adjoining = None, False, False
    for position, piece in enumerate(pieces):
        if isinstance(piece, str):
            trailing = bool(_TRAILS.match(piece)) or (trailing and not _MOVES_ON.search(piece))
            adjoining = adjoining and not re.search(r"\w{4}", piece)
        elif isinstance(piece, Math) and trailing and anchor is not None and not _is_value(piece):
            order.insert(order.index(anchor), position)
        else:
            order.append(position)
            if isinstance(piece, Math) and (piece.display or "=" in source(piece.tokens)):
                anchor = anchor if adjoining and piece.display else position
                adjoining = piece.display  # displays in a row share what follows the last
            trailing = False
    return order


def _is_value(math: Math) -> bool:
    """β(0) = 1 and β''(0) = … define nothing that the equation before them could use."""
    return bool(re.match(r"[^=]*(\(\d+\)|'.*\))\s*=", source(math.tokens[:20])))


class _Splitter:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens = tokens
        self.position = self.section = self.paragraph = 0
        self.environments: list[str] = []
        self.found = [Sentence(0, 0)]
        self.text: list[str] = []
        self.last_display: Math | None = None  # while no word has followed it
        self.skips: list[Token] = []

    def run(self) -> list[Sentence]:
        while self.position < len(self.tokens):
            token = self.tokens[self.position]
            self.position += 1
            self._step(token)
        self._end_sentence()
        return [sentence for sentence in self.found if sentence.pieces]

    def _ahead(self, count: int = 1) -> str:
        return "".join(token.text for token in self.tokens[self.position : self.position + count])

    def _step(self, token: Token) -> None:
        text = token.text
        if text == "$" and self._ahead() == "$":
            self.position += 1
            self._math("$$", True)
        elif text in ("$", r"\(", r"\["):
            self._math({"$": "$", r"\(": r"\)", r"\[": r"\]"}[text], text == r"\[")
        elif text == r"\sojourn":
            inside, self.position = argument(self.tokens, self.position)
            self._directive(token.saying(DIRECTIVE + source(inside)))
        elif text.startswith((DIRECTIVE, MISSING)):
            self._directive(token)
        elif text.startswith("\\") and (name := environment_name(text)) is not None:
            self._environment(name, text)
        elif text in _SECTIONS or text in _HIDDEN_ARGUMENT:
            self.position += self._ahead() == "*"
            inside, self.position = argument(self.tokens, self.position)
            if text in _SECTIONS:
                self.section += 1
                self._end_paragraph()
            elif text.endswith("ref"):
                self.found[-1].references += source(inside).replace(", ", ",").split(",")
        elif text == PARAGRAPH:
            self._blank_line()
        elif text == r"\item":
            self._end_sentence()
        elif (
            text == "("
            and self.last_display
            and (typed := TYPED_NUMBER.match("(" + self._ahead(12)))
        ):
            self.position += len(typed[0]) - 1
            self.last_display.tokens += [token.saying(t) for t in (r"\tag", "{", *typed[0], "}")]
        elif (
            text in ".?!"
            and self._ahead() in (" ", PARAGRAPH, "")
            and not _ABBREVIATION.search("".join(self.text[-8:]))
        ):
            self.last_display = None
            self._end_sentence()
        elif text not in ("{", "}"):
            self.text.append(" " if text[0] == "\\" or text == "~" else text)
            self.last_display = self.last_display if self.text[-1] == " " else None

    def _directive(self, token: Token) -> None:
        if about_a_formula(token):
            maths = [
                piece for s in self.found[-2:] for piece in s.pieces if isinstance(piece, Math)
            ]
            on_its_line = [
                math
                for math in maths
                if math.tokens and token.line in (math.tokens[0].line, math.tokens[-1].line)
            ]
            for math in on_its_line:
                math.directives.append(token)
            self.skips += [token] * (not on_its_line)
        else:
            self._flush()
            self.found[-1].pieces.append(token)

    def _environment(self, name: str, text: str) -> None:
        if text.startswith(r"\end"):
            if name in self.environments:
                while self.environments.pop() != name:
                    pass
                self._end_paragraph()
        elif name in DISPLAYS or name == "math":
            self._math(text.replace("begin", "end", 1), name != "math", name)
        elif name in _NOT_PROSE:
            while self.position < len(self.tokens) and self._ahead() != rf"\end{{{name}}}":
                self.position += 1
        elif name not in ("subequations", "itemize", "enumerate", "center", "document"):
            self.environments.append(name)
            self._end_paragraph()

    def _blank_line(self) -> None:
        """Markdown sets displays off with blank lines, which then end nothing."""
        before_display = self._ahead(2) == "$$" or self._ahead() == r"\["
        before_display |= environment_name(self._ahead()) in DISPLAYS
        runs_on = self.last_display and (self.found[-1].pieces or self._ahead() == "(")
        if before_display or (runs_on and not self._ahead().isupper()):
            self.text.append(" ")
        else:
            self._end_paragraph()

    def _math(self, end: str, display: bool, environment: str = "") -> None:
        start, depth, closed = self.position, 0, False
        while self.position < len(self.tokens) and not closed:
            text = self._ahead(2) if end == "$$" and self._ahead() == "$" else self._ahead()
            if (
                text == PARAGRAPH and (not display or self.position > start + 2000)
            ) or text in _SECTIONS:
                break
            depth += (text == "{") - (text == "}")
            closed = text == end and (end != "$" or depth <= 0 or not self._in_text(start))
            self.position += not closed
        math = Math(list(self.tokens[start : self.position]), display, environment, closed)
        self.position += closed * (2 if end == "$$" else 1)
        visible = [
            words.ALIASES.get(t.text, t.text)
            for t in math.tokens
            if t.text not in (*words.INVISIBLE, "&", r"\quad", r"\qquad")
        ]
        if display and self.last_display and visible and self._goes_on(visible):
            self.last_display.tokens += [math.tokens[0].saying(r"\\"), *math.tokens]
            self.last_display.environment = "align"
        else:
            if display:
                math.directives, self.skips = self.skips, []
            self._flush()
            self.found[-1].pieces.append(math)
            self.last_display = math if display else None
        ending = re.sub(
            r"\\(label|tag\*?)\{.*?\}|\\end\{.*?\}|\\(q?quad|nonumber|notag|right\.|\\)|\s",
            "",
            source(math.tokens[-80:]),
        )
        if re.search(rf"(?<!\.)\.({TYPED_NUMBER.pattern})?$", ending):
            self._end_sentence()

    def _in_text(self, start: int) -> bool:
        return any(token.text in words.TEXT for token in self.tokens[start : self.position])

    def _goes_on(self, visible: list[str]) -> bool:
        """Whether a display only continues the one straight above it."""
        assert self.last_display
        above = [t.text for t in self.last_display.tokens[-40:] if t.text not in words.INVISIBLE]
        related = any(text in words.RELATIONS for text in visible)
        return (
            visible[0] in _CONTINUES
            or bool(_CONTINUES.union("-").intersection(above[-1:]))
            or (visible[0] == "-" and not related)
        )

    def _flush(self) -> None:
        if (text := "".join(self.text)).strip() or (text and self.found[-1].pieces):
            self.found[-1].pieces.append(text)
        self.text = []

    def _end_sentence(self) -> None:
        self._flush()
        if not self.found[-1].pieces:
            self.found.pop()
        self.found.append(Sentence(self.section, self.paragraph))

    def _end_paragraph(self) -> None:
        self.paragraph += 1
        self.last_display = None
        self._end_sentence()
