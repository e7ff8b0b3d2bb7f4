"""`check`, `check_file` and `audit`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from derivations.errors import InputError, quoted, unknown_name
from derivations.exact import exact_integer, exact_real
from verify.claim_files import Printed, read_claim_file
from verify.deciding.claim import SECONDS, Settings
from verify.entries import Entry
from verify.outcome import Outcome, Outcomes
from verify.running import Progress, entries_of, outcomes_of, settle
from verify.stated import Notation
from verify.triage import is_flag

if TYPE_CHECKING:
    import sympy as sp

Statement: TypeAlias = "str | sp.Basic | tuple[sp.Expr, sp.Expr] | dict[sp.Symbol, sp.Expr]"
PAPERS = Path(__file__).parent / "papers"
CROSS_CHECKS = "cross-checks"
_MOST_WORKERS = 256


def check(
    claim: Statement | Iterable[Statement],
    *,
    let: Statement | Iterable[Statement] | None = (),
    assume: Statement | Iterable[Statement] | None = (),
    seconds: float = SECONDS,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Outcomes:
    r"""Decide a claim, or a list of them: one outcome for each link of each chain.

    A claim is LaTeX, a sympy relation, or a pair of sympy expressions that should be equal. `let`
    holds definitions, as LaTeX or as a dict from sympy symbols; `assume` holds conditions. A symbol
    with no assumption is a positive real. `seconds` limits the CPU time of each link.

    >>> check(r"\frac{\rho}{1-\rho} = \frac{\lambda}{\mu-\lambda}", let=r"\rho = \lambda/\mu").holds
    True
    """
    settings, notation = _settings(seconds), Notation()
    is_pair = isinstance(claim, tuple) and len(claim) == 2 and not any(map(_is_claim, claim))
    claims = [claim] if is_pair else _listed(claim)
    lets, assumptions = [let] if isinstance(let, dict) else _listed(let), _listed(assume)
    notation.let([text for text in lets if isinstance(text, str)])
    notation.assume([text for text in assumptions if isinstance(text, str)])
    if not all(isinstance(each, str) for each in (*lets, *assumptions, *claims)):
        from verify import symbolic  # LaTeX has no use for sympy

    for each in lets:
        if not isinstance(each, str):
            symbolic.define(notation, each)
    for each in assumptions:
        if not isinstance(each, str):
            symbolic.assume(notation, each)
    entries = []
    for each in claims:
        if isinstance(each, str):
            entries += notation.claim(each, settings)
        else:
            entries.append(symbolic.entry(notation, each, settings))
    settle(entries, _workers(workers), progress)
    return Outcomes(entry.outcome for entry in entries)


def check_file(
    path: str | os.PathLike[str],
    *,
    let: str | Iterable[str] = (),
    assume: str | Iterable[str] = (),
    root: str | os.PathLike[str] | None = None,
    seconds: float = SECONDS,
    workers: int | None = None,
    progress: Progress | None = None,
    on_flag: Callable[[Outcome], None] | None = None,
) -> Outcomes:
    """Check a LaTeX or Markdown article, or a TOML claim file.

    An article may be a file, a folder, or a .zip or .tar.gz archive. It may include files from its
    own folder, or from the wider folder `root`. `let` and `assume` hold throughout an article.
    `progress` is called with the number of claims decided so far and the number in all, and
    `on_flag` with each refuted or suspect link of an article as soon as it is found.
    """
    file, settings = _path(path, "path"), _settings(seconds)
    lets, assumptions = _latex_only(let), _latex_only(assume)
    if file.suffix.lower() == ".toml":
        if lets or assumptions:
            raise InputError("a claim file has its own let and assume; put them there")
        statements = read_claim_file(file, settings.seconds)
        settle(entries_of(statements), _workers(workers), progress)
        return Outcomes(outcomes_of(statements))
    from verify.articles.article import Article
    from verify.manuscript import read_manuscript

    paper = read_manuscript(file, None if root is None else _path(root, "root"))
    article = Article(paper, lets, assumptions, settings)
    if paper.macros.faults and not any(entry.claim for entry in article.entries):
        raise InputError(str(paper.macros.faults[0]))
    if on_flag:
        progress = _watching(article.entries, on_flag, progress)
    settle(article.entries, _workers(workers), progress)
    return Outcomes([*article.outcomes(), *paper.left_out()])


def _watching(
    entries: Sequence[Entry], on_flag: Callable[[Outcome], None], progress: Progress | None
) -> Progress:
    """`progress`, which also passes on the flags among the entries that have been decided."""
    waiting = [(entry, entry.outcome) for entry in reversed(entries) if entry.claim]

    def watch(done: int, total: int) -> None:
        if progress:
            progress(done, total)
        # Claims are started in order, so only the first few that wait can have finished.
        for index in reversed(range(len(waiting))[-_MOST_WORKERS:]):
            entry, before = waiting[index]
            if entry.outcome is not before:
                del waiting[index]
                if is_flag(entry.outcome):
                    on_flag(entry.outcome)

    return watch


def papers() -> list[str]:
    """The names that `audit` takes."""
    return [*sorted({file.parent.name for file in PAPERS.glob("*/*.toml")}), CROSS_CHECKS]


def audit(*names: str, workers: int | None = None, progress: Progress | None = None) -> Outcomes:
    """Check the printed statements of the papers named, or of all, and cross-check the evaluators.

    A name may be cut short, as in "egorova". Each outcome carries its recorded verdict.
    """
    chosen = list(dict.fromkeys(map(_paper, names))) or papers()
    statements: list[Printed] = []
    for paper in chosen:
        for file in sorted((PAPERS / paper).glob("*.toml")):
            statements += (found := read_claim_file(file))
            for entry in entries_of(found):
                entry.outcome = replace(entry.outcome, paper=paper, file=f"{paper}/{file.name}")
    checks: Sequence[Callable[[], Outcome]] = ()
    if CROSS_CHECKS in chosen:
        from verify.crosschecks import cross_checks

        checks = cross_checks()
    crossed = settle(entries_of(statements), _workers(workers), progress, checks)
    return Outcomes(
        [*outcomes_of(statements), *(replace(o, paper=o.paper or CROSS_CHECKS) for o in crossed)]
    )


def _paper(name: str) -> str:
    wanted = str(name).lower().removesuffix(".md")
    found = [paper for paper in papers() if paper.startswith(wanted)]
    if len(found) > 1 and wanted not in found:
        raise InputError(f"{quoted(name)} may be {' or '.join(found)}; name one")
    if not found:
        raise unknown_name("paper", name, papers())
    return found[0]


def _path(value: object, name: str) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise InputError(f"the {name} must be the name of a file or folder, not {quoted(value)}")
    return Path(value)


def _is_claim(value: object) -> bool:
    return isinstance(value, str | tuple) or getattr(value, "is_Relational", False)


def _listed(value: Statement | Iterable[Statement] | None) -> list[Statement]:
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | dict):
        return list(value)
    return [] if value is None else [value]


def _latex_only(value: str | Iterable[str]) -> list[str]:
    given = _listed(value)
    texts = [text for text in given if isinstance(text, str)]
    if len(texts) < len(given):
        raise InputError("with a file, let and assume must be LaTeX")
    return texts


def _settings(seconds: float | str) -> Settings:
    if not 0 < exact_real(seconds, "seconds") <= 3600:
        raise InputError("seconds must be above 0 and at most 3600")
    return Settings(seconds=float(exact_real(seconds, "seconds")))


def _workers(workers: int | None) -> int | None:
    return None if workers is None else exact_integer(workers, "workers", 1, _MOST_WORKERS)
