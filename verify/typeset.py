"""Trees as LaTeX that the reader reads back, and that needs amsmath alone."""

from __future__ import annotations

from verify.tex.tokens import joined
from verify.tree import ALWAYS, LIMITS, ONE, Node, filled

_SUM, _OPERATOR, _PRODUCT, _POWER, _ATOM = range(5)
_STANDARD = set("exp log sin cos tan cot sec csc sinh cosh tanh coth arcsin arccos arctan".split())
_FORMS = {
    "sqrt": r"\sqrt{#}",
    "root": r"\sqrt[#]{#}",
    "abs": r"\left|#\right|",
    "floor": r"\lfloor #\rfloor",
    "ceil": r"\lceil #\rceil",
    "binomial": r"\binom{#}{#}",
    "gamma": r"\Gamma(#)",
    "uppergamma": r"\Gamma(#, #)",
    "beta": "B(#, #)",
    "zeta": r"\zeta(#)",
    "besseli": "I_{#}(#)",
    "besselj": "J_{#}(#)",
    "besselk": "K_{#}(#)",
    "expint": "E_{#}(#)",
    "hyp0f1": "{}_0F_1(; #; #)",
    "hyp1f1": "{}_1F_1(#; #; #)",
    "hyp2f1": "{}_2F_1(#, #; #; #)",
    "indicator": r"\mathbf{1}\{#\}",
    "positive": "(#)^+",
    "transpose": r"(#)^\top",
}
_ARROWS = {"lim": r"\to", "lim+": r"\downarrow", "lim-": r"\uparrow"}


def latex(node: Node) -> str:
    return _typeset(node)[0]


def _at_least(node: Node, level: int) -> str:
    text, own = _typeset(node)
    if own >= level:
        return text
    return rf"\left({text}\right)" if r"\frac" in text or r"\sum" in text else f"({text})"


def _typeset(node: Node) -> tuple[str, int]:
    op, args, data = node
    match op:
        case "number":
            top, _, bottom = data.partition("/")
            if "e" in data.lower():
                return r"{} \cdot 10^{{{}}}".format(*data.lower().split("e")), _PRODUCT
            return (rf"\frac{{{top}}}{{{bottom}}}", _PRODUCT) if bottom else (data, _ATOM)
        case "symbol" | "constant":
            return data, _POWER if "^" in data or "'" in data else _ATOM
        case "add":
            terms = [latex(a) if a.op == "neg" else "+" + _at_least(a, _OPERATOR) for a in args]
            rest = "".join(f" {term[0]} {term[1:]}" for term in terms[1:])
            return terms[0].removeprefix("+") + rest, _SUM
        case "neg":
            return "-" + _at_least(args[0], _OPERATOR), _SUM
        case "mul":
            return _product(args)
        case "div":
            return rf"\frac{{{latex(args[0])}}}{{{latex(args[1])}}}", _PRODUCT
        case "pow":
            return f"{_at_least(args[0], _ATOM)}^{{{latex(args[1])}}}", _POWER
        case "function":
            return _function(data, args)
        case "call":
            raised = data.endswith("}") and "^" in data
            return filled(data, map(latex, args)), _POWER if raised else _ATOM
        case "prime":
            order = latex(args[1])
            marks = "'" * int(order) if order in ("1", "2", "3") else f"^{{({order})}}"
            cut = data.rindex("#") - (2 if data.endswith("}") else 1)
            return data[:cut] + marks + filled(data[cut:], [latex(args[0])]), _ATOM
        case "relation":
            return f"{latex(args[0])} {data} {latex(args[1])}", _SUM
        case "and" | "or":
            return (", " if op == "and" else r" \text{ or } ").join(map(latex, args)), _SUM
        case "not":
            return f"{_at_least(args[0], _ATOM)}^c", _POWER
        case "inverse":
            return rf"\mathcal{{L}}^{{-1}}[{latex(args[0])}]({latex(args[1])})", _ATOM
        case "dots":
            return r"\cdots", _ATOM
        case "mean":
            return _mean(node), _ATOM
        case "whole" | "complex":
            return rf"{latex(args[0])} \in \mathbb{{{'Z' if op == 'whole' else 'C'}}}", _SUM
        case "cases":
            rows = (
                f"{latex(value)} & " + (r"\text{otherwise}" if when == ALWAYS else latex(when))
                for value, when in zip(args[::2], args[1::2], strict=True)
            )
            return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}", _PRODUCT
        case "matrix":
            rows = (" & ".join(map(latex, args[i : i + data])) for i in range(0, len(args), data))
            return r"\begin{pmatrix} " + r" \\ ".join(rows) + r" \end{pmatrix}", _ATOM
        case "quantity" | "foreign":
            return data.latex([latex(arg) for arg in args]), _PRODUCT
    return _binder(node)


def _mean(node: Node) -> str:
    operand, given, under = node.args
    inside = ", ".join(map(latex, operand.args if node.data == "Cov" else [operand]))
    inside += rf" \mid {latex(given)}" if given != ALWAYS else ""
    head = rf"\mathbb{{{node.data}}}" if len(node.data) == 1 else rf"\operatorname{{{node.data}}}"
    head += f"_{latex(under)}" if under != ALWAYS else ""
    return f"{head}[{inside}]" if node.data == "E" else f"{head}({inside})"


def _product(factors: tuple[Node, ...]) -> tuple[str, int]:
    text = ""
    for position, factor in enumerate(factors, 1):
        piece = _at_least(factor, _OPERATOR if position == len(factors) else _PRODUCT)
        mixed = text[-1:].isdigit() and piece.startswith(r"\frac")
        text += (r" \cdot " if piece[0].isdigit() or mixed else " ") * bool(text) + piece
    return text, min(_PRODUCT, max(_OPERATOR, _typeset(factors[-1])[1]))


def _function(name: str, args: tuple[Node, ...]) -> tuple[str, int]:
    if name == "factorial":
        return _at_least(args[0], _ATOM) + "!", _POWER
    if name in _FORMS:
        level = _POWER if name in ("positive", "transpose") else _ATOM
        return filled(_FORMS[name], map(latex, args)), level
    known = name in _STANDARD or name in ("min", "max", "det")
    head = "\\" + name if known else rf"\operatorname{{{name}}}"
    return f"{head}({', '.join(map(latex, args))})", _POWER


def _binder(node: Node) -> tuple[str, int]:
    op, (inner, *rest), name = node
    body, ends = _at_least(inner, _OPERATOR), [latex(arg) for arg in rest]
    if op in ("sum", "prod"):
        return rf"\{op}_{{{name}={ends[0]}}}^{{{ends[1]}}} {body}", _OPERATOR
    if op == "int":
        return rf"\int_{{{ends[0]}}}^{{{ends[1]}}} {body} \,d{name}", _OPERATOR
    if op in LIMITS:
        return rf"\lim_{{{name} {_ARROWS[op]} {ends[0]}}} {body}", _OPERATOR
    if op == "at":
        return rf"\left. {latex(inner)} \right|_{{{name}={ends[0]}}}", _PRODUCT
    if op == "diff":
        power = "" if rest[0] == ONE else f"^{{{ends[0]}}}"
        return rf"\frac{{d{power}}}{{{joined(['d', name])}{power}}} {body}", _OPERATOR
    if op == "table":
        return f"({latex(inner)})_{{{','.join(name)}={ends[0]}}}^{{{ends[1]}}}", _POWER
    head = {"root": r"\operatorname{root}", "argmin": r"\arg\min", "argmax": r"\arg\max"}
    command = head.get(op, "\\" + op)
    return rf"{command}_{{{name} \in [{ends[0]}, {ends[1]}]}} {body}", _OPERATOR
