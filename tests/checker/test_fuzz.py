"""Formulas with random edits get a reading or a refusal, and never a crash."""

import json
import random
import re
from contextlib import suppress

import pytest
from support import DATA

from derivations.errors import InputError
from verify.deciding.claim import Settings
from verify.formulas import read_transform
from verify.stated import Notation

CLAIMS = [json.loads(line)["claim"] for line in (DATA / "claims.jsonl").open(encoding="utf-8")]
TRANSFORMS = [
    r"\frac{(1-\rho)s}{s-\lambda+\lambda e^{-s}}",
    r"\frac{\lambda+\mu+s-\sqrt{(\lambda+\mu+s)^2-4\lambda\mu}}{2\lambda}",
    r"W^*(s) = \prod_{k=1}^{3} \frac{k}{k+s}, \Re s \ge 0",
    r"\int_0^1 e^{-sx} \, dx",
    r"\sum_{n=0}^\infty (1-p) p^n \left(\frac{1}{1+s}\right)^{n}",
    r"\left. \frac{d}{dx} e^{-sx} \right|_{x=1} \Gamma(1+s) K_1(2\sqrt{s})",
    "exp(-s*2.5e-1) * (mu/(mu+s))**2",
]
PIECES = r"""{ } ( ) [ ] ^ _ ' ! | , = < - / & \\ . 0 9^{99} 1e999 s x d e \infty \frac \sqrt \sum
\int \lim \left \left( \right) \binom \log \Gamma \dots \over \to \text{ \begin{cases} \end{cases}
\mathbb{E} λ − \max \lfloor \prod_{k=1}^{99} \def\a{\a}\a ** $ %""".split()


def edited(formulas, count, seed):
    """Each has a few tokens replaced, inserted, dropped or repeated."""
    draw = random.Random(seed)
    for _ in range(count):
        tokens = re.findall(r"\\[A-Za-z]+ ?|.", draw.choice(formulas))
        for _ in range(draw.choice((1, 1, 2, 4))):
            start = draw.randrange(len(tokens) + 1)
            end = start + draw.choice((0, 1, 1, 3))
            repeated = tokens[start : end + 2] * draw.choice((2, 60))
            piece = [draw.choice(PIECES) + " "]
            tokens[start:end] = draw.choice((piece, piece, piece, [], repeated))
        yield "".join(tokens)


def test_a_claim_has_a_verdict_or_is_left_to_decide():
    for text in edited(CLAIMS, 400, seed=1):
        with suppress(InputError):
            entries = Notation().claim(text, Settings())
            assert entries, text
            assert all(entry.claim or entry.outcome.reason for entry in entries), text


def test_a_transform_is_read_or_refused_in_a_short_line():
    for text in edited(TRANSFORMS, 200, seed=1):
        try:
            transform = read_transform(text, "lst")
        except InputError as error:
            assert len(str(error).partition("\n")[0]) < 400, text
        else:
            assert transform.written_out.has(transform.variable), text


@pytest.mark.parametrize(
    ("text", "verdict"),
    [(r"\left\frac{d}{dz} z \right|_{z=1} = 1", "unreadable"), ("2^.5 = 1", "skipped")],
)
def test_a_fraction_for_a_bracket_and_a_point_for_a_power(text, verdict):
    assert [entry.outcome.verdict for entry in Notation().claim(text, Settings())] == [verdict]
