"""What a referee sees of a paper: the order, the exit status, and the report."""

import pytest

import sojourn as sj
from verify import api
from verify.changes import change
from verify.outcome import Counterexample, Outcome, Outcomes
from verify.tex.typesetting import typesettable

WITNESS = Counterexample({"a": "2"}, "5", "6")
SUSPECT = Outcome(
    "undecided", "s = 1", line=2, file="p.tex", counterexample=WITNESS, suspect=True, uses=(1,)
)
REFUTED = Outcome(
    "refuted", r"\,\left(r\right) = 1", label="eq:r", line=9, file="p.tex",
    counterexample=WITNESS, suggestion="r = 2",
)  # fmt: skip
REST = [
    Outcome("definition", "d = 1", line=1, file="p.tex"),
    Outcome("proved", r"\frac{h}{h} = 1", line=3, file="p.tex"),
    Outcome("undecided", "u = 1", "it may be an equation to solve", line=4, file="p.tex"),
    Outcome("unreadable", r"\input{gone}", "'gone' was not read", line=5, file="p.tex"),
]


@pytest.fixture
def paper(monkeypatch):
    """Makes `sojourn check p.tex` find these outcomes."""
    return lambda *found: monkeypatch.setattr(api, "check_file", lambda *_, **__: Outcomes(found))


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


def test_refuted_links_come_first_and_the_rest_is_behind_all(cli, paper):
    paper(SUSPECT, *REST, REFUTED)
    out = cli("check p.tex").out
    assert out.startswith("p.tex:9: refuted [eq:r]: (r) = 1\n    witness: at a = 2: left 5")
    assert in_order(out, "repair: r = 2", "p.tex:2: suspect", "uses: line 1", "p.tex:5: warning")
    assert out.splitlines()[-1].startswith("Checked 3 of 4 links (75%): 1 refuted, 1 suspect, 1 ho")
    assert "u = 1" not in out
    assert in_order(cli("check p.tex --all").out, "suspect", "to solve", "proved", "definition")


def test_a_suspect_fails_only_under_strict(cli, paper):
    paper(SUSPECT, *REST)
    assert [cli(f"check p.tex {flag}").status for flag in ("", "--strict")] == [0, 1]
    paper(*REST)
    assert cli("check p.tex --strict").status == 0


@pytest.mark.parametrize("name", ["r.html", "r.md", "r.tex"])
def test_a_report_has_the_same_order(tmp_path, name):
    sj.write_report(tmp_path / name, [SUSPECT, *REST, REFUTED])
    text = (tmp_path / name).read_text("utf-8")
    assert in_order(text, "Checked 3 of 4", "p.tex:9", "p.tex:2", "p.tex:5", "p.tex:4", "p.tex:3")


def test_the_page_typesets_even_what_it_folds_away(tmp_path):
    sj.write_report(tmp_path / "r.html", [*REST, REFUTED])
    shown, _, folded = (tmp_path / "r.html").read_text("utf-8").partition("<details>")
    assert "p.tex:9" in shown
    assert "<mfrac>" in folded
    assert "<code>" not in shown + folded


@pytest.mark.parametrize(
    ("source", "typeset"),
    [
        (r"{n \choose k}", r"{\binom{n}{k}}"),
        (r"\left( x", "(x"),
        (r"\mbox{if $x>0$}", r"\text{if }{x>0}"),
        (r"\begin{array}{r@{\;}l} a & b \end{array}", r"\begin{matrix}a & b\end{matrix}"),
        (r"\input x", r"{\backslash \mathtt{input}\,}x"),
    ],
)
def test_what_papers_write_is_typeset_in_plain_amsmath(source, typeset):
    assert typesettable(source) == typeset


def test_the_change_in_a_long_formula_is_marked():
    printed = r"\int_0^t (a+b+c)/x\,\mathrm{d}x = \frac1{1+\rho} + u + v + w"
    repair = r"\int_{0}^{t} \frac{a + b + c}{x} dx = \frac{1}{1 - \rho} + u + v + w"
    assert in_order(change(printed, repair), r"1▸+\rho", "becomes", r"1▸- \rho")
    assert not change(printed, repair.replace("a + b", "a - b"))
