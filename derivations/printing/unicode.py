"""Formulas on one line for a terminal: Greek letters, raised powers, and no * or **."""

from __future__ import annotations

import re
import unicodedata

import sympy as sp
from sympy.printing.precedence import PRECEDENCE

from derivations.printing.order import product, threshold
from derivations.printing.text import TextPrinter
from derivations.records import Label
from derivations.special import in_standard_functions

_RAISED = str.maketrans("0123456789-+nkj", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ⁿᵏʲ")
_LOWERED = str.maketrans("0123456789nkj", "₀₁₂₃₄₅₆₇₈₉ₙₖⱼ")
_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lam"): letter
    for letter in "αβγδεζηθικλμνξπρστφχψω"
}
_GREEK |= {name.title(): letter.upper() for name, letter in _GREEK.items() if letter in "γδθξπσφψω"}
_GREEK["Lambda"] = "Λ"
_SIGNS = {"<=": "≤", ">=": "≥", "->": "→", "!=": "≠", "-": "−", "*": ""}
_BESSEL = {sp.besseli: "I", sp.besselk: "K", sp.besselj: "J", sp.expint: "E"}
_NAMES = {
    sp.gamma: "Γ",
    sp.uppergamma: "Γ",
    sp.lowergamma: "γ",
    sp.KroneckerDelta: "δ",
    sp.polygamma: "ψ",
}


def _lowered(index: str) -> str:
    if re.fullmatch(r"\d+|[nkj]", index):
        return index.translate(_LOWERED)
    return f"_{index}" if index.isalnum() else f"_({index})"


def _name(name: str) -> str:
    """λ₁ for lam1, and ρ_τ for rho_tau."""
    match = re.fullmatch(r"([A-Za-z]+?)(bar|tilde|hat)?(\d*)(?:_(\w+))?", name)
    if match is None:
        return name
    stem, accent, digits, index = match.groups("")
    mark = {"bar": "\u0304", "tilde": "\u0303", "hat": "\u0302", "": ""}[accent]
    indices = [_lowered(_GREEK.get(part, part)) for part in (digits, index) if part]
    return _GREEK.get(stem, stem) + mark + ",".join(indices)


def _words(text: str) -> str:
    """A label, or anything else in plain text that has no fractions."""
    text = re.sub(r"\*\*(\d+)", lambda power: power[1].translate(_RAISED), text).replace("**", "^")
    text = re.sub(r"[A-Za-z]\w*", lambda word: "∞" if word[0] == "oo" else _name(word[0]), text)
    return re.sub(r"<=|>=|->|!=|-|\*", lambda sign: _SIGNS[sign[0]], text)


