"""Whole files: their structure, their encodings, and what must not be called refuted."""

from pathlib import Path

import pytest

from derivations.errors import InputError
from verify.api import check_file
from verify.triage import is_flag

HERE = Path(__file__).parent
WRONG = r"(a+b)^2 = a^2 + 3ab + b^2"
RIGHT = r"(a+b)^2 = a^2 + 2ab + b^2"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["true_in_context", "equations_to_solve"])
def test_nothing_that_is_right_in_its_context_is_refuted(name):
    outcomes = check_file(HERE / f"{name}.tex", workers=1)
    assert not outcomes.refuted
    assert outcomes.counts()["undecided"] >= 20


RATES = r"Let $a>0$, $b>0$, $c>0$, $0<p<1$, $0<q<1$ and $K\in\mathbb{N}$." + "\n\n"


@pytest.mark.parametrize(
    ("words", "formula"),
    [
        ("Repairs outpace failures:", r"\sqrt{(a+b)^2-4ab} = b-a"),
        ("It decays:", r"\frac{a}{a+b} < \frac{b^2}{a^2+b^2}"),
        ("Nobody abandons:", r"\frac{a}{2b+c} = \frac{a/b}{2}"),
        ("A long buffer has", r"\frac{1-p}{1-p^{K+1}} = 1-p"),
        ("With one agent,", r"\frac{c}{cb-a} = \frac{c}{b(1-a/b)}"),
        ("With one agent,", r"\frac{a^2 b}{b+1} = \frac{a b}{b+1}"),
        ("The rates are the same. So", r"\frac1a - \frac{1}{a+b} = \frac{a}{a(a+b)}"),
        ("Heads or tails,", r"\sqrt{pq} + p^2q^2 \le \frac{9}{16}"),
        ("The economic quantity costs", r"\frac{a}{c} + bc = 2\sqrt{ab}"),
        ("Dropping a term,", r"(1+ab)^2 = 1+2ab"),
        ("We solve", WRONG),
    ],
)
def test_what_is_assumed_only_in_words_is_not_refuted(article, words, formula):
    (outcome,) = article(rf"{RATES}{words} \[ {formula} \]")
    assert outcome.verdict == "undecided"


@pytest.mark.parametrize(
    "text",
    [
        r"For all $a>0$ and $b>0$, \[ \sqrt{(a+b)^2-4ab} = b-a. \]",
        r"Two kinds come per unit time. Then \[ 1 - \frac{a}{a+b} = \frac{a}{a+b}. \]",
    ],
)
def test_words_excuse_only_what_they_could_mean(article, text):
    assert [is_flag(each) for each in article(RATES + text)] == [True]


@pytest.mark.slow
def test_every_planted_slip_is_flagged():
    for outcome in check_file(HERE / "planted_slips.tex", workers=1):
        if outcome.verdict != "definition":
            assert outcome.holds if "ok" in outcome.label else is_flag(outcome), outcome


@pytest.mark.parametrize(
    "text",
    [
        rf"\newcommand\be{{\begin{{equation}}}}\def\ee{{\end{{equation}}}}\be {WRONG} \ee",
        rf"\newenvironment{{eq}}{{\[}}{{\]}}\begin{{eq}}{WRONG}\end{{eq}}",
        r"\def\sq(#1){(#1)^2}\newcommand{\m}[2][3]{#1#2} $$\sq(a+b) = a^2 + \m{ab} + b^2$$",
        rf"\iffalse $$1=3$$ \else $${WRONG}$$ \fi % $$1=4$$",
        rf"\begin{{verbatim}}$$1=3$$\end{{verbatim}} $${WRONG}$$ \end{{document}} $$1=5$$",
        r"\begin{eqnarray*} (a+b)^2 &=& a^2 + \\ && + 3ab + b^2 \end{eqnarray*}",
        r"\def\k{2}{\def\k{5}}\let\old\k\def\k{3} $$(a+b)^\old = a^2 + \k ab + b^2$$",
        r"$$ g(a) = a^2 + 3ab + b^2, $$ where $g(t) = (t+b)^2$.",
        rf"$${WRONG} \eqno(3)$$",
    ],
)
def test_structure(article, text):
    assert [is_flag(each) for each in article(text)] == [True]


