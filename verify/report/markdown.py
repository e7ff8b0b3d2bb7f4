"""A report as Markdown with $ mathematics."""

from __future__ import annotations

import re

from verify.files import MARK
from verify.report.document import Document, Field, Formula, Table
from verify.tex.typesetting import typesettable

_BREAK = "\n\n"


def render(document: Document) -> str:
    blocks = [f"<!-- {MARK} -->", f"# {_text(document.title)}", _text(document.introduction)]
    blocks.append(_table(document.counts))
    for section in document.sections:
        blocks += [f"## {_text(section.title)}", _text(section.introduction)]
        for finding in section.findings:
            blocks.append(f"###{'#' * finding.nested} {_text(finding.title)}")
            blocks += [*map(_field, finding.fields), _table(finding.table)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _table(table: Table) -> str:
    if not table:
        return ""
    heading, *rows = (f"| {' | '.join(map(_text, row))} |" for row in table)
    return "\n".join([heading, "|---" + "|--:" * (len(table[0]) - 1) + "|", *rows])


def _field(field: Field) -> str:
    parts = (
        _formula(p, field.display) if isinstance(p, Formula) else _text(p) for p in field.parts
    )
    text = "".join(parts)
    return f"**{_text(field.name)}:**{' ' * (not text.startswith(_BREAK))}{text}"


def _formula(formula: Formula, display: bool) -> str:
    source = typesettable(formula.source)
    if source is None:
        return _BREAK * display + _text(formula.source)
    # On the line of its dollar signs, a leading - or > cannot start a list or a quotation.
    return f"{_BREAK}$${source}$$" if display else f"${source}$"


def _text(text: str) -> str:
    plain = "".join(char if char.isprintable() else " " for char in text)
    escaped = re.sub(r"([\\`*_\[\]#|$~])", r"\\\1", plain)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
