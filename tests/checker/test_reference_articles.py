"""Short articles with model-labelled verdicts, and small inputs that once went wrong."""

import json
from pathlib import Path

import pytest
from support import DATA

from verify.api import check_file
from verify.triage import is_flag

HERE = Path(__file__).parent


def meaning(links):
    if any(map(is_flag, links)):
        return "fails"
    return "holds" if links and all(link.holds for link in links) else "skipped"


@pytest.mark.parametrize(
    "path", [DATA / "draft.tex", *sorted(DATA.glob("articles/*.tex"))], ids=lambda path: path.stem
)
def test_each_label_gets_its_verdict(path):
    outcomes = check_file(path, workers=1)
    groups = json.loads(path.with_suffix(".expected.json").read_text("utf-8"))
    expected = {label: name for name, labels in groups.items() for label in labels}
    found = {label: meaning([o for o in outcomes if o.label == label]) for label in expected}
    assert found == expected
    assert all(flag.counterexample for flag in filter(is_flag, outcomes))


@pytest.mark.parametrize(
    ("name", "repair"),
    [
        ("dropped-term", "+ 2 a b"),
        ("decimal-factor", r"\mu - \lambda"),
        ("hundred", r"\mu - \lambda"),
        ("with-a-value", r"\frac{2}{\mu^{2}}"),
    ],
)
def test_a_plain_slip_is_refuted_with_its_repair(name, repair):
    (outcome,) = check_file(HERE / f"{name}.tex", workers=1).refuted
    assert repair in outcome.suggestion


def test_commas_in_numbers():
    assert check_file(HERE / "decimal-comma.tex", workers=1).counts() == {"proved": 3}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["transforms", "tied_to_a_queue"])
def test_formulas_are_held_against_the_engine(name):
    outcomes = [each for each in check_file(HERE / f"{name}.tex", workers=1) if ":" in each.place]
    expected = {each.label: "holds" if "ok:" in each.label else "fails" for each in outcomes}
    assert len(expected) == (HERE / f"{name}.tex").read_text("utf-8").count(r"\label")
    assert {each.label: meaning([each]) for each in outcomes} == expected
