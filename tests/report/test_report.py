import json
import os
from html.parser import HTMLParser

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, pdflatex

import sojourn as sj
from verify.outcome import Counterexample, Outcome
from verify.tex.typesetting import typesettable

HOSTILE = [
    r"\input{secret.tex} = 1",
    r"\end{document}",
    r"x = \text{<script>alert(1)</script>}",
    "<img src=x onerror=alert(1)> % & $ _ ^ # ~ {",
    r"\href{javascript:alert(1)}{x}",
    "[click](javascript:alert(1)) ^^5cinput λ ü 漢 \x1b[31m",
    r"x^2^3 = \frac{1}",
    r"\left( x",
    r"a \\ b & c",
    "{" * 5000,
]
FINDING = Outcome(
    "refuted",
    r"\mathbf{E}V = \frac{\tau}{1+\rho}",
    label="(3)",
    paper="a-paper",
    counterexample=Counterexample({r"\rho": "1/2", r"\tau": "1"}, "2", "0.6667"),
    correction=r"\mathbf{E}V = \frac{\tau}{1-\rho}",
    correction_verdict="proved",
    classification="misprint",
)
OUTCOMES = [
    Outcome("proved", "x = x", label="(1)", paper="a-paper"),
    FINDING,
    *(
        Outcome("refuted", text, text, text, paper=text[:40], suggestion=text, note=text)
        for text in HOSTILE
    ),
]


def compile_report(outcomes, folder):
    sj.write_report(folder / "report.tex", outcomes)
    pdflatex(folder / "report.tex")


def test_a_finding_shows_what_is_printed_what_is_right_and_the_counterexample(tmp_path):
    sj.write_report(tmp_path / "r.md", OUTCOMES[:2])
    text = (tmp_path / "r.md").read_text("utf-8")
    parts = ["(3): misprint", r"{1+\rho}", r"{1-\rho}", r"$\rho =1/2$", "**proved:** (1)"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_the_page_has_no_active_or_remote_content(tmp_path):
    tags, links = set(), []

    class Collector(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(v for k, v in attributes if k in ("href", "src") or k.startswith("on"))

    sj.write_report(tmp_path / "r.html", OUTCOMES)
    Collector().feed((tmp_path / "r.html").read_text("utf-8"))
    assert "mfrac" in tags
    assert not tags & {"script", "img", "link"}
    assert all(link.startswith("#source-") for link in links)


def test_markdown_keeps_users_text_as_text(tmp_path):
    sj.write_report(tmp_path / "r.md", OUTCOMES)
    text = (tmp_path / "r.md").read_text("utf-8")
    assert not any(active in text for active in ("<script", "<img", "[click](", "\x1b"))


def test_the_latex_compiles_whatever_the_statements_are(tmp_path):
    claims = map(json.loads, (DATA / "claims.jsonl").read_text("utf-8").splitlines())
    compile_report([*OUTCOMES, *(Outcome("undecided", c["claim"]) for c in claims)], tmp_path)


@pytest.mark.slow
def test_whatever_is_accepted_for_typesetting_compiles(tmp_path):
    pieces = r"""x 1 { } ^ _ ' ( ] [ \left( \right. \frac \sqrt \hat \sum \limits \, \big \text{a} &
    \\ \begin{cases} \end{cases} \mathbb \operatorname \displaystyle \bmod \{ ~
    \boldsymbol""".split()
    accepted = set()

    @settings(max_examples=1500)
    @given(st.lists(st.sampled_from(pieces), min_size=2, max_size=6).map(" ".join))
    def collect(source):
        if typesettable(source):
            accepted.add(source)

    collect()
    assert len(accepted) > 50
    compile_report([Outcome("undecided", source) for source in sorted(accepted)], tmp_path)


def test_a_report_replaces_an_earlier_report_but_never_a_paper(tmp_path):
    (paper := tmp_path / "paper.tex").write_text("my paper")
    with pytest.raises(sj.InputError, match="did not write it"):
        sj.write_report(paper, [FINDING])
    assert paper.read_text() == "my paper"
    for title in ("First", "Second"):
        sj.write_report(tmp_path / "r.tex", [FINDING], title)
    assert "Second" in (tmp_path / "r.tex").read_text()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["paper.tex", "r.tex"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.md")
    with pytest.raises(sj.InputError, match="no ordinary file"):
        sj.write_report(tmp_path / "pipe.md", [])
