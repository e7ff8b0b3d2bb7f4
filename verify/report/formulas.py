"""Which of a user's formulas may be typeset. The others are shown as text, so none can act."""

from __future__ import annotations

import re

from derivations.names import greek_command

_LONGEST, _DEEPEST = 3000, 24
_PLAIN = set(
    r"""alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi
    pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta
    Lambda Xi Pi Sigma Upsilon Phi Psi Omega ell infty partial nabla prime top ast star cdot
    times div pm mp circ otimes oplus wedge vee cap cup setminus le leq ge geq leqslant geqslant
    ne neq approx sim simeq equiv propto ll gg in notin subset subseteq to rightarrow
    longrightarrow Rightarrow mapsto uparrow downarrow nearrow searrow iff forall exists mid
    dots ldots cdots vdots ddots colon quad qquad , ; : ! % # displaystyle textstyle bmod""".split()
) | {" "}
_OPERATORS = set(
    """sum prod int iint oint lim limsup liminf sup inf max min arg det exp log ln sin cos tan cot
    sec csc sinh cosh tanh coth arcsin arccos arctan Pr gcd""".split()
)
_FENCES = set("{ } | langle rangle lfloor rfloor lceil rceil lvert rvert lVert rVert vert".split())
_SIZED = {size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")}
_ARGUMENTS = {
    **dict.fromkeys("frac dfrac tfrac binom dbinom tbinom overset underset stackrel".split(), 2),
    **dict.fromkeys(
        """sqrt hat widehat tilde widetilde bar overline underline dot ddot vec check mathrm mathbf
        mathbb mathcal mathsf mathit mathfrak boldsymbol operatorname""".split(),
        1,
    ),
}
_TEXT = {"text", "textrm", "textit", "textbf", "mbox"}
_ENVIRONMENTS = {"cases", "matrix", "pmatrix", "bmatrix", "vmatrix"}
_CHARACTERS = set("+-=<>/*()[]|.,;:!?")
_RESPELLED = {
    "≤": r"\le ", "≥": r"\ge ", "≠": r"\ne ", "∞": r"\infty ", "−": "-", "·": r"\cdot ",
    "×": r"\times ", "→": r"\to ", "∈": r"\in ", "~": r"\ ", r"\lt": "<", r"\gt": ">",
    r"\coloneqq": ":=", r"\bm": r"\boldsymbol", r"\mathbbm": r"\mathbf",
}  # fmt: skip
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)


class _NotPlainMathematics(Exception):
    pass


def typesettable(source: str) -> str | None:
    """`source` as one line that amsmath and amssymb are sure to accept, or None."""
    if len(source) > _LONGEST:
        return None
    tokens = _TOKEN.findall("".join(map(_respelled, _TOKEN.findall(" ".join(source.split())))))
    try:
        return _Reader(tokens).formula() or None
    except _NotPlainMathematics:
        return None


def _respelled(token: str) -> str:
    if re.fullmatch(r"[α-ωΑ-Ω]", token):
        return greek_command(token) + " "
    return _RESPELLED.get(token, token)


class _Reader:
    """Follows TeX's rules for a formula, and writes it again with every argument in braces."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens, self._depth = tokens[::-1], 0

    def formula(self) -> str:
        return self._until("")

    def _peek(self) -> str:
        while self._tokens and self._tokens[-1] == " ":
            self._tokens.pop()
        return self._tokens[-1] if self._tokens else ""

    def _next(self) -> str:
        _require(self._peek())
        return self._tokens.pop()

    def _until(self, closer: str, in_table: bool = False) -> str:
        parts = []
        while (token := self._peek()) != closer:
            if in_table and token in ("&", "\\\\"):
                parts.append(f" {self._next()} " + "{}" * (self._peek() in ("[", "*")))
            else:
                parts.append(("{}" if token in ("^", "_", "'") else self._atom()) + self._scripts())
        if closer:
            self._next()
        return "".join(parts).strip(" ") + " " * ("".join(parts).rstrip(" ").endswith("\\"))

    def _scripts(self) -> str:
        scripts: dict[str, str] = {}
        primes = ""
        while (token := self._peek()) in ("^", "_", "'"):
            self._next()
            _require(token not in scripts)
            if token == "'":
                primes += r"\prime "
            else:
                scripts[token] = self._argument()
        if primes:
            scripts["^"] = f"{{{primes}{scripts.get('^', '')}}}"
        return "".join(mark + script for mark, script in scripts.items())

    def _argument(self) -> str:
        return self._atom() if self._peek() == "{" else f"{{{self._atom()}}}"

    def _atom(self) -> str:
        self._depth += 1
        _require(self._depth < _DEEPEST)
        token = self._next()
        if token == "{":
            atom = f"{{{self._until('}')}}}"
        elif token.startswith("\\"):
            atom = self._command(token[1:])
        else:
            _require(token.isascii() and (token.isalnum() or token in _CHARACTERS))
            # With the spaces, Markdown sees no tag and no link in a formula.
            atom = {"<": " < ", "]": "] "}.get(token, token)
        self._depth -= 1
        return atom

    def _command(self, name: str) -> str:
        if name in _OPERATORS:
            placed = self._next() + " " if self._peek() in (r"\limits", r"\nolimits") else ""
            return f"\\{name} {placed}"
        if name in _PLAIN or name in _FENCES:
            return f"\\{name}" + " " * name.isalpha()
        if name in _SIZED:
            return f"\\{name}{self._fence()}"
        if name == "left":
            opening, inside = self._fence(), self._until(r"\right")
            return rf"\left{opening}{inside}\right{self._fence()}"
        if name in _TEXT:
            return rf"\text{{{self._words()}}}"
        if name == "begin":
            kind = self._words()
            _require(kind in _ENVIRONMENTS)
            inside = self._until(r"\end", in_table=True)
            most = 1 if kind == "cases" else 9
            _require(
                self._words() == kind and all(r.count("&") <= most for r in inside.split("\\\\"))
            )
            return rf"\begin{{{kind}}}{inside}\end{{{kind}}}"
        _require(name in _ARGUMENTS)
        degree = ""
        if name == "sqrt" and self._peek() == "[":
            self._next()
            degree = f"[{{{self._until(']')}}}]"
        arguments = "".join(self._argument() for _ in range(_ARGUMENTS[name]))
        if name == "mathbb" and not arguments[1:-1].isupper():  # that font has capitals only
            name = "mathbf"
        return f"\\{name}{degree}{arguments}"

    def _fence(self) -> str:
        token = self._next()
        _require(token in set("()[]|./") or (token[0] == "\\" and token[1:] in _FENCES))
        return token + " "

    def _words(self) -> str:
        _require(self._next() == "{")
        words = ""
        while self._tokens and self._tokens[-1] != "}":
            words += self._tokens.pop()
        _require(self._tokens and re.fullmatch(r"[A-Za-z0-9 .,:;()'/+=-]*", words))
        self._next()
        return words


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainMathematics
