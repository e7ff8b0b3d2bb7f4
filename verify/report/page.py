"""A report as one HTML page. Formulas are MathML, so it needs no script and no network."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import escape, unescape
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from verify.files import MARK
from verify.report.document import Document, Field, Finding, Formula, Table
from verify.tex.typesetting import typesettable

_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.1em; }
math[displaystyle] { margin: .25em 0; }
table { border-collapse: collapse; }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #8885; }
th:first-child, td:first-child { text-align: left; }
article { border-left: 4px solid #8888; margin: 1.2em 0; padding: 0 1em; break-inside: avoid; }
article.nested { margin-left: 2em; }
article.refuted { border-color: #d0452f; }
article.suspect { border-color: #b8860b; }
article.proved, article.confirmed { border-color: #3a8f4d; }
summary { cursor: pointer; margin: .6em 0; }
summary h2 { display: inline; font-size: 1.2em; }
h3 { margin: .3em 0; font-size: 1.05em; overflow-wrap: anywhere; }
dl { display: grid; grid-template-columns: 11em minmax(0, 1fr); gap: .2em 1em; margin: 0; }
dt { opacity: .7; align-self: center; }
dd { margin: 0; overflow: auto hidden; overflow-wrap: anywhere; }
@media (max-width: 40rem) { dl { grid-template-columns: minmax(0, 1fr); } }
</style>"""
_SIGNS = set("+−=<>≤≥≈")
_FENCES = set("()[]{}|⟨⟩⌊⌋⌈⌉‖/")


def render(document: Document) -> str:
    title = escape(document.title)
    lines = [
        f'<!DOCTYPE html>\n<!-- {MARK} -->\n<html lang="en">',
        f"<head>\n{_HEAD}\n<title>{title}</title>\n</head>\n<body>\n<h1>{title}</h1>",
        f"<p>{escape(document.introduction)}</p>",
        _table(document.counts, [section.title for section in document.sections]),
    ]
    for number, section in enumerate(document.sections):
        heading = f'<h2 id="source-{number}">{escape(section.title)}</h2>'
        lines.append(f"<details><summary>{heading}</summary>" if section.folded else heading)
        lines += [f"<p>{escape(section.introduction)}</p>"] * bool(section.introduction)
        lines += map(_finding, section.findings)
        lines += ["</details>"] * section.folded
    return "\n".join([*lines, "</body>\n</html>\n"])


def _table(table: Table, sections: Sequence[str] = ()) -> str:
    """A row that is named as one of the `sections` links to it."""
    if not table:
        return ""
    rows = ["".join(f"<th>{escape(cell)}</th>" for cell in table[0])]
    for name, *cells in table[1:]:
        first = escape(name)
        if name in sections:
            first = f'<a href="#source-{sections.index(name)}">{first}</a>'
        rows.append("".join(f"<td>{cell}</td>" for cell in (first, *map(escape, cells))))
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _finding(finding: Finding) -> str:
    fields = "\n".join(map(_field, finding.fields))
    body = f"<h3>{escape(finding.title)}</h3><dl>\n{fields}\n</dl>{_table(finding.table)}"
    return f'<article class="{finding.verdict}{" nested" * finding.nested}">{body}</article>'


def _field(field: Field) -> str:
    parts = (
        _formula(p, field.display) if isinstance(p, Formula) else escape(p) for p in field.parts
    )
    return f"<dt>{escape(field.name)}</dt><dd>{('<br>' * field.display).join(parts)}</dd>"


def _formula(formula: Formula, display: bool) -> str:
    if source := typesettable(formula.source):
        # Chromium has no mathvariant, and the converter leaves no space after a function's name.
        source = re.sub(r"\\operatorname(?![a-z])", r"\\,\\mathrm", source)
        source = re.sub(
            r"(\\(?:sinh?|cosh?|tanh?|coth?|log|ln|arctan) )(?![_^(])", r"\\,\1\\,", source
        )
        source = re.sub(r"(\\(?:lim|limsup|liminf|sup|inf|max|min) )(?=_)", r"\1\\limits ", source)
        source = re.sub(r"(\\(?:sum|prod) )(?=_)", r"\1\\limits ", source) if display else source
        source = re.sub(r"\\begin\{([pbv])matrix\}(.*?)\\end\{\1matrix\}", _fenced, source)
        try:
            (row,) = convert_to_element(source)
            style = ' displaystyle="true"' * display
            return "<wbr>".join(f"<math{style}>{piece}</math>" for piece in _pieces(row))
        except Exception:  # the converter has no common base class for its errors
            pass
    return f"<code>{escape(formula.source)}</code>"


def _fenced(matrix: re.Match[str]) -> str:
    """The converter does not mark a matrix's own brackets as ones that stretch."""
    left, right = {"p": ("(", ")"), "b": ("[", "]"), "v": ("|", "|")}[matrix[1]]
    return rf"\left{left}\begin{{matrix}}{matrix[2]}\end{{matrix}}\right{right}"


def _pieces(row: Element) -> list[str]:
    """The formula cut before its outermost signs, because browsers do not break MathML."""
    pieces, after_sign, depth = [""], True, 0
    for element in row:
        text = unescape(element.text or "")
        is_sign = element.tag == "mo" and text in _SIGNS
        inside = unescape("".join(element.itertext()))
        depth += inside.count("(") - inside.count(")")
        if is_sign and not after_sign and depth <= 0:
            pieces.append("<mi></mi>")  # keeps the sign's spacing that of a binary one
        elif is_sign and after_sign:
            element.set("form", "prefix")
        pieces[-1] += _markup(element)
        after_sign = is_sign or text in tuple("([")
    return pieces


def _markup(element: Element) -> str:
    """The converter's own serializer would let markup in a formula's text through."""
    text = unescape(element.text or "")
    attributes = {k: v for k, v in element.attrib.items() if k not in ("xmlns", "href", "style")}
    if element.tag == "mo" and text in _FENCES:  # in TeX only sized ones stretch
        attributes.setdefault("stretchy", "true" if "minsize" in attributes else "false")
        attributes |= {"lspace": "0", "rspace": "0"}
    listed = "".join(f' {name}="{escape(value)}"' for name, value in attributes.items())
    inside = escape(text) + "".join(map(_markup, element))
    return f"<{element.tag}{listed}>{inside}</{element.tag}>"