def test_lines_files_and_local_packages(article, tmp_path):
    (tmp_path / "mine.sty").write_text(r"\DeclareMathOperator{\ex}{exp}")
    (tmp_path / "part.tex").write_text("\n\n\\[ \\ex(x)\\ex(-x) = 1 \\]")
    outcomes = article(
        f"\\usepackage{{amsmath,mine}}\n\\input{{part}}\n\\[ \\oops = 1 \\]\n\\[{RIGHT}\\]"
    )
    places = [(Path(each.file).name, each.line, each.verdict) for each in outcomes]
    assert places == [
        ("part.tex", 3, "proved"),
        ("paper.tex", 3, "unreadable"),
        ("paper.tex", 4, "proved"),
    ]


def test_files_outside_the_folder_are_not_read(article, tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "outer.tex").write_text(f"$${WRONG}$$")
    (outcome,) = article(r"\input{../outer}", "inner/paper.tex")
    assert "not a file in the paper's folder" in outcome.reason


def test_markdown(article):
    text = "It costs $5 or $6, 50% off.\n\n```\n$$1=2$$\n```\n\n"
    text += f"$$\n{WRONG}\n$$\n(2.1)\n\n```math\n{RIGHT}\n```\n"
    found = [(each.line, each.label, each.verdict) for each in article(text, "paper.md")]
    assert found == [(8, "(2.1)", "refuted"), (13, None, "proved")]


@pytest.mark.parametrize("stable", [r"\lambda < \mu", r"\lambda/\mu < 1"])
def test_a_statement_about_the_edge_is_not_refuted(article, stable):
    text = rf"Assume ${stable}$. In the limit, \[ \frac{{\mu}}{{\lambda+\mu}} = \frac12. \]"
    assert article(text)[0].verdict == "undecided"


def test_directives(article):
    claim = r"\[ \sqrt{(\lambda-\mu)^2} = \mu - \lambda \]"
    assert article(claim)[0].verdict == "undecided"
    assert article("% sojourn: assume \\lambda < \\mu\n" + claim)[0].holds
    assert article(claim, assume=r"\lambda < \mu")[0].holds
    assert article("% sojourn: let \\mathbb{E}X = 2\n\\[ 2\\mathbb{E}X = 4 \\]")[0].holds
    skipped = article(
        f"% sojourn: skip\n\\[{WRONG}\\]\n\n\\[{WRONG}\\] % sojourn: skip\n\n\\[{RIGHT}\\]"
    )
    assert [each.verdict for each in skipped] == ["skipped", "skipped", "proved"]
    assert article("We solve\n% sojourn: claim\n\\[ x^2 = x \\]")[0].verdict == "refuted"
    assert article("% sojourn: asume x > 1\n")[0].verdict == "unreadable"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(tmp_path, encoding, newline):
    text = "Núñez % x\n\\[ (µ+1)² = µ^2 + 3µ + 1 \\]\n".replace("\n", newline)
    (tmp_path / "a.tex").write_bytes(text.encode(encoding))
    (outcome,) = check_file(tmp_path / "a.tex", workers=1)
    assert (outcome.line, outcome.verdict) == (2, "refuted")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\def\a{\a\a}$\a$", "calls itself"),
        (r"\def\a#1{\a{#1#1}}\a x", "without end"),
        (r"\input{paper}", "includes itself"),
        ("x" * 1_000_001, "larger than 1 MB"),
        ("%PDF-1.5", "not a text file"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(article, text, message):
    with pytest.raises(InputError, match=message):
        article(text)


def test_deep_nesting_does_not_stop_the_rest(article):
    deep = "$$" + r"\sqrt{" * 300 + "x" + "}" * 300 + "= 1$$"
    assert [each.verdict for each in article(f"{deep} and $${RIGHT}$$")] == ["unreadable", "proved"]
