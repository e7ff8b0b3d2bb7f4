"""Which of a user's formulas may be typeset. The others are shown as text, so none can act."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable
from functools import partial

from derivations.names import greek_command

_LONGEST, _DEEPEST = 3000, 24
_PLAIN = set(
    r"""alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi
    pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta
    Lambda Xi Pi Sigma Upsilon Phi Psi Omega ell infty partial nabla prime top ast star cdot
    times div pm mp circ otimes oplus wedge vee cap cup setminus le leq ge geq leqslant geqslant
    ne neq approx sim simeq equiv propto ll gg in notin subset subseteq to rightarrow
    longrightarrow Rightarrow mapsto uparrow downarrow nearrow searrow iff forall exists mid
    dots ldots cdots vdots ddots colon quad qquad , ; : ! % # displaystyle textstyle bmod
    intercal prec succ preceq succeq perp therefore because emptyset varnothing supset supseteq
    leftarrow gets Leftarrow leftrightarrow Leftrightarrow Longrightarrow Longleftrightarrow
    implies twoheadrightarrow rightsquigarrow asymp cong doteq triangleq lesssim gtrsim neg land
    lor bullet dagger odot backslash parallel nmid hbar imath Re Im square triangle not dotsb
    dotsc""".split()
) | {" "}
_OPERATORS = set(
    """sum prod int iint oint lim limsup liminf sup inf max min arg det exp log ln sin cos tan cot
    sec csc sinh cosh tanh coth arcsin arccos arctan Pr gcd bigcup bigcap bigvee bigwedge bigoplus
    bigotimes iiint dim ker deg lg""".split()
)
_FENCES = set(
    "{ } | langle rangle lfloor rfloor lceil rceil lvert rvert lVert rVert vert Vert".split()
)
_SIZED = {size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")}
_ARGUMENTS = {
    **dict.fromkeys("frac dfrac tfrac binom dbinom tbinom overset underset stackrel".split(), 2),
    **dict.fromkeys(
        """sqrt hat widehat tilde widetilde bar overline underline dot ddot vec check mathrm mathbf
        mathbb mathcal mathsf mathit mathfrak boldsymbol operatorname underbrace overbrace
        xrightarrow overrightarrow acute breve mathtt pmod""".split(),
        1,
    ),
}
_TEXT = set("text textrm textit textbf textsf texttt textsc textnormal emph mbox hbox".split())
_INFIX = {r"\over": r"\frac", r"\choose": r"\binom"}
_SWITCHES = {r"\rm": r"\mathrm", r"\bf": r"\mathbf", r"\cal": r"\mathcal", r"\it": r"\mathit"}
_UNSEEN = set("label tag hspace vspace phantom vphantom hphantom color textcolor".split())
_ENVIRONMENTS = {
    **{kind: kind for kind in ("cases", "matrix", "pmatrix", "bmatrix", "vmatrix")},
    **dict.fromkeys(("array", "aligned", "split", "gathered", "smallmatrix"), "matrix"),
    "dcases": "cases",
}
_CHARACTERS = set("+-=<>/*()[]|.,;:!?")
_RESPELLED = {
    "≤": r"\le ", "≥": r"\ge ", "≠": r"\ne ", "∞": r"\infty ", "−": "-", "·": r"\cdot ",
    "×": r"\times ", "→": r"\to ", "∈": r"\in ", "~": r"\ ", r"\lt": "<", r"\gt": ">",
    r"\coloneqq": ":=", r"\bm": r"\boldsymbol", r"\mathbbm": r"\mathbf",
    r"\mathds": r"\mathbb", r"\mathscr": r"\mathcal", r"\lbrace": r"\{", r"\rbrace": r"\}",
    r"\lbrack": "[", r"\rbrack": "]", r"\cr": "\\\\", r"\cfrac": r"\dfrac", "\\": " ",
    **dict.fromkeys(
        r"""\smash \boxed \ensuremath \mathop \mathrel \mathbin \mathord \mathclap \lefteqn \middle
        \strut \nonumber \notag \scriptstyle \allowbreak \hfill \relax""".split(), " "
    ),
}  # fmt: skip
_WORDS = re.compile(r"[A-Za-z0-9 .,:;()'/+=-]")
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)


class _NotPlainMathematics(Exception):
    pass


def typesettable(source: str) -> str | None:
    """`source` as one line that amsmath and amssymb are sure to accept, or None."""
    if len(source) > _LONGEST:
        return None
    tokens = _TOKEN.findall("".join(map(_respelled, _TOKEN.findall(" ".join(source.split())))))
    # A link that is cut from a longer line may have lost the partner of a \left.
    for attempt in (tokens, [token for token in tokens if token not in (r"\left", r"\right")]):
        with contextlib.suppress(_NotPlainMathematics):
            return _Reader(attempt).formula() or None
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
            elif token in ("&", "\\\\", r"\limits", r"\nolimits"):
                parts.append(r"\ " * (self._next() == "\\\\"))
            elif token in _INFIX or token in _SWITCHES:
                self._next()
                if token in _INFIX:
                    parts = [f"{_INFIX[token]}{{{''.join(parts)}}}"]
                rest = self._nested(partial(self._until, closer))
                return f"{''.join(parts)}{_SWITCHES.get(token, '')}{{{rest}}}"
            else:
                parts.append(("{}" if token in ("^", "_", "'") else self._atom()) + self._scripts())
        if closer:
            self._next()
        return "".join(parts).strip(" ") + " " * ("".join(parts).rstrip(" ").endswith("\\"))

    def _scripts(self) -> str:
        scripts: dict[str, str] = {}
        primes = ""
        while (token := self._peek()) in ("^", "_", "'") and token not in scripts:
            self._next()
            if token == "'":
                primes += r"\prime "
            else:
                scripts[token] = self._argument()
        if primes:
            scripts["^"] = f"{{{primes}{scripts.get('^', '')}}}"
        return "".join(mark + script for mark, script in scripts.items())

    def _argument(self) -> str:
        return self._atom() if self._peek() == "{" else f"{{{self._atom()}}}"

    def _nested(self, read: Callable[[], str]) -> str:
        self._depth += 1
        _require(self._depth < _DEEPEST)
        text = read()
        self._depth -= 1
        return text

    def _atom(self) -> str:
        token = self._next()
        if token == "{":
            return f"{{{self._nested(partial(self._until, '}'))}}}"
        if token.startswith("\\"):
            return self._nested(partial(self._command, token[1:]))
        _require(token.isascii() and (token.isalnum() or token in _CHARACTERS))
        # With the spaces, Markdown sees no tag and no link in a formula.
        return {"<": " < ", "]": "] "}.get(token, token)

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
            return self._text()
        if name in _UNSEEN:
            self._argument()
            return "{}"
        if name == "begin":
            return self._environment()
        if name in ("substack", "pmatrix", "matrix", "cases"):  # plain TeX's tables
            _require(self._next() == "{")
            return _table(_ENVIRONMENTS.get(name, "matrix"), self._until("}", in_table=True))
        if name not in _ARGUMENTS:  # a macro that the paper does not define is shown by its name
            _require(name.isalpha() and name.isascii() and name not in ("end", "right"))
            return rf"{{\backslash \mathtt{{{name}}}\,}}"
        if name == "operatorname" and self._peek() == "*":
            self._next()
        degree = ""
        if name in ("sqrt", "xrightarrow") and self._peek() == "[":
            self._next()
            degree = f"[{{{self._until(']')}}}]"
        arguments = "".join(self._argument() for _ in range(_ARGUMENTS[name]))
        if name == "mathbb" and not arguments[1:-1].isupper():  # that font has capitals only
            name = "mathbf"
        return f"\\{name}{degree}{arguments}"

    def _environment(self) -> str:
        kind = self._name()
        _require(kind in _ENVIRONMENTS)
        depth = int(kind == "array" and self._next() == "{")
        while depth:  # the layout of the columns
            depth += {"{": 1, "}": -1}.get(self._next(), 0)
        inside = self._until(r"\end", in_table=True)
        _require(self._name() == kind)
        return _table(_ENVIRONMENTS[kind], inside)

    def _text(self) -> str:
        """Words, and the formulas between them."""
        _require(self._next() == "{")
        pieces = []
        while True:
            words = ""
            while self._tokens and _WORDS.fullmatch(self._tokens[-1]):
                words += self._tokens.pop()
            pieces.append(rf"\text{{{words}}}" * bool(words))
            if self._peek() == "}":
                self._next()
                return "".join(pieces) or "{}"
            if self._peek() in ("$", r"\("):
                closer = "$" if self._next() == "$" else r"\)"
                pieces.append(f"{{{self._until(closer)}}}")
            else:
                pieces.append(f"{{{self._atom()}}}")

    def _fence(self) -> str:
        token = self._next()
        _require(token in set("()[]|./") or (token[0] == "\\" and token[1:] in _FENCES))
        return token + " "

    def _name(self) -> str:
        _require(self._next() == "{")
        words = ""
        while self._tokens and self._tokens[-1] != "}":
            words += self._tokens.pop()
        _require(self._tokens)
        self._next()
        return words


def _table(kind: str, inside: str) -> str:
    most = 1 if kind == "cases" else 9
    _require(all(row.count("&") <= most for row in inside.split("\\\\")))
    return rf"\begin{{{kind}}}{inside}\end{{{kind}}}"


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainMathematics
