"""What commands print: results on standard output, and notes on standard error."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

import click

from sojourn.tables import Rows, csv_table, latex_table, text_table


def show_json(record: dict[str, Any]) -> None:
    click.echo(json.dumps(record, indent=2))


def show_table(rows: Rows, style: str, notes: Iterable[str]) -> None:
    click.echo({"text": text_table, "csv": csv_table, "latex": latex_table}[style](rows))
    for note in dict.fromkeys(notes):
        click.echo(f"note: {note}", err=True)
