"""Outcomes as a report in Markdown, LaTeX or HTML."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from derivations.errors import InputError
from verify.files import MARK, check_output, replace_file
from verify.outcome import Outcome
from verify.report import latex, markdown, page
from verify.report.contents import document_of

_RENDERERS = {".md": markdown, ".tex": latex, ".html": page, ".htm": page}


def check_report_path(path: str | Path) -> None:
    """Refuse, before any work, a report that cannot be written or would replace a user's file."""
    if Path(path).suffix.lower() not in _RENDERERS:
        raise InputError(f"cannot tell the format of {path}; end it in .md, .tex or .html")
    check_output(Path(path), MARK.encode(), within=60)


def write_report(path: str | Path, outcomes: Iterable[Outcome], title: str = "Findings") -> None:
    """Write .md, .tex or .html. An earlier report is replaced, and any other file is left alone."""
    check_report_path(path)
    renderer = _RENDERERS[Path(path).suffix.lower()]
    text = renderer.render(document_of(outcomes, title))
    replace_file(Path(path), text.encode("utf-8", "replace"))
