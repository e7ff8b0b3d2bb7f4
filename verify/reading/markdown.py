"""Markdown with mathematics, as TeX with the same line numbers."""

from __future__ import annotations

import re

from verify.reading.displays import DISPLAYS

_PIECE = re.compile(
    rf"""
    (?P<fence>^[ \t]*(?P<ticks>```+|~~~+)(?P<language>[^\n]*)(?P<code>.*?)(?:^[ \t]*(?P=ticks)|\Z))
  | <!--(?P<comment>.*?)(?:-->|\Z)
  | (?P<directive>^[ \t]*%[ \t]*sojourn[ \t]*:[^\n]*)
  | (?P<macro>^[ \t]*\\(?:(?:re)?newcommand|def|DeclareMathOperator)\b[^\n]*)
  | (?P<heading>^\#{{1,6}})[ \t](?=(?P<title>[^\n]{{0,200}}))
  | \\\$
  | \$`(?P<ticked>[^`]{{1,5000}})`\$
  | `[^`\n]{{1,500}}`
  | (?P<math>
        \$\$(?:(?!\n[ \t]*\n[ \t]*\n).){{0,20000}}?\$\$
      | \$(?!\d[^$\n]*\s\$\d)(?:[^$\n]|\n(?![ \t]*\n)){{1,3000}}\$(?!\d)
      | \\\[(?!\d+\\\])(?:(?!(?<!\\)\\\[).){{0,20000}}?\\\]
      | \\\((?:(?!\\\().){{0,3000}}?\\\)
      | \\begin\{{(?P<name>(?:{"|".join(sorted(DISPLAYS))})\*?)\}}
        (?:(?!\\begin\{{(?P=name)\}}).){{0,20000}}?\\end\{{(?P=name)\}}
    )
  | [\\{{}}%$*]
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)


def as_tex(text: str) -> str:
    return _PIECE.sub(_replacement, text)


def _replacement(found: re.Match[str]) -> str:
    breaks = "\n" * found[0].count("\n")
    if found["fence"]:
        return rf"\[{_math(found['code'])}\]" if found["language"].strip() == "math" else breaks
    if found["comment"] and re.match(r"\s*sojourn\s*:", found["comment"]):
        return rf"\sojourn{{{' '.join(found['comment'].split(':', 1)[1].split())}}}{breaks}"
    if found["heading"]:
        depth, words = len(found["heading"]), re.findall(r"[A-Za-z-]+", found["title"])
        return rf"\{'sub' * min(depth - 1, 2)}section{{{' '.join(words)}}}"
    if found["ticked"]:
        return f"${_math(found['ticked'])}$"
    return found["directive"] or found["macro"] or _math(found["math"] or "") or breaks or " "


def _math(text: str) -> str:
    """A % on the last line would hide the closing delimiter, so there it is a per cent sign."""
    head, newline, last = text.rpartition("\n")
    return head + newline + re.sub(r"(?<!\\)%", r"\\%", last)
