"""Cut a display into formulas: rows that continue one another are joined, and labels set aside."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from verify.reading import vocabulary as words
from verify.reading.lexer import LONGEST_FORMULA
from verify.tex.tokens import DIRECTIVE, PARAGRAPH, Token, argument, source

ONE_NUMBER = ("equation", "multline", "displaymath", "dmath", "")
DISPLAYS = {*ONE_NUMBER, "align", "alignat", "flalign", "gather", "eqnarray", "IEEEeqnarray"} - {""}
_LAYOUT = {"aligned", "split", "gathered", "alignedat", "multlined", "array", *DISPLAYS}
_WITH_ARGUMENT = ("alignat", "alignedat", "array", "IEEEeqnarray")
_RELATIONS = {*words.RELATIONS, *words.OTHER_RELATIONS, r"\overset", ":", r"\xrightarrow"}
_OPERATORS = {"+", "-", "/", r"\cdot", r"\pm"}
_QUIET = {*words.INVISIBLE, *words.SIZES, r"\quad", "&", r"\left", r"\right", "{", "}"}
AFTER_A_CONDITION = "a line goes on after a condition"
_UNCLEAR = "it is unclear how its lines connect"
TYPED_NUMBER = re.compile(r"\((?:[A-Z]\.?)?\d+(?:\.\d+)*[a-z]?\)")


@dataclass
class Formula:
    tokens: list[Token] = field(default_factory=list)
    labels: list[tuple[int, str]] = field(default_factory=list)  # each with the end of its row
    directives: list[Token] = field(default_factory=list)
    doubt: str = ""

    def label_at(self, position: int) -> str | None:
        later = [label for end, label in self.labels if end > position]
        return later[0] if later else self.labels[-1][1] if self.labels else None


def environment_name(text: str) -> str | None:
    found = re.fullmatch(r"\\(?:begin|end)\{(.*?)\*?\}", text)
    return found[1] if found else None


def formulas_in(tokens: Sequence[Token], environment: str = "") -> list[Formula]:
    if environment in _WITH_ARGUMENT:
        tokens = tokens[argument(tokens, 0)[1] :]
    rows = _rows(tokens)
    formulas: list[Formula] = []
    before: list[str] = []  # the marks of the formula so far
    for row in rows:
        marks = _marks(row.tokens)
        joins, doubt = _continues(before, marks, row.tokens, environment)
        if joins and formulas and len(formulas[-1].tokens) > LONGEST_FORMULA:
            continue  # it is unreadable already
        if not (joins and formulas):
            if formulas and doubt:
                formulas[-1].doubt = doubt
            formulas.append(Formula())
            before = []
        formula = formulas[-1]
        if before and marks and marks[0] in _RELATIONS | _OPERATORS:
            if before[-1] in {",", marks[0]} - {"-"}:
                _drop_last(formula.tokens, before.pop())
            if marks[0] in _RELATIONS and _has_a_break(before):
                doubt = AFTER_A_CONDITION
        before += marks
        formula.tokens += [*_without_alignment(row.tokens), Token(" ")]
        formula.labels += [(len(formula.tokens), label) for _, label in row.labels[:1]]
        formula.directives += row.directives
        formula.doubt = formula.doubt or doubt or row.doubt
    labels = [label for formula in formulas for _, label in formula.labels]
    if environment in ONE_NUMBER and len(labels) == 1:
        for formula in formulas:
            formula.labels = [(len(formula.tokens), labels[0])]
    return [formula for formula in formulas if _marks(formula.tokens) or formula.directives]


def _rows(tokens: Sequence[Token]) -> list[Formula]:
    rows, position, depth = [Formula()], 0, 0
    unwrapped: list[bool] = []
    while position < len(tokens):
        token, row = tokens[position], rows[-1]
        text, position = words.ALIASES.get(token.text, token.text), position + 1
        if (name := environment_name(text)) is not None:
            if text.startswith(r"\begin"):
                fenced = name == "array" and bool(
                    _marks(row.tokens) or r"\left" in source(row.tokens)
                )
                unwrapped.append(name in _LAYOUT and not depth and not fenced)
                if unwrapped[-1] and name in _WITH_ARGUMENT:
                    position = argument(tokens, position)[1]
                flat = unwrapped[-1]
            else:
                flat = unwrapped.pop() if unwrapped else name in _LAYOUT
            if flat:
                continue
            depth += 1 if text.startswith(r"\begin") else -1
        depth += (text == "{") - (text == "}")
        if text in (r"\label", r"\tag", r"\intertext", r"\shortintertext"):
            position += [t.text for t in tokens[position : position + 1]] == ["*"]
            inside, position = argument(tokens, position)
            if text == r"\label":
                row.labels.insert(0, (0, source(inside)))
            elif text == r"\tag":
                row.labels.append((0, f"({source(inside).strip('()')})"))
            else:
                row.doubt = "words stand between its lines"
                row.tokens += [
                    token.saying(r"\text"),
                    token.saying("{"),
                    *inside,
                    token.saying("}"),
                ]
        elif text in (r"\eqno", r"\leqno"):
            row.labels.append((0, source(tokens[position:])))
            break
        elif text.startswith(DIRECTIVE):
            # After \\ on the same line, it is about the row just ended.
            before = rows[-2].tokens if len(rows) > 1 and not _marks(row.tokens) else []
            (rows[-2] if before and before[-1].line == token.line else row).directives.append(token)
        elif text in (r"\\", PARAGRAPH) and not depth:
            if skip := re.match(
                r"\*?(\[-?[\d. ]+[a-z]{2}\])?",
                "".join(t.text for t in tokens[position : position + 12]),
            ):
                position += len(skip[0])
            rows.append(Formula())
        elif text not in (r"\nonumber", r"\notag"):
            row.tokens.append(token.saying(" ") if text == PARAGRAPH else token)
    for row in rows:
        _set_aside_number(row)
    return rows


def _set_aside_number(row: Formula) -> None:
    """A typed (3.1) after a gap or punctuation is the equation's number, and not a factor."""
    texts = [token.text for token in row.tokens]
    start = max((i for i, text in enumerate(texts) if text == "("), default=0)
    typed = source(row.tokens[start:]).rstrip(" .,")
    before = [text for text in texts[:start] if text != " "][-1:]
    if (
        TYPED_NUMBER.fullmatch(typed)
        and before
        and before[0] in (r"\quad", r"\qquad", r"\hfill", ".", ",")
    ):
        row.labels.append((0, typed))
        del row.tokens[start:]


