"""Expand macros, conditionals and included files, on tokens."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from derivations.errors import InputError
from verify.tex.files import read_text
from verify.tex.tokens import MISSING, PARAGRAPH, Token, source, tokenize

DEEPEST_MACRO = 100
MOST_TOKENS = 2_000_000  # read from files
MOST_EXPANDED = 400_000  # produced by macros
MOST_FILES = 500

# Macros that program TeX cannot be followed. They stay unexpanded, and so unreadable in a formula.
_PROGRAMMING = {r"\expandafter", r"\csname", r"\futurelet", r"\noexpand", r"\mathpalette"}
_PRIMITIVE_TESTS = {
    rf"\if{name}"
    for name in [
        "",
        *"x num dim odd case cat defined csname vmode hmode inner void eof pdf".split(),
    ]
}
_DECLARATIONS = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")


class Macro(NamedTuple):
    body: list[Token]
    delimiters: tuple[tuple[str, ...], ...] = ()  # what ends each parameter; () for one argument
    default: list[Token] | None = None  # of an optional first argument
    prefix: tuple[str, ...] = ()
    starred: bool = False  # a paired delimiter, which may take a star or a size


class Expander:
    """Keeps the macros from one call of `expand` to the next."""

    def __init__(self, main_file: Path | None = None) -> None:
        self.macros: dict[str, Macro] = {}
        self._switches = {r"\iftrue": True, r"\iffalse": False, r"\ifmmode": True}
        self._main = main_file
        self._waiting: list[tuple[Token, int]] = []  # last first, each with its depth in macros
        self._open_files: list[tuple[Path, int]] = []  # with the height of `_waiting` below them
        self._saved: list[dict[str, Macro | None]] = []  # what each open group has replaced
        self._packages: set[Path] = set()
        self._read = self._expanded = self._files = 0
        self._actions: dict[str, Callable[[Token], None]] = {
            **dict.fromkeys(_DECLARATIONS, self._new_command),
            **dict.fromkeys((r"\def", r"\gdef", r"\edef", r"\xdef"), self._def),
            **dict.fromkeys((r"\newenvironment", r"\renewenvironment"), self._new_environment),
            **dict.fromkeys((r"\input", r"\include", r"\subfile"), self._input),
            **dict.fromkeys((r"\usepackage", r"\RequirePackage"), self._use_package),
            r"\DeclareMathOperator": self._operator,
            r"\DeclarePairedDelimiter": self._paired,
            r"\let": self._let,
            r"\newif": self._new_if,
            r"\else": lambda token: self._skip_branch(),
            r"\fi": lambda token: None,
            r"\endinput": self._end_input,
        }

    def expand(self, tokens: list[Token]) -> list[Token]:
        self._waiting = [(token, 0) for token in reversed(tokens)]
        self._open_files = [(self._main.resolve(), 0)] if self._main else []
        self._read, self._expanded, self._saved = len(tokens), 0, []
        output: list[Token] = []
        while self._waiting:
            while self._open_files and self._open_files[-1][1] >= len(self._waiting):
                self._open_files.pop()
            token, depth = self._waiting.pop()
            text = token.text
            if text in self._actions:
                self._actions[text](token)
            elif text in self._switches:
                if not self._switches[text]:
                    self._skip_branch()
            elif text.endswith(("true", "false")) and self._set_switch(text):
                continue
            elif self._open_files and self._open_files[-1][0].suffix == ".sty":
                continue  # only a package's definitions matter
            elif text in self.macros:
                self._call(self.macros[text], token, depth)
            elif text in (r"\begin", r"\end"):
                output += self._environment(token, depth)
            else:
                if text in ("{", "}", r"\begingroup", r"\endgroup"):
                    self._group(text in ("{", r"\begingroup"))
                output.append(token)
        return output

    # Reading ahead.

    def _peek(self) -> str:
        while self._waiting and self._waiting[-1][0].text == " ":
            self._waiting.pop()
        return self._waiting[-1][0].text if self._waiting else ""

    def _accept(self, text: str) -> bool:
        return self._peek() == text and bool(self._waiting.pop())

    def _until(self, end: tuple[str, ...]) -> list[Token]:
        found: list[Token] = []
        depth = 0
        while self._waiting:
            found.append(token := self._waiting.pop()[0])
            if (
                depth <= 0
                and token.text == end[-1]
                and tuple(each.text for each in found[-len(end) :]) == end
            ):
                return found[: -len(end)]
            depth += (token.text == "{") - (token.text == "}")
        place = f" from line {found[0].line} on" if found and found[0].line else ""
        raise InputError(f"a closing {''.join(end)} is missing{place}; add it")

    def _argument(self) -> list[Token]:
        if self._accept("{"):
            return self._until(("}",))
        return [self._waiting.pop()[0]] if self._waiting else []

    def _optional(self) -> list[Token] | None:
        return self._until(("]",)) if self._accept("[") else None

    # Definitions.

    def _define(self, name: str, macro: Macro, everywhere: bool = False) -> None:
        if self._saved and not everywhere:
            self._saved[-1].setdefault(name, self.macros.get(name))
        words = {token.text for token in macro.body}
        if words & (_PROGRAMMING | _PRIMITIVE_TESTS) or any("@" in word[1:] for word in words):
            self.macros.pop(name, None)
        elif name.startswith("\\") and name not in (r"\begin", r"\end", r"\label", PARAGRAPH):
            self.macros[name] = macro

    def _group(self, opens: bool) -> None:
        if opens:
            self._saved.append({})
        elif self._saved:
            for name, macro in self._saved.pop().items():
                self.macros.pop(name, None)
                if macro:
                    self.macros[name] = macro

    def _signature(self) -> Macro:
        count = source(self._optional() or [])
        default = self._optional()
        return Macro(
            self._argument(), ((),) * (int(count) if count in set("123456789") else 0), default
        )

    def _new_command(self, token: Token) -> None:
        self._accept("*")
        name, macro = source(self._argument()), self._signature()
        if token.text != r"\providecommand" or name not in self.macros:
            self._define(name, macro)

    def _new_environment(self, token: Token) -> None:
        self._accept("*")
        name = source(self._argument())
        self._define(rf"\begin{{{name}}}", self._signature())
        self._define(rf"\end{{{name}}}", Macro(self._argument()))

    def _def(self, token: Token) -> None:
        name = source(self._argument())
        self._peek()
        pieces: list[list[str]] = [[]]
        words = iter(self._until(("{",)))
        for word in words:
            if word.text == "#":
                next(words, None)
                pieces.append([])
            else:
                pieces[-1].append(word.text)
        body = self._until(("}",))
        if token.text in (r"\edef", r"\xdef"):
            body = [new for old in body for new in self._frozen(old)]
        macro = Macro(body, tuple(map(tuple, pieces[1:])), prefix=tuple(pieces[0]))
        self._define(name, macro, token.text in (r"\gdef", r"\xdef"))

    def _frozen(self, token: Token) -> list[Token]:
        macro = self.macros.get(token.text)
        body = macro.body if macro and not macro.delimiters else [token]
        self._spend(len(body), token)
        return body

    def _let(self, token: Token) -> None:
        name = source(self._argument())
        self._accept("=")
        if not self._peek():
            return
        other = self._waiting.pop()[0]
        if other.text in self._switches:
            self._switches[name] = self._switches[other.text]
        elif other.text in (r"\relax", r"\undefined"):
            self.macros.pop(name, None)
        else:  # the mark keeps the old meaning, whatever the other name comes to mean
            self._define(name, self.macros.get(other.text) or Macro([other], prefix=("\0",)))

    def _operator(self, token: Token) -> None:
        self._accept("*")
        name = source(self._argument())
        self._define(name, Macro([*tokenize(r"\operatorname{"), *self._argument(), Token("}")]))

    def _paired(self, token: Token) -> None:
        name, left, right = source(self._argument()), self._argument(), self._argument()
        body = [Token(r"\left"), *left, *tokenize(r" #1\right"), *right]
        self._define(name, Macro(body, ((),), starred=True))

    # Conditionals.

    def _new_if(self, token: Token) -> None:
        self._switches[source(self._argument())] = False

    def _set_switch(self, text: str) -> bool:
        name = r"\if" + text[1:].removesuffix("true").removesuffix("false")
        if name in self._switches:
            self._switches[name] = text.endswith("true")
        return name in self._switches

    def _skip_branch(self) -> None:
        depth = 0
        while self._waiting:
            text = self._waiting.pop()[0].text
            if not depth and text in (r"\fi", r"\else"):
                return
            depth += (text in self._switches or text in _PRIMITIVE_TESTS) - (text == r"\fi")

    # Use.

    def _spend(self, count: int, token: Token) -> None:
        self._expanded += count + 1
        if self._expanded > MOST_EXPANDED:
            raise InputError(f"{_place(token)}{token.text} expands without end; mend the macro")

    def _call(self, macro: Macro, token: Token, depth: int) -> None:
        if depth > DEEPEST_MACRO:
            raise InputError(f"{_place(token)}{token.text} calls itself; mend the macro")
        if macro.prefix == ("\0",) and macro.body[0].text in self.macros:
            self._waiting.append((token.saying(macro.body[0].text + " "), depth))
            return
        for text in macro.prefix:
            self._accept(text)
        if macro.starred:
            self._accept("*")
            self._optional()
        arguments: dict[str, list[Token]] = {}
        for number, end in enumerate(macro.delimiters, 1):
            if number == 1 and macro.default is not None:
                given = self._optional()
                arguments["1"] = macro.default if given is None else given
            else:
                arguments[str(number)] = self._until(end) if end else self._argument()
        result: list[Token] = []
        words = iter(macro.body)
        for word in words:
            text = next(words, word).text if word.text == "#" else word.text
            found = arguments.get(text) if word.text == "#" else None
            self._spend(len(found or ()), token)
            result += [token.saying(text)] if found is None else found
        self._waiting += [(each, depth + 1) for each in reversed(result)]

    def _environment(self, token: Token, depth: int) -> list[Token]:
        name = source(self._argument())
        self._group(token.text == r"\begin")
        if macro := self.macros.get(f"{token.text}{{{name}}}"):
            self._call(macro, token, depth)
            return []
        if token.text == r"\end" and name == "document" and len(self._open_files) < 2:
            self._waiting.clear()
        return [token.saying(f"{token.text}{{{name}}}")]

    # Files.

    def _input(self, token: Token) -> None:
        if self._peek() == "{":
            name = source(self._argument())
        else:
            name = ""
            while self._waiting and len(text := self._waiting[-1][0].text.strip()) == 1:
                name += text
                self._waiting.pop()
        path = self._local(name + ".tex") or self._local(name)
        if path is None:
            self._waiting.append((token.saying(MISSING + name), 0))
        elif path in (open_file for open_file, _ in self._open_files):
            raise InputError(f"{_place(token)}{name} includes itself; remove the \\input")
        else:
            self._open(path)

    def _use_package(self, token: Token) -> None:
        self._optional()
        for name in reversed(source(self._argument()).split(",")):
            path = self._local(name.strip() + ".sty")
            if path and path not in self._packages:
                self._packages.add(path)
                self._open(path)

    def _local(self, name: str) -> Path | None:
        """The file of that name, if it lies inside the paper's own folder."""
        if self._main is None:
            return None
        try:
            folder = self._main.parent.resolve()
            path = (folder / name.strip('"')).resolve()
            return path if path.is_relative_to(folder) and path.is_file() else None
        except (OSError, ValueError, RuntimeError):
            return None

    def _open(self, path: Path) -> None:
        assert self._main
        shown = self._main.parent / path.relative_to(self._main.parent.resolve())
        tokens = tokenize(read_text(path) + " ", str(shown), 1)
        self._files, self._read = self._files + 1, self._read + len(tokens)
        if self._files > MOST_FILES or self._read > MOST_TOKENS:
            raise InputError(
                f"{self._main} includes over {MOST_FILES} files or {MOST_TOKENS // 10**6} MB; "
                "check it in parts"
            )
        self._open_files.append((path, len(self._waiting)))
        self._waiting += [(each, 0) for each in reversed(tokens)]

    def _end_input(self, token: Token) -> None:
        del self._waiting[self._open_files[-1][1] if self._open_files else 0 :]


def _place(token: Token) -> str:
    return f"{token.file}, line {token.line}: " if token.line else ""
