"""A report as a LaTeX document for pdflatex."""

from __future__ import annotations

from derivations.printing.latex_math import escape
from verify.files import MARK
from verify.report.document import Document, Field, Formula, Table
from verify.tex.typesetting import typesettable

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath,amssymb,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{3pt}
\raggedright
% A formula a little too wide is shrunk; a much wider one is broken at its operators.
\newsavebox{\formulabox}
\newcommand{\formula}[1]{\sbox{\formulabox}{$\displaystyle #1$}\par\nopagebreak
  \ifdim\wd\formulabox>1.7\linewidth $\displaystyle #1$%
  \else\ifdim\wd\formulabox>\linewidth \resizebox{\linewidth}{!}{\usebox{\formulabox}}%
  \else\centerline{\usebox{\formulabox}}\fi\fi\par}
\begin{document}"""
_MOST_ROWS = 40
_WIDEST_BOX = 1200  # characters; TeX cannot measure a box of several metres


def render(document: Document) -> str:
    blocks = [
        f"% {MARK}\n{_PREAMBLE}",
        rf"{{\LARGE {escape(document.title)}\par}}\medskip",
        escape(document.introduction),
        _table(document.counts),
    ]
    for section in document.sections:
        blocks += [rf"\section*{{{escape(section.title)}}}", escape(section.introduction)]
        for finding in section.findings:
            level = "subsubsection" if finding.nested else "subsection"
            blocks.append(rf"\{level}*{{{escape(finding.title)}}}")
            blocks += [*map(_field, finding.fields), _table(finding.table)]
    return "\n\n".join([*filter(None, blocks), r"\end{document}"]) + "\n"


def _table(table: Table) -> str:
    """In pieces that fit a page, each with the heading."""
    if not table:
        return ""
    heading, *rows = ("{}" + " & ".join(map(escape, row)) + r" \\" for row in table)
    begin = rf"\centerline{{\footnotesize\begin{{tabular}}{{l{'r' * (len(table[0]) - 1)}}}"
    pieces = (rows[start : start + _MOST_ROWS] for start in range(0, len(rows), _MOST_ROWS))
    return "\n".join(
        "\n".join(
            [r"\nopagebreak\medskip", begin, heading, r"\hline", *piece, r"\end{tabular}}\medskip"]
        )
        for piece in pieces
    )


def _field(field: Field) -> str:
    parts = (
        _formula(p, field.display) if isinstance(p, Formula) else _text(p) for p in field.parts
    )
    return rf"\textit{{{escape(field.name)}:}} {''.join(parts)}"


def _formula(formula: Formula, display: bool) -> str:
    source = typesettable(formula.source)
    if source is None:
        return rf"\texttt{{{escape(formula.source[:3000])}}}"
    return rf"\formula{{{source}}}" if display and len(source) < _WIDEST_BOX else f"${source}$"


def _text(text: str) -> str:
    return " " * text.startswith(" ") + escape(text[:3000]) + " " * text.endswith(" ")
