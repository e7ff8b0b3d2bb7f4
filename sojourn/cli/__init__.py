"""The `sojourn` command. Subcommands load on use, and every failure ends in one line."""

from __future__ import annotations

import os
import sys
import warnings
from importlib import import_module

import click

from derivations.errors import SojournError, unknown_name
from sojourn import __version__
from sojourn.registry import COMMANDS

_VERBOSE = click.Option(
    ["--verbose"],
    is_flag=True,
    expose_value=False,
    callback=lambda context, _, given: given and context.ensure_object(set).add("verbose"),
    help="After a refusal, give the reasons behind it.",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise unknown_name("command", cmd_name, COMMANDS)
        command: click.Command = import_module(f"sojourn.cli.{COMMANDS[cmd_name][0]}").command
        if _VERBOSE not in command.params:
            command.params.append(_VERBOSE)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, about) for name, (_, about) in COMMANDS.items()])


@click.group(
    cls=_LazyGroup,
    params=[_VERBOSE],
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="sojourn")
@click.pass_context
def cli(context: click.Context) -> None:
    """Closed forms, certified numbers and checked algebra for the tails of queues.

    \b
    Example:
      sojourn eval ps sojourn sf --at 100 --arrival-rate 0.9 --service 'exp(1)' --size 2
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def run(arguments: list[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    flags: set[str] = set()
    reasons: list[str] = []
    try:
        return int(cli.main(arguments, prog_name="sojourn", standalone_mode=False, obj=flags) or 0)
    except SojournError as error:
        message, status, reasons = str(error), error.exit_status, getattr(error, "__notes__", [])
    except click.ClickException as error:
        message, status = f"{error.format_message().rstrip('.')}; see --help", 2
    except click.Abort:
        message, status = "interrupted", 130
    click.echo(f"sojourn: {' '.join(message.split())}", err=True)
    for reason in reasons * ("verbose" in flags):
        click.echo(f"  {' '.join(reason.split())}", err=True)
    return status


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console must not choke on a Greek letter
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: click.echo(f"note: {message}", err=True)
    try:
        sys.exit(run())
    except Exception as error:
        if os.environ.get("SOJOURN_TRACEBACK"):
            raise
        fault = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        remedy = "please report this input, with the output under SOJOURN_TRACEBACK=1"
        click.echo(f"sojourn: internal error ({fault}); {remedy}", err=True)
        sys.exit(3)
