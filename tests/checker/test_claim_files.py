"""Claim files, the audit of Egorova and Zwart, and the two commands."""

import json

import pytest

from derivations.errors import InputError
from verify import api

FOLDER = api.PAPERS / "egorova-zwart-2006"
MEAN = r"""
format = 1
assume = ['\lambda < \mu']
[[quantity]]
name = 'm(\tau)'
model = "ps"
variable = "sojourn"
derive = "mean"
options = { arrival-rate = '\lambda', service = 'exp(\mu)', size = '\tau' }
[[claim]]
claim = 'm(t) = \frac{\mu t}{\mu + \lambda}'
correction = 'm(t) = \frac{\mu t}{\mu - \lambda}'
verdict = "refuted"
"""


def only(label):
    """The file for section 4, with just one of its claims."""
    head, *claims = (FOLDER / "4-tail.toml").read_text("utf-8").split("[[claim]]")
    return head + "".join("[[claim]]" + claim for claim in claims if f'"{label}"' in claim)


def test_a_correction_is_checked_too(article):
    (outcome,) = article(MEAN, "a.toml")
    assert (outcome.verdict, outcome.correction_verdict, outcome.line) == ("refuted", "proved", 10)
    (outcome,) = article(MEAN.replace(r"{\mu - \lambda}", r"{\mu}"), "a.toml")
    assert outcome.correction_verdict == "refuted"
    assert not outcome.as_recorded


def test_a_model_that_refuses_says_why(article):
    (outcome,) = article(MEAN.replace('derive = "mean"', 'measure = "meen"'), "a.toml")
    assert outcome.verdict == "undecided"
    assert "did you mean 'mean'" in outcome.reason


def test_mending_k_flips_its_verdict(article):
    point = r"""at = [{ '\lambda' = "9/10", '\mu' = 1, '\tau' = 2 }]"""
    (printed,) = article(only("(4.2)").replace("samples = 8", point), "a.toml")
    assert printed.verdict == "refuted"
    assert float(printed.counterexample.left) == pytest.approx(1.092751, abs=1e-6)
    mended = "\n".join(
        line.replace(r"\lambda + \mu - \gamma(\tau)", r"\gamma(\tau) - \lambda - \mu")
        if line.startswith("  'K =")
        else line
        for line in only("(4.2)").split("\n")
    )
    (outcome,) = article(mended, "a.toml")
    assert outcome.holds
    assert not outcome.as_recorded


def test_the_tables():
    cells = [each for each in api.check_file(FOLDER / "6-accuracy.toml") if "Table" in each.label]
    assert all(cell.as_recorded for cell in cells)
    assert [cell.verdict for cell in cells if "approximation" in cell.label] == ["refuted"] * 30
    assert cells[5].correction.endswith(r"\approx 0.549")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["1-introduction", "3-delay-elements", "4-tail"])
def test_the_audit_is_as_recorded(name):
    outcomes = api.check_file(FOLDER / f"{name}.toml")
    assert [each for each in outcomes if not each.as_recorded] == []
    assert all(each.correction and each.classification for each in outcomes.refuted)
    assert all(o.verdict == "proved" for o in outcomes if o.label in ("(3.1)", "(3.2)", "(3.10)"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format = 1"),
        ("verdict =", "verdikt =", "line 10.*did you mean 'verdict'"),
        (r"'\lambda < \mu'", r'"\lambda < \mu"', "single quotes"),
        ('"mean"', '"meen"', "did you mean 'mean'"),
        ('"ps"', '"pss"', "unknown model"),
        ('"refuted"', '["refuted", "proved"]', "a verdict for each"),
        ("[[claim]]", "[claim]", r"\[\[claim\]\]"),
    ],
)
def test_bad_claim_files(article, old, new, message):
    with pytest.raises(InputError, match=message):
        article(MEAN.replace(old, new), "a.toml")


@pytest.mark.parametrize(
    ("claim", "status"), [("x = x", 0), ("x + 1 = x", 1), ("a/bc = 1", 2), ("f(x) = 1", 3)]
)
def test_exit_status(cli, claim, status):
    assert cli(["check", "--claim", claim]).status == status


def test_verify_compares_with_the_record(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(api, "PAPERS", tmp_path)
    (tmp_path / "author-2000").mkdir()
    file = tmp_path / "author-2000" / "all.toml"
    file.write_text(MEAN, "utf-8")
    done = cli(["verify", "author", "--format", "json", "--report", tmp_path / "report.md"])
    (row,) = json.loads(done.out)["claims"]
    assert (done.status, row["paper"], row["verdict"]) == (0, "author-2000", "refuted")
    assert "refuted" in (tmp_path / "report.md").read_text("utf-8")
    file.write_text(MEAN.replace('"refuted"', '"proved"'), "utf-8")
    done = cli("verify author")
    assert done.status == 1
    assert "NOT AS RECORDED" in done.out


@pytest.mark.parametrize(
    "line", ["check", "check nowhere.tex", "check a.tex --claim x=x", "verify nobody"]
)
def test_bad_command_lines(cli, line):
    done = cli(line)
    assert (done.status, done.err.count("\n")) == (2, 1)


@pytest.mark.parametrize(
    ("model", "options", "mean"),
    [
        ("fcfs", "service = 'exp(1)', servers = 'c', room = 'c'", "0"),
        (
            "fcfs",
            "service = 'mix([p, 1-p], [det(1), shift(1, erlang(c, c))])', vacation = 'det(v)'",
            r"\frac{\lambda (p + (1-p)(4 + 1/c))}{2(1 - \lambda(2-p))} + \frac{v}{2}",
        ),
        (
            "priority",
            r"arrival-rates = '[\lambda, p/9]', services = '[det(1), exp(1/v)]', class = '1'",
            r"\frac{\lambda + 2pv^2/9}{2(1-\lambda)}",
        ),
    ],
)
def test_options_may_hold_counts_lists_and_laws_within_laws(article, model, options, mean):
    rate = r", arrival-rate = '\lambda'" * (model == "fcfs")
    text = rf"""format = 1
        assume = ['\lambda < 1/2', 'p < 1', 'v < 1']
        [[quantity]]
        name = 'W'
        model = '{model}'
        variable = 'waiting'
        measure = 'mean'
        options = {{ {options}{rate} }}
        [[claim]]
        claim = 'W = {mean}'"""
    assert [outcome.verdict for outcome in article(text, "a.toml")] == ["confirmed"]
