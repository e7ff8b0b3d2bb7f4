"""Single formulas and plain sentences as LaTeX that needs amsmath alone."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

import sympy as sp
from sympy.printing.latex import LatexPrinter

from derivations.names import greek_command
from derivations.printing.order import common_denominator, product, reading_order, threshold
from derivations.records import Label
from derivations.special import in_standard_functions

_ESCAPES = {
    **{char: "\\" + char for char in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "§": r"\S{}",
}
_MATH = {
    **{char: char for char in "<>|"},
    **dict(zip("−×·±′≤≥≠≈→∞∈∫∂∑√⊗", (
        "-", r"\times", r"\cdot", r"\pm", "{}'", r"\le", r"\ge", r"\ne", r"\approx", r"\to",
        r"\infty", r"\in", r"\int", r"\partial", r"\sum", r"\surd", r"\otimes",
    ), strict=True)),
}  # fmt: skip
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_ACCENTS = {"\u0301": "'", "\u0300": "`", "\u0303": "~", "\u0308": '"', "\u0302": "^"}


class PaperPrinter(LatexPrinter):
    """sympy's LaTeX, closer to what an author would type."""

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return reading_order(super()._as_ordered_terms(expr, order))

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = re.sub(r"^lam(?![a-z])", "lambda", expr.name)
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([_^][A-Za-z0-9,]+)*", name):
            return rf"\text{{{escape(name)}}}"
        if twice := re.fullmatch(r"([A-Za-z]+)(\d+)_(\w+)", name):  # as a class's second moment
            name = "{}_{},{}".format(*twice.groups())
        source = str(super()._print_Symbol(sp.Symbol(name), style))
        return re.sub(r"_\{([A-Za-z]{3,})\}", r"_{\\mathrm{\1}}", source)

    _print_Dummy = _print_Symbol

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        if (below := common_denominator(expr)) > 1:
            return rf"\frac{{{self._print(expr * below)}}}{{{below}}}"
        return str(super()._print_Add(expr, order))

    def _slashed(self, expr: sp.Expr) -> str:
        """With a slash for each fraction, where a stacked one would be too small to read."""
        if expr.is_Add and common_denominator(expr) == 1:
            return " + ".join(map(self._slashed, self._as_ordered_terms(expr))).replace("+ -", "-")
        is_negative, above, below, after = product(expr)
        top, bottom = (self._row(side, True) for side in (above + after, below))
        bottom = rf"\left({bottom}\right)" if len(below) > 1 else bottom
        return "- " * is_negative + (f"{top}/{bottom}" if below else top)

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        return str(self._do_exponent(f"e^{{{self._slashed(expr.args[0])}}}", exp))

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, power = expr.args
        if power == sp.S.Half and base.is_Mul and not base.has(sp.Add):
            return rf"\sqrt{{{self._slashed(base)}}}"
        if power.is_Rational and power > 0 and power.q > 1 and power != sp.S.Half:
            shown = (
                self._print(base)
                if base.is_Symbol or base.is_Integer or base is sp.pi
                else rf"\left({self._print(base)}\right)"
            )
            return f"{shown}^{{{power}}}"
        return str(super()._print_Pow(expr))

    def _print_hyper(self, expr: sp.hyper, exp: str | None = None) -> str:
        above, below = (", ".join(map(self._print, side)) for side in (expr.ap, expr.bq))
        inside = f"{above}; {below}; {self._print(expr.argument)}"
        call = rf"{{}}_{{{len(expr.ap)}}}F_{{{len(expr.bq)}}}\left({inside}\right)"
        return str(self._do_exponent(call, exp))

    def _print_Heaviside(self, expr: sp.Heaviside, exp: str | None = None) -> str:
        """As an indicator: θ has other meanings here."""
        if expr.args[1] != 1:
            return str(super()._print_Heaviside(expr, exp))
        return rf"\mathbf{{1}}_{{\{{{self._print(threshold(expr))}\}}}}"

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> str:
        if exp is None and isinstance(expr, sp.sin | sp.cos | sp.sinh | sp.cosh | sp.tan | sp.tanh):
            argument = self._print(expr.args[0])
            if argument.startswith(r"\frac") and not expr.args[0].is_Add:
                return rf"\{expr.func.__name__}{argument}"
        return str(super()._print_Function(expr, exp))

    def _print_Mul(self, expr: sp.Expr) -> str:
        if not expr.is_commutative or any(factor.is_Number for factor in expr.args[1:]):
            return str(super()._print_Mul(expr))
        is_negative, above, below, after = product(expr)
        if not below:
            return "- " * is_negative + self._row(above + after, True)
        fraction = rf"\frac{{{self._row(above)}}}{{{self._row(below)}}}"
        return "- " * is_negative + (f"{fraction} {self._row(after)}" if after else fraction)

    def _row(self, factors: list[sp.Expr], is_enclosed: bool = False) -> str:
        """Factors side by side. A lone sum needs no brackets above or below a line."""
        text = ""
        for place, factor in enumerate(factors, 1):
            source, is_last = self._print(factor), place == len(factors)
            is_open = isinstance(factor, sp.Sum | sp.Product | sp.Derivative) and not is_last
            if is_open or (factor.is_Add and (is_enclosed or len(factors) > 1)):
                source = rf"\left({source}\right)"
            text += (r" \cdot " if source[0].isdigit() else " ") * bool(text) + source
        return text or "1"


@lru_cache(maxsize=1024)
def tex(formula: Label | sp.Basic) -> str:
    if isinstance(formula, Label):
        return formula.latex
    source = str(PaperPrinter().doprint(in_standard_functions(formula)))
    # Plain brackets do for anything flat, and leave the source readable.
    return re.sub(
        r"\\left\(((?:(?!\\left|\\frac|\\int|\\sum|\\begin).)*?)\s*\\right\)", r"(\1)", source
    )


def escape(text: str) -> str:
    """`text` as LaTeX text. Nothing in it can act as a command."""
    clusters = re.findall(r".[\u0300-\u036f]*", " ".join(text.split()))
    return "".join(map(_escaped, clusters)).replace("$$", " ")


def _escaped(cluster: str) -> str:
    char = cluster[0]
    if char in _GREEK:
        command = greek_command(char)
        return rf"$\tilde{command}$" if "\u0303" in cluster else f"${command}$"
    if char in _MATH:
        return f"${_MATH[char]}$"
    if char in _ESCAPES:
        return _ESCAPES[char] + ("{}" if char == "$" else "")
    kind, folded = unicodedata.decomposition(char), unicodedata.normalize("NFKD", cluster)
    if kind.startswith(("<sub>", "<super>")) and (
        (folded.isalnum() and folded.isascii()) or folded == "−"
    ):
        return f"${{}}{'_' if kind.startswith('<sub>') else '^'}{{{folded.replace('−', '-')}}}$"
    if len(folded) == 2 and folded[0].isascii() and folded[0].isalpha() and folded[1] in _ACCENTS:
        return f"\\{_ACCENTS[folded[1]]}{{{folded[0]}}}"
    return char if char.isascii() and char.isprintable() else f"[U+{ord(char):04X}]"
