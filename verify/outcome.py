"""What a check returns. These records are plain data, and pickle."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Literal

from verify.tex.typesetting import typesettable

Verdict = Literal[
    "proved", "confirmed", "refuted", "undecided", "unreadable", "skipped", "definition"
]
VERDICTS: tuple[Verdict, ...] = (
    "refuted", "undecided", "unreadable", "proved", "confirmed", "definition", "skipped",
)  # fmt: skip
HOLDS: tuple[Verdict, ...] = ("proved", "confirmed")


@dataclass(frozen=True)
class Counterexample:
    """A point at which the two sides differ. `point` maps each symbol, in LaTeX, to a rational."""

    point: dict[str, str]
    left: str
    right: str

    def __str__(self) -> str:
        place = ", ".join(f"{name} = {value}" for name, value in self.point.items())
        return (
            f"{'at ' * bool(place)}{place}{': ' * bool(place)}left {self.left}, right {self.right}"
        )

    def as_dict(self) -> dict[str, object]:
        return {"point": dict(self.point), "left": self.left, "right": self.right}


@dataclass(frozen=True)
class Erratum:
    """What a claim file tells the paper's author beside the claim. It is shown, and not checked.

    `printed` and `should_read` are LaTeX in the paper's own notation, and the rest is plain text.
    """

    version: str = ""  # of the paper
    printed: str = ""
    says: str = ""
    should_read: str = ""
    checked_as: str = ""  # how the claim restates the paper
    effect: str = ""  # on the paper's results
    follows_from: str = ""  # the label of its cause
    remark: str = ""
    scan: bool = False  # the slip may come from machine reading
    pointwise: bool = False  # the correction was tested at given points only


@dataclass(frozen=True, repr=False)
class Outcome:
    """The verdict on one statement, or on one link of a chain.

    `statement`, `suggestion` and `correction` are LaTeX formulas without dollar signs, and come
    from the user's text; everything else is plain text. A suggestion is a repair that the checker
    found and confirmed. A correction is one that a claim file gives, with its own verdict.
    """

    verdict: Verdict
    statement: str = ""
    reason: str = ""
    label: str | None = None
    line: int | None = None
    file: str | None = None
    paper: str | None = None
    counterexample: Counterexample | None = None
    suggestion: str | None = None
    correction: str | None = None
    correction_verdict: Verdict | None = None
    classification: str | None = None  # "error", "misprint" or "illegible"
    recorded: Verdict | None = None
    note: str = ""
    assumptions: tuple[str, ...] = field(default=())  # what was taken for granted, in words
    suspect: bool = False  # undecided, and probably a slip; it has a counterexample
    uses: tuple[int, ...] = field(default=())  # the earlier lines that the verdict rests on
    erratum: Erratum = Erratum()

    @property
    def holds(self) -> bool:
        return self.verdict in HOLDS

    @property
    def as_recorded(self) -> bool:
        """Whether the verdict is the recorded one, and any correction holds.

        Whether a proof is found in time depends on the machine, so proved and confirmed match.
        """
        if self.correction_verdict not in (None, *HOLDS):
            return False
        return self.recorded in (None, self.verdict) or (self.holds and self.recorded in HOLDS)

    @property
    def place(self) -> str:
        line = "" if self.line is None else f"line {self.line}"
        return self.label or line

    def as_dict(self) -> dict[str, object]:
        return {
            "paper": self.paper,
            "file": self.file,
            "line": self.line,
            "label": self.label,
            "verdict": self.verdict,
            "statement": self.statement,
            "reason": self.reason,
            "assumptions": list(self.assumptions),
            "counterexample": self.counterexample and self.counterexample.as_dict(),
            "suggestion": self.suggestion,
            "correction": self.correction,
            "correction_verdict": self.correction_verdict,
            "class": self.classification,
            "recorded": self.recorded,
            "note": self.note,
            "suspect": self.suspect,
            "uses": list(self.uses),
            "erratum": {key: told for key, told in asdict(self.erratum).items() if told},
        }

    def details(self) -> list[tuple[str, str]]:
        """What there is to say beyond the verdict and the statement, as headings and text."""
        checked = f" ({self.correction_verdict})" * bool(self.correction_verdict)
        found = {
            "effect": self.erratum.effect,
            "follows from": self.erratum.follows_from,
            "the paper": self.erratum.says,
            "printed": self.erratum.printed,
            "should read": self.erratum.should_read,
            "checked as": self.erratum.checked_as,
            "why": self.reason,
            "domain": "; ".join(self.assumptions),
            "uses": ", ".join(f"line {line}" for line in self.uses),
            "counterexample": str(self.counterexample or ""),
            "suggestion": self.suggestion,
            f"correction{checked}": self.correction,
            "note": self.note,
            "remark": self.erratum.remark,
            "recorded": None if self.as_recorded else self.recorded,
        }
        return [(heading, text) for heading, text in found.items() if text]

    def __str__(self) -> str:
        kind = f" ({self.classification})" * bool(self.classification) + " (suspect)" * self.suspect
        head = f"{self.place}{': ' * bool(self.place)}{self.verdict}{kind}  {self.statement}"
        return "\n".join([head.rstrip(), *(f"    {h}: {text}" for h, text in self.details())])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return Outcomes([self])._repr_html_()


class Outcomes(tuple[Outcome, ...]):
    """Outcomes in the order of their statements. A notebook shows them as a typeset table."""

    def __new__(cls, outcomes: Iterable[Outcome] = ()) -> Outcomes:
        return super().__new__(cls, outcomes)

    @property
    def holds(self) -> bool:
        """Whether there is a claim, and every one is proved or confirmed."""
        claims = [outcome for outcome in self if outcome.verdict != "definition"]
        return bool(claims) and all(outcome.holds for outcome in claims)

    @property
    def refuted(self) -> Outcomes:
        return Outcomes(outcome for outcome in self if outcome.verdict == "refuted")

    def counts(self) -> dict[Verdict, int]:
        found = Counter(outcome.verdict for outcome in self)
        return {verdict: found[verdict] for verdict in VERDICTS if found[verdict]}

    def summary(self) -> str:
        return ", ".join(f"{n} {verdict}" for verdict, n in self.counts().items()) or "no claims"

    def __str__(self) -> str:
        return "\n".join([*map(str, self), self.summary()])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        rows = "".join(map(_row, self))
        return f"<table><caption>{self.summary()}</caption>{rows}</table>"


def _row(outcome: Outcome) -> str:
    readable = outcome.verdict not in ("unreadable", "skipped")
    lines = [_formula(outcome.statement) if readable else _code(outcome.statement)]
    for heading, text in outcome.details():
        typeset = heading.startswith(("suggestion", "correction", "printed", "should read"))
        lines.append(f"<i>{heading}:</i> {_formula(text) if typeset else _code(text)}")
    cells = (_code(outcome.place), f"<b>{outcome.verdict}</b>", "<br>".join(lines))
    return "<tr>" + "".join(f'<td style="text-align:left">{cell}</td>' for cell in cells) + "</tr>"


def _formula(source: str) -> str:
    safe = typesettable(source) if source else None
    return rf"$\displaystyle {html.escape(safe)}$" if safe else _code(source)


def _code(text: str) -> str:
    return f"<code>{html.escape(text)}</code>" if text else ""
