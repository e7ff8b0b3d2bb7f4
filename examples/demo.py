"""`make demo`: check a paper, derive a closed form, and compute numbers, all from a shell."""

import shlex
from contextlib import chdir
from pathlib import Path

import click

from sojourn.cli import run

MD1 = r"'\frac{(1-\lambda)s}{s-\lambda+\lambda e^{-s}}'"
TOUR = {
    "Check your paper: this draft has two slips": ["check draft.tex"],
    "Derive a closed form from your transform: the wait in M/D/1": [
        f"derive tail-constant --lst {MD1}",
        f"derive variance --lst {MD1} --format latex",
    ],
    "Compute numbers whose every digit is right": [
        rf"eval sf --at 1 --at 100 --digits 30 --lst {MD1} --let '\lambda=1/2'",
        "eval ps sojourn quantile --at 0.99 --at 0.999999 --load 0.9 --service 'exp(1)' --size 2",
    ],
}

if __name__ == "__main__":
    with chdir(Path(__file__).parent):
        for number, (title, lines) in enumerate(TOUR.items(), 1):
            click.secho(f"\n{number}. {title}\n{'=' * (len(title) + 3)}", bold=True)
            for line in lines:
                click.secho(f"\n$ sojourn {line}", fg="cyan")
                if (status := run(shlex.split(line))) > line.startswith("check"):
                    raise SystemExit(status)  # only the check may give 1, for its slips
    click.echo("\nNext: `. .venv/bin/activate`, then `sojourn --help`, or docs/tutorial.md.")