class UnicodePrinter(TextPrinter):
    printmethod = "_unicode"

    def emptyPrinter(self, expr: sp.Basic) -> str:
        return str(expr)

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return _name(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "π"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "e"

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "i"

    def _print_Infinity(self, expr: sp.Expr) -> str:
        return "∞"

    def _print_NegativeInfinity(self, expr: sp.Expr) -> str:
        return "-∞"

    def _enclosed(self, expr: sp.Expr) -> str:
        """In brackets unless it is a name, a whole number or a call."""
        is_call = isinstance(expr, sp.Function) and expr.func is not sp.factorial
        is_whole = expr.is_Atom and (not expr.is_Rational or (expr.is_Integer and expr >= 0))
        return str(self._print(expr)) if is_call or is_whole else f"({self._print(expr)})"

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        if expr.exp.is_Rational and expr.exp < 0:
            return self._print_Mul(expr)
        if expr.exp == sp.S.Half:
            return f"√{self._enclosed(expr.base)}"
        if re.fullmatch(r"\d+|[nkj]", power := self._print(expr.exp)):
            return self._enclosed(expr.base) + str(power.translate(_RAISED))
        return f"{self._enclosed(expr.base)}^{self._enclosed(expr.exp)}"

    def _row(self, factors: list[sp.Expr]) -> str:
        """Side by side, with a dot wherever two might be read as one."""
        text, is_tight = "", True
        for place, factor in enumerate(factors, 1):
            source = self.parenthesize(factor, PRECEDENCE["Add"])
            if isinstance(factor, sp.Sum | sp.Integral | sp.Product) and place < len(factors):
                source = f"({source})"
            is_letter = re.fullmatch(r"[^\W\d][⁰¹²³⁴-⁹₀-₉]*", source) is not None
            touches = is_tight and (is_letter or source[0] == "(") and not text.endswith("O")
            text += source if touches or not text else f"·{source}"
            is_sum = (factor.base if factor.is_Pow and factor.exp.is_Integer else factor).is_Add
            is_tight = is_letter or is_sum or factor.is_Integer
        return text or "1"

    def _print_Mul(self, expr: sp.Expr) -> str:
        if not expr.is_commutative:
            return "·".join(self.parenthesize(f, PRECEDENCE["Mul"], True) for f in expr.args)
        is_negative, above, below, after = product(expr)
        if not below:
            return "-" * is_negative + self._row(above + after)
        bottom = self._row(below) if len(below) == 1 else f"({self._row(below)})"
        if any(isinstance(factor, sp.Sum | sp.Integral) for factor in after):
            return f"{'-' * is_negative}{self._row(above)}/{bottom} · {self._row(after)}"
        return f"{'-' * is_negative}{self._row(above + after)}/{bottom}"

    def _print_Function(self, expr: sp.Expr) -> str:
        if expr.func in _BESSEL:
            order, argument = map(self._print, expr.args)
            return f"{_BESSEL[expr.func]}{_lowered(order)}({argument})"
        name = _NAMES.get(expr.func) or _name(expr.func.__name__)
        return f"{name}({self.stringify(expr.args, ', ')})"

    def _print_factorial(self, expr: sp.Expr) -> str:
        return f"{self._enclosed(expr.args[0])}!"

    def _print_floor(self, expr: sp.Expr) -> str:
        return f"⌊{self._print(expr.args[0])}⌋"

    def _print_ceiling(self, expr: sp.Expr) -> str:
        return f"⌈{self._print(expr.args[0])}⌉"

    def _print_Heaviside(self, expr: sp.Expr) -> str:
        return f"1{{{self._print(threshold(expr))}}}"

    def _print_hyper(self, expr: sp.Expr) -> str:
        above, below = (self.stringify(side, ", ") for side in expr.args[:2])
        shape = f"{len(expr.ap)}F{len(expr.bq)}".translate(_LOWERED)
        return f"{shape}({above}; {below}; {self._print(expr.argument)})"

    def _print_Piecewise(self, expr: sp.Expr) -> str:
        cases = (
            f"{self._print(value)} "
            + ("otherwise" if case is sp.true else f"if {self._print(case)}")
            for value, case in expr.args
        )
        return f"{{ {';  '.join(cases)} }}"

    def _print_Relational(self, expr: sp.Rel) -> str:
        sign = "=" if expr.rel_op == "==" else _SIGNS.get(expr.rel_op, expr.rel_op)
        return f"{self._print(expr.lhs)} {sign} {self._print(expr.rhs)}"

    def _body(self, expr: sp.Expr) -> str:
        return str(self.parenthesize(expr, PRECEDENCE["Add"]))

    def _over(self, sign: str, expr: sp.Sum | sp.Product) -> str:
        ranges = (map(self._print, limits) for limits in reversed(expr.limits))
        return "".join("{}[{} = {}…{}] ".format(sign, *r) for r in ranges) + self._body(
            expr.function
        )

    def _print_Sum(self, expr: sp.Sum) -> str:
        return self._over("Σ", expr)

    def _print_Product(self, expr: sp.Product) -> str:
        return self._over("Π", expr)

    def _print_SumOverRoots(self, expr: sp.Expr) -> str:
        polynomial, term, root = expr.args
        return f"Σ[{self._print(root)}: {self._print(polynomial)} = 0] {self._body(term)}"

    def _print_Integral(self, expr: sp.Integral) -> str:
        signs = (f"∫[{self.stringify(limits[1:], '…')}] " for limits in reversed(expr.limits))
        steps = (f" d{self._print(limits[0])}" for limits in expr.limits)
        return "".join([*signs, self._body(expr.function), *steps])

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        slopes = (
            f"(d/d{self._print(v)})" + ("" if n == 1 else f"^{self._enclosed(n)}")
            for v, n in expr.variable_count
        )
        return f"{''.join(slopes)}[{self._print(expr.expr)}]"

    def _print_Subs(self, expr: sp.Subs) -> str:
        places = (
            sp.Eq(*pair, evaluate=False) for pair in zip(expr.variables, expr.point, strict=True)
        )
        return f"({self._print(expr.expr)} at {self.stringify(places, ', ')})"

    def _print_InverseLaplaceTransform(self, expr: sp.Expr) -> str:
        transform, variable, time = map(self._print, expr.args[:3])
        return f"L⁻¹[{transform}]({variable} → {time})"

    def _print_mean_net_input(self, expr: sp.Expr) -> str:
        return str(expr)


def pretty(formula: Label | sp.Basic) -> str:
    if isinstance(formula, Label):
        return _words(formula.text)
    return str(UnicodePrinter().doprint(in_standard_functions(formula))).replace("-", "−")
