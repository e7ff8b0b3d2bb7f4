"""TOML as people type it: with a word processor's quotes, and with LaTeX in its strings."""

from __future__ import annotations

import json
import re
import tomllib

from derivations.errors import InputError

_CURLY = "‘’‚“”„"
_ANY_QUOTE = f"'\"{_CURLY}"
# A closing quote may be a prime, so a value ends only where the next thing in TOML can begin.
_AFTER_A_VALUE = (
    rf"(?:\s*[\]}}])*\s*(?:\#|$|,\s*(?:[{_ANY_QUOTE}\[{{\#]|[\w-]+\s*=|[\d.]+\s*[,\]]|$))"
)
_PIECE = re.compile(
    rf"""
      \#[^\n]*
    | '''[\s\S]*?'{{3,5}} | '[^'\n]*'
    | (?P<basic>\"\"\"(?:\\[\s\S]|[^\\])*?\"{{3,5}} | "(?:\\.|[^"\\\n])*")
    | [{_CURLY}]{{3}} (?P<long>[\s\S]*?) [{_CURLY}]{{3}} (?![{_CURLY}])
    | (?P<before>[{{,]\s*) [{_CURLY}] (?P<key>[^\s{_CURLY}]{{1,99}}) [{_CURLY}]
      (?=\s*=\s*(?:[{_ANY_QUOTE}]|-?[\d.]+\s*[,}}]))
    | [{_CURLY}] (?P<value>.*?) [{_ANY_QUOTE}] (?={_AFTER_A_VALUE})
    | (?P<space>[\u00a0\u202f\u200b] | ^```[a-z]*$)
    | [{_ANY_QUOTE}\\] .*  # an error, which TOML reports
    """,
    re.VERBOSE | re.MULTILINE,
)
# The only commands that a string in double quotes would swallow without a trace: \n is a new line.
_SWALLOWED = re.compile(r"\\\\|\\(?=n(?:u|eq?|ot|otin|abla)(?![A-Za-z]))")


def loads(text: str) -> dict[str, object]:
    """Curly quotes, hard spaces and code fences are mended outside strings only."""
    try:
        return tomllib.loads(_PIECE.sub(_mended, text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{str(error)[:200]}{_remedy(text, str(error))}") from None


def _mended(piece: re.Match[str]) -> str:
    if piece["basic"]:
        return _SWALLOWED.sub(r"\\\\", piece[0])
    for kind in ("long", "key", "value"):
        if (inside := piece[kind]) is not None:
            straight = inside.replace("’", "'").replace("‘", "'")
            string = json.dumps(straight, ensure_ascii=False)
            if kind == "long":  # later lines keep their numbers
                string += "\n" * inside.count("\n")
            return (piece["before"] or "") + string
    return " " if piece["space"] else piece[0]


def _remedy(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = "".join(text.split("\n")[int(place[1]) - 1 :][:1]) if place else ""
    if re.search(r"escape|hex|'\\'", error):
        return "; put LaTeX in 'single quotes'"
    if any(quote in line for quote in _CURLY):
        return "; retype its curly quotes as 'straight ones'"
    if line.count("'") % 2 or re.search(r"'[^\s,\]}]*'[^\s,\]}]", line):
        return "; put a formula with a prime in '''three quotes'''"
    return "; put text in quotes, and write each key once"