def _marks(tokens: Sequence[Token]) -> list[str]:
    """The visible tokens outside any braces or environment; a braced group shows as one dot."""
    found, depth = [], 0
    for position, token in enumerate(tokens):
        text = words.ALIASES.get(token.text, token.text)
        opens = text == "{" or text.startswith(r"\begin{")
        blank = text == "." and position and tokens[position - 1].text in (r"\left", r"\right")
        empty = text == "{" and [t.text for t in tokens[position + 1 : position + 2]] == ["}"]
        if text in words.TEXT and [t.text for t in tokens[position + 3 : position + 4]] == ["}"]:
            text = "•"  # one upright letter, as in a differential, is no word
        if not depth and not blank and not empty and (opens or text not in _QUIET):
            found.append("•" if opens else text)
        depth += opens - (text == "}" or text.startswith(r"\end{"))
    return found


def _last_mark(tokens: list[Token]) -> list[str]:
    texts = (words.ALIASES.get(token.text, token.text) for token in tokens[-40:])
    return [text for text in texts if text == "}" or text not in _QUIET][-1:]


def _has_a_break(marks: list[str]) -> bool:
    """Whether a comma or a word stands outside all brackets."""
    depth = 0
    for mark in marks:
        depth += (mark in words.OPENING) - (mark in words.CLOSING)
        if depth <= 0 and (mark == "," or mark in words.TEXT):
            return True
    return False


def _continues(
    before: list[str], marks: list[str], row: list[Token], environment: str
) -> tuple[bool, str]:
    """Whether a row goes on with the formula above it, and why that may be wrong."""
    if not before or not marks:
        return True, ""
    unclosed = sum(m in words.OPENING for m in before) > sum(m in words.CLOSING for m in before)
    if unclosed or before[-1] in _RELATIONS | _OPERATORS or marks[0] in _RELATIONS:
        return True, ""
    related = any(mark in _RELATIONS for mark in marks)
    ended = before[-1] in (",", ".", ";")
    if marks[0] == r"\forall" or (marks[0] in words.TEXT and not ("=" in marks and ended)):
        return True, ""
    if marks[0] in words.IMPLICATIONS:
        return True, ""
    if not any(mark in _RELATIONS for mark in before):
        return not ended, "" if ended or marks[0] in _OPERATORS else _UNCLEAR
    if marks[0] in _OPERATORS and (marks[0] != "-" or not related):
        return True, ""
    if not related:
        return True, _UNCLEAR
    if marks[0] == "-" and not ended:
        texts = [token.text for token in row]
        minus = next((i for i, t in enumerate(texts) if words.ALIASES.get(t, t) == "-"), 0)
        if environment == "multline":
            return True, ""
        if "&" in texts[:minus]:
            return True, _UNCLEAR
        return False, "" if "&" in texts else _UNCLEAR
    return False, ""


def _drop_last(tokens: list[Token], mark: str) -> None:
    for position in reversed(range(len(tokens))):
        if words.ALIASES.get(tokens[position].text, tokens[position].text) == mark:
            del tokens[position]
            return


def _without_alignment(tokens: list[Token]) -> list[Token]:
    """An & beside a relation only aligns. Any other may part two equations, as a gap does."""
    found: list[Token] = []
    depth = 0
    for position, token in enumerate(tokens):
        depth += token.text.startswith(r"\begin{") - token.text.startswith(r"\end{")
        if token.text != "&" or depth:
            found.append(token)
            continue
        sides = _last_mark(found), _marks(tokens[position + 1 : position + 12])[:1]
        if all(side and side[0] not in _RELATIONS for side in sides):
            found += [token.saying(r"\quad"), token.saying(" ")]
    return found
