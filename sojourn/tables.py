"""Rows of strings as aligned text, CSV or LaTeX."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]


def text_table(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def csv_table(rows: Rows) -> str:
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(rows)
    return output.getvalue().rstrip("\n")


def latex_table(rows: Rows, booktabs: bool = False) -> str:
    """`rows` are LaTeX already; the first is the heading."""
    heading, *body = (" & ".join(row) + r" \\" for row in rows)
    lines = [heading, r"\hline", *body]
    if booktabs:
        lines = [r"\toprule", heading, r"\midrule", *body, r"\bottomrule"]
    columns = "l" * len(rows[0])
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *lines, r"\end{tabular}"])
