"""A report as a LaTeX document for pdflatex."""

from __future__ import annotations

from derivations.printing.latex_math import escape
from verify.files import MARK
from verify.report.document import Document, Field, Formula
from verify.report.formulas import typesettable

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
_WIDEST_BOX = 1200  # characters; TeX cannot measure a box of several metres


def render(document: Document) -> str:
    blocks = [
        f"% {MARK}\n{_PREAMBLE}",
        rf"{{\LARGE {escape(document.title)}\par}}\medskip",
        escape(document.introduction),
        _table(document.counts) if document.counts else "",
    ]
    for section in document.sections:
        blocks += [rf"\section*{{{escape(section.title)}}}", escape(section.introduction)]
        for finding in section.findings:
            blocks += [rf"\subsubsection*{{{escape(finding.title)}}}", *map(_field, finding.fields)]
        if section.others:
            blocks.append(r"\subsubsection*{The other statements}")
            blocks += [rf"\textit{{{v}:}} {escape(places)}" for v, places in section.others]
    return "\n\n".join([*filter(None, blocks), r"\end{document}"]) + "\n"


def _table(counts: list[list[str]]) -> str:
    heading, *rows = ("{}" + " & ".join(map(escape, row)) + r" \\" for row in counts)
    columns = "l" + "r" * (len(counts[0]) - 1)
    table = [rf"\begin{{tabular}}{{{columns}}}", heading, r"\hline", *rows, r"\end{tabular}"]
    return "\n".join([r"\begin{center}\footnotesize", *table, r"\end{center}"])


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
