"""A report as Markdown with $ mathematics."""

from __future__ import annotations

import re

from verify.files import MARK
from verify.report.document import Document, Field, Formula
from verify.report.formulas import typesettable


def render(document: Document) -> str:
    blocks = [f"<!-- {MARK} -->", f"# {_text(document.title)}", _text(document.introduction)]
    if document.counts:
        heading, *rows = (f"| {' | '.join(map(_text, row))} |" for row in document.counts)
        rule = "|---" + "|--:" * (len(document.counts[0]) - 1) + "|"
        blocks.append("\n".join([heading, rule, *rows]))
    for section in document.sections:
        blocks += [f"## {_text(section.title)}", _text(section.introduction)]
        for finding in section.findings:
            blocks += [f"### {_text(finding.title)}", *map(_field, finding.fields)]
        if section.others:
            blocks.append("### The other statements")
            blocks.append("\n".join(f"- **{v}:** {_text(places)}" for v, places in section.others))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _field(field: Field) -> str:
    parts = (
        _formula(p, field.display) if isinstance(p, Formula) else _text(p) for p in field.parts
    )
    return f"**{_text(field.name)}:**" + ("\n\n" if field.display else " ") + "".join(parts)


def _formula(formula: Formula, display: bool) -> str:
    source = typesettable(formula.source)
    if source is None:
        return _text(formula.source)
    # On the line of its dollar signs, a leading - or > cannot start a list or a quotation.
    return f"$${source}$$" if display else f"${source}$"


def _text(text: str) -> str:
    plain = "".join(char if char.isprintable() else " " for char in text)
    escaped = re.sub(r"([\\`*_\[\]#|$~])", r"\\\1", plain)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
