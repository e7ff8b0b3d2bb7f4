"""Expand macros, conditionals and included files, on tokens."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from derivations.errors import InputError
from verify.tex.folders import Folder
from verify.tex.inputs import Inputs
from verify.tex.packages import IF_NEXT, KERNEL, PACKAGES
from verify.tex.stream import OpenFile, Stream, Unclosed
from verify.tex.tokens import MISSING, PARAGRAPH, Token, source, tokenize

DEEPEST_MACRO = 100
MOST_EXPANDED = 400_000  # tokens, from one use of a macro
MOST_FAULTS = 200

# Macros that program TeX cannot be followed. They stay unexpanded, and so unreadable in a formula.
_PROGRAMMING = {r"\expandafter", r"\csname", r"\futurelet", r"\noexpand", r"\mathpalette"}
_PRIMITIVE_TESTS = {
    rf"\if{name}"
    for name in [
        "",
        *"x num dim odd case cat defined csname vmode hmode inner void eof pdf".split(),
    ]
}
_DECLARATIONS = r"\newcommand \renewcommand \providecommand \DeclareRobustCommand \newrobustcmd"
_DOCUMENT_COMMANDS = [rf"\{verb}DocumentCommand" for verb in ("New", "Renew", "Declare", "Provide")]
_IMPORTS = r"\import \subimport \inputfrom \subinputfrom \includefrom \subincludefrom".split()
_DEFINITIONS_ONLY = (".sty", ".cls")
_LOADERS = (r"\usepackage", r"\RequirePackage", r"\documentclass")
_SUBFILES = (r"\subfile", r"\subfileinclude")
# A class redefines LaTeX's own structure, so only the names that it adds are taken from it.
_FROM_A_CLASS = (r"\newcommand", r"\DeclareMathOperator", r"\DeclarePaired", r"\RequirePackage")


class Macro(NamedTuple):
    body: list[Token]
    delimiters: tuple[tuple[str, ...], ...] = ()  # what ends each parameter; () for one argument
    default: list[Token] | None = None  # of an optional first argument
    prefix: tuple[str, ...] = ()
    starred: bool = False  # a paired delimiter, which may take a star or a size


class Fault(NamedTuple):
    """A macro or a file that could not be expanded where `token` stands."""

    token: Token
    reason: str

    def __str__(self) -> str:
        return f"{self.token.file}, line {self.token.line}: " * bool(self.token.line) + self.reason


class _Endless(Exception):
    pass


class Expander:
    """Keeps the macros from one call of `expand` to the next."""

    def __init__(self, folder: Folder | None = None) -> None:
        self.macros: dict[str, Macro] = {}
        self.inputs = Inputs(folder)
        self.faults: list[Fault] = []
        self._switches = {r"\iftrue": True, r"\iffalse": False, r"\ifmmode": True}
        self._stream = Stream([])
        self._saved: list[dict[str, Macro | None]] = []  # what each open group has replaced
        self._packages: set[Path] = set()
        self._spent = self._spent_on_this = 0  # tokens: in all, and on the macro in use
        self._actions: dict[str, Callable[[Token], None]] = {
            **dict.fromkeys(_DECLARATIONS.split(), self._new_command),
            **dict.fromkeys(_DOCUMENT_COMMANDS, self._document_command),
            **dict.fromkeys((r"\def", r"\gdef", r"\edef", r"\xdef"), self._def),
            **dict.fromkeys((r"\newenvironment", r"\renewenvironment"), self._new_environment),
            **dict.fromkeys((r"\input", r"\include", *_SUBFILES, *_IMPORTS), self._input),
            **dict.fromkeys(_LOADERS, self._use_package),
            **{rf"\DeclarePairedDelimiter{kind}": self._paired for kind in ("", "X", "XPP")},
            r"\DeclareMathOperator": self._operator,
            r"\let": self._let,
            r"\newif": self._new_if,
            IF_NEXT: self._if_next,
            r"\else": lambda token: self._skip_branch(),
            r"\fi": lambda token: None,
            r"\endinput": lambda token: self._stream.end_file(),
        }
        self.expand(tokenize(KERNEL))

    def expand(
        self, tokens: list[Token], file: OpenFile | None = None, preamble_only: bool = False
    ) -> list[Token]:
        """A fault in a file is added to `faults`, and one in other text is raised."""
        self._stream, self._spent, self._saved = Stream(tokens, file), 0, []
        output: list[Token] = []
        use, length = Token(""), 0  # the last token that no macro made, and the output before it
        while found := self._stream.next():
            token, depth = found
            if not depth:
                use, length, self._spent_on_this = token, len(output), 0
            try:
                output += self._step(token, depth)
            except Unclosed as error:
                self._spent += error.length
                if not self._in_a_package() or self._is_exhausted():
                    reason = f"a closing {error.closer} is missing after {token.text}; add it"
                    self._fault(token, reason)
                    output += [token, token.saying("{")]  # which leaves its formula unreadable
            except _Endless:
                self._fault(use, f"{use.text} expands without end; mend the macro")
                self._stream.end_expansion()
                self.macros.pop(token.text, None)
                output[length:] = [use]
            if preamble_only and output and output[-1].text == r"\begin{document}":
                return output[:-1]
        return output

    def _step(self, token: Token, depth: int) -> list[Token]:
        text, files = token.text, self._stream.files
        kind = files[-1].kind if files else ""
        is_plain = text[0] not in "\\{}" and kind not in _DEFINITIONS_ONLY
        if is_plain or text.startswith(MISSING):
            return [token]
        if text in self._actions:
            if kind != ".cls" or text.startswith(_FROM_A_CLASS):
                self._actions[text](token)
            elif text in (r"\def", r"\gdef", r"\edef", r"\xdef"):
                self._stream.until("{")
                self._stream.until("}")
        elif kind == ".cls":
            pass
        elif text in self._switches:
            if not self._switches[text]:
                self._skip_branch()
        elif (text.endswith(("true", "false")) and self._set_switch(text)) or kind == ".sty":
            pass  # only a package's definitions matter
        elif text in self.macros:
            self._call(self.macros[text], token, depth)
        elif text in (r"\begin", r"\end"):
            return self._environment(token, depth)
        else:
            if text in ("{", "}", r"\begingroup", r"\endgroup"):
                self._group(text in ("{", r"\begingroup"))
            return [token]
        return []

    def _fault(self, token: Token, reason: str) -> None:
        self.faults.append(fault := Fault(token, reason))
        if not token.line or len(self.faults) > MOST_FAULTS or self._is_exhausted():
            raise InputError(str(fault))

    def _in_a_package(self) -> bool:
        """There, what looks like a fault is TeX that is too clever for us."""
        return any(file.kind in _DEFINITIONS_ONLY for file in self._stream.files[-1:])

    def _is_exhausted(self) -> bool:
        return self._spent > 5 * MOST_EXPANDED + 10 * self.inputs.tokens_read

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
        count, default = _count(self._stream.optional()), self._stream.optional()
        return Macro(self._stream.argument(), ((),) * count, default)

    def _new_command(self, token: Token) -> None:
        self._stream.accept("*")
        name, macro = source(self._stream.argument()).strip("{}"), self._signature()
        if token.text != r"\providecommand" or name not in self.macros:
            self._define(name, macro)

    def _document_command(self, token: Token) -> None:
        """Only for required arguments, after at most one optional argument with a default."""
        name, kinds, body = (self._stream.argument() for _ in range(3))
        if found := re.fullmatch(
            r"(?:O\{([^{}]*)\})?(m*)", re.sub(r"[ +](?=[mO])", "", source(kinds))
        ):
            default = None if found[1] is None else tokenize(found[1])
            count = len(found[2]) + (default is not None)
            self._define(source(name), Macro(body, ((),) * count, default))
        else:
            self.macros.pop(source(name), None)

    def _new_environment(self, token: Token) -> None:
        self._stream.accept("*")
        name = source(self._stream.argument())
        self._define(rf"\begin{{{name}}}", self._signature())
        self._define(rf"\end{{{name}}}", Macro(self._stream.argument()))

    def _def(self, token: Token) -> None:
        name = source(self._stream.argument())
        self._stream.peek()
        pieces: list[list[str]] = [[]]
        words = iter(self._stream.until("{"))
        for word in words:
            if word.text == "#":
                next(words, None)
                pieces.append([])
            else:
                pieces[-1].append(word.text)
        body = self._stream.until("}")
        if token.text in (r"\edef", r"\xdef"):
            body = [new for old in body for new in self._frozen(old)]
        macro = Macro(body, tuple(map(tuple, pieces[1:])), prefix=tuple(pieces[0]))
        self._define(name, macro, token.text in (r"\gdef", r"\xdef"))

    def _frozen(self, token: Token) -> list[Token]:
        macro = self.macros.get(token.text)
        body = macro.body if macro and not macro.delimiters else [token]
        self._spend(len(body))
        return body

    def _let(self, token: Token) -> None:
        name = source(self._stream.argument())
        self._stream.accept("=")
        if not self._stream.peek():
            return
        other = self._stream.take()
        if other.text in self._switches:
            self._switches[name] = self._switches[other.text]
        elif other.text in (r"\relax", r"\undefined"):
            self.macros.pop(name, None)
        else:  # the mark keeps the old meaning, whatever the other name comes to mean
            self._define(name, self.macros.get(other.text) or Macro([other], prefix=("\0",)))

    def _operator(self, token: Token) -> None:
        self._stream.accept("*")
        name = source(self._stream.argument())
        self._define(
            name, Macro([*tokenize(r"\operatorname{"), *self._stream.argument(), Token("}")])
        )

    def _paired(self, token: Token) -> None:
        argument, framed = self._stream.argument, token.text.endswith("XPP")
        name, general = source(argument()), framed or token.text.endswith("X")
        count = _count(self._stream.optional()) if general else 1
        before, left, right = argument() if framed else [], argument(), argument()
        after, inside = argument() if framed else [], argument() if general else tokenize(" #1")
        body = [*before, Token(r"\left"), *left, *inside, Token(r"\right"), *right, *after]
        self._define(name, Macro(body, ((),) * count, starred=True))

    # Conditionals.

    def _new_if(self, token: Token) -> None:
        self._switches[source(self._stream.argument())] = False

    def _if_next(self, token: Token) -> None:
        wanted, then, otherwise = (self._stream.argument() for _ in range(3))
        is_next = self._stream.peek() == source(wanted).replace(r"\bgroup", "{")
        self._stream.push(then if is_next else otherwise, 1)

    def _set_switch(self, text: str) -> bool:
        name = r"\if" + text[1:].removesuffix("true").removesuffix("false")
        if name in self._switches:
            self._switches[name] = text.endswith("true")
        return name in self._switches

    def _skip_branch(self) -> None:
        depth = 0
        while self._stream:
            text = self._stream.take().text
            if not depth and text in (r"\fi", r"\else"):
                return
            depth += (text in self._switches or text in _PRIMITIVE_TESTS) - (text == r"\fi")

    # Use.

    def _spend(self, count: int) -> None:
        self._spent += count + 1
        self._spent_on_this += count + 1
        if self._spent_on_this > MOST_EXPANDED or self._is_exhausted():
            raise _Endless

    def _call(self, macro: Macro, token: Token, depth: int) -> None:
        if depth > DEEPEST_MACRO:
            self._fault(token, f"{token.text} calls itself; mend the macro")
            self.macros = {name: each for name, each in self.macros.items() if each is not macro}
            self._stream.push([token], depth)
            return
        if macro.prefix == ("\0",) and macro.body[0].text in self.macros:
            self._stream.push([token.saying(macro.body[0].text + " ")], depth)
            return
        for text in macro.prefix:
            self._stream.accept(text)
        if macro.starred:
            self._stream.accept("*")
            self._stream.optional()
        arguments: dict[str, list[Token]] = {}
        for number, end in enumerate(macro.delimiters, 1):
            if number == 1 and macro.default is not None:
                given = self._stream.optional()
                arguments["1"] = macro.default if given is None else given
            else:
                arguments[str(number)] = self._stream.argument(*end)
        result: list[Token] = []
        words = iter(macro.body)
        for word in words:
            text = next(words, word).text if word.text == "#" else word.text
            found = arguments.get(text) if word.text == "#" else None
            self._spend(len(found or ()))
            result += [token.saying(text)] if found is None else found
        self._stream.push(result, depth + 1)

    def _environment(self, token: Token, depth: int) -> list[Token]:
        name = source(self._stream.argument())
        self._group(token.text == r"\begin")
        if macro := self.macros.get(f"{token.text}{{{name}}}"):
            self._call(macro, token, depth)
            return []
        if token.text == r"\end" and name == "document":
            self._stream.end_file()
        return [token.saying(f"{token.text}{{{name}}}")]

    # Files.

    def _input(self, token: Token) -> None:
        files, folder = self._stream.files, self.inputs.folder
        imported = token.text in _IMPORTS
        self._stream.accept("*")
        inner = self._spelled(self._stream.argument()) if imported else ""
        name = self._spelled(self._stream.file_name())
        name = f"{inner.rstrip('/')}/{name}" if inner else name
        bases = (*files[-1].bases, files[-1].path.parent) if files else ()
        path = self.inputs.find([name + ".tex", name], bases)
        if not (path and folder):
            self._stream.push([self.inputs.missing(token, name, bases)])
        elif any(folder.identity(path) == folder.identity(file.path) for file in files):
            self._fault(token, f"{name} includes itself; remove the {token.text}")
        else:
            moves = imported or token.text in _SUBFILES
            self._open(token, name, path, (*[path.parent] * moves, *files[-1].bases))

    def _spelled(self, name: list[Token]) -> str:
        return source(new for old in name for new in self._frozen(old))

    def _use_package(self, token: Token) -> None:
        self._stream.optional()
        suffix = ".cls" if token.text == r"\documentclass" else ".sty"
        bases = self._stream.files[-1].bases if self._stream.files else ()
        for each in reversed(self._spelled(self._stream.argument()).split(",")):
            path = self.inputs.find([name := each.strip() + suffix], bases)
            if (path or Path(name)) in self._packages:
                continue
            self._packages.add(path or Path(name))
            if name in PACKAGES:
                self._stream.open(OpenFile(Path(name), bases, suffix), tokenize(PACKAGES[name]))
            elif path:
                self._open(token, name, path, bases)
            elif self.inputs.leads_outside(name, bases):
                self._stream.push([self.inputs.missing(token, name, bases)])

    def _open(self, token: Token, name: str, path: Path, bases: tuple[Path, ...]) -> None:
        assert self.inputs.folder
        try:
            text = self.inputs.folder.read(path)
        except InputError as error:
            self._stream.push([self.inputs.missing(token, name, bases, str(error))])
        else:
            self._stream.open(OpenFile(path, bases, path.suffix), self.inputs.tokens(path, text))


def _count(option: list[Token] | None) -> int:
    """Of a macro's arguments."""
    text = source(option or [])
    return int(text) if text in set("123456789") else 0
