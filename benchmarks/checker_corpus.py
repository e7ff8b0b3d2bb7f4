"""Measure the checker on any folder of LaTeX: `python -m benchmarks.checker_corpus FOLDER`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from benchmarks.checker_slips import Slip, rounds, sides, slips, with_slips
from derivations.errors import InputError
from verify.articles.article import Article
from verify.deciding.claim import SECONDS, Settings
from verify.manuscript import Manuscript, read_manuscript
from verify.outcome import Outcome
from verify.running import settle
from verify.tex.documents import documents
from verify.tex.folders import Folder
from verify.triage import is_flag, triage
from verify.workers import _stop_idle

_NEAR = 12  # lines, from a link to the next one of its chain
_GROUPS = ("without context", "with context")


def manuscripts(path: Path) -> Iterator[Manuscript]:
    """Each document in the folder, with the files that it includes."""
    seen: set[str | None] = set()
    for file in [each.path for each in documents(Folder(path))] if path.is_dir() else [path]:
        if str(file) not in seen:
            try:
                paper = read_manuscript(file, path if path.is_dir() else None)
            except InputError as error:
                click.echo(f"refused: {error}", err=True)
                continue
            seen.update(token.file for token in paper.tokens)
            yield paper


def checked(
    paper: Manuscript, settings: Settings, workers: int, planted: Sequence[Slip] = ()
) -> list[Outcome]:
    """With slips, only the links that have one are decided."""
    article = Article(paper._replace(tokens=with_slips(paper.tokens, planted)), [], [], settings)
    entries = [
        entry
        for entry in article.entries
        if not planted or any(_has(entry.outcome, slip) for slip in planted)
    ]
    settle(entries, workers)
    return article.outcomes()


def _has(link: Outcome, slip: Slip) -> bool:
    near = link.file == slip.link.file and 0 <= (link.line or 0) - (slip.link.line or 0) <= _NEAR
    return near and slip.side in sides(link.statement)


def fate(slip: Slip, outcomes: Sequence[Outcome]) -> tuple[str, Outcome]:
    """A slip is found if its own link is flagged, or the next one, which starts with it."""
    links = [each for each in outcomes if _has(each, slip)]
    own = [o for o in links if o.line == slip.link.line and sides(o.statement)[1] == slip.side]
    if own and own[0].holds:
        return "still hold", own[0]
    flags = list(filter(is_flag, links))
    unlisted = Outcome("skipped", reason="not listed", file=slip.link.file, line=slip.link.line)
    return ("found", flags[0]) if flags else ("missed", (*own, unlisted)[0])


def _cpu_seconds() -> float:
    _stop_idle()  # a worker's time counts once it has ended
    return sum(os.times()[:4])


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole}" + f" ({part / (whole or 1):.1%})" * bool(whole)


def _show(heading: str, outcome: Outcome) -> None:
    click.echo(f"{heading} {outcome.file}, {outcome}\n")


def _row(name: str, count: Counter[str]) -> str:
    cells = [name, _share(count["firm"], count["links"]), count["refuted"], count["suspect"]]
    speed = f"{60_000 * count['links'] / max(count['ms'], 1):.0f}"
    return "| " + " | ".join(map(str, [*cells, speed])) + " |"


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--plant", default=1, help="Plant a slip in every Nth firm link; 0 for none.")
@click.option("--missed", is_flag=True, help="List the planted slips that were missed.")
@click.option("--seconds", default=float(SECONDS), help="CPU time for each link.")
@click.option("--workers", default=1, help="Processes to use.")
def main(paths: Sequence[Path], plant: int, missed: bool, seconds: float, workers: int) -> None:
    """List the flags, and count the firm verdicts and the planted slips that are found."""
    settings, counts = Settings(seconds=seconds), {}
    fates: Counter[tuple[bool, str]] = Counter()
    for paper in (paper for path in paths for paper in manuscripts(path)):
        start = _cpu_seconds()
        outcomes = checked(paper, settings, workers)
        groups = triage(outcomes)
        counts[paper.name] = Counter(
            links=groups.links,
            firm=groups.firm,
            refuted=len(groups.refuted),
            suspect=len(groups.suspects),
            ms=round(1000 * (_cpu_seconds() - start)),
        )
        for flag in (*groups.refuted, *groups.suspects):
            _show("FLAG", flag)
        for group in rounds(slips(paper.tokens, outcomes)[::plant] if plant else []):
            after = checked(paper, settings, workers, group)
            for slip in group:
                what, link = fate(slip, after)
                fates[bool(slip.link.uses), what] += 1
                if what == "still hold" or (missed and what == "missed"):
                    _show(f"PLANTED, {what.upper()}; was {slip.link.statement}\n", link)
    click.echo(
        "| Document | Firm links | Refuted | Suspect | Links a CPU minute |\n" + "|---" * 5 + "|"
    )
    for name, count in (*counts.items(), ("All", sum(counts.values(), Counter()))):
        click.echo(_row(name, count))
    for uses, group_name in enumerate(_GROUPS) if plant else ():
        own = {what: fates[bool(uses), what] for what in ("found", "missed", "still hold")}
        shares = (f"{what} {_share(count, sum(own.values()))}" for what, count in own.items())
        click.echo(f"Slips planted in links {group_name}: {', '.join(shares)}")


if __name__ == "__main__":
    main()
