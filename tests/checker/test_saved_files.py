"""Claim files and papers as people save them."""

import tomllib

import pytest

from derivations.errors import InputError
from verify import typed_toml
from verify.api import PAPERS, check_file
from verify.tex import inputs


@pytest.mark.parametrize(
    "text",
    [
        "format = 1\n[[claim]]\nclaim = ‘x+x = 2x’\n",
        "format = \"1\"\n[[claim]]\nclaim = 'x + x = 2x'\n",
        "```toml\nformat\u00a0= 1.0\r\n[[claim]]\r\nclaim = “\\frac{x}{x} = 1”\r\n```\n",
    ],
)
def test_a_claim_file_is_read_as_it_was_meant(article, text):
    assert [outcome.verdict for outcome in article(text, "a.toml")] == ["proved"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("a = ‘f’(x) = g’’(x)’  # the author’s", "f'(x) = g''(x)"),
        ("a = ‘x = s’’", "x = s'"),
        (r"a = [‘\rho = 1’, “\nu = 2”]", [r"\rho = 1", r"\nu = 2"]),
        (
            r"a = [{ ‘\lambda’ = “1/2”, x = 2, ‘\mu’ = 1 }]",
            [{r"\lambda": "1/2", "x": 2, r"\mu": 1}],
        ),
        ("a = ‘‘‘x =\n y’’’", "x =\n y"),
        ('a = "the ‘author’s’\u00a0word"', "the ‘author’s’\u00a0word"),
        (r'a = "\nu = 2\\nu\nuntil"', "\\nu = 2\\nu\nuntil"),
    ],
)
def test_quotes_and_primes(text, meant):
    assert typed_toml.loads(text) == {"a": meant}


def test_valid_files_are_read_as_toml_reads_them():
    for file in PAPERS.glob("*/*.toml"):
        text = file.read_text("utf-8")
        assert typed_toml.loads(text) == tomllib.loads(text), file


@pytest.mark.parametrize(
    ("text", "remedy"),
    [("a = 'f'(x) = 1'", "three quotes"), ("a = ‘x", "straight ones"), ("a = x + 1", "in quotes")],
)
def test_invalid_toml_gets_its_line_and_a_remedy(text, remedy):
    with pytest.raises(InputError, match=f"line 2.*{remedy}"):
        typed_toml.loads(f"format = 1\n{text}\n")


def test_too_many_displays_are_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.delattr(inputs, "tokenize")
    (paper := tmp_path / "paper.tex").write_text("\\[ x + 1 = 1 + x \\]\n" * 25_000)
    with pytest.raises(InputError, match="over 20,000 displays; check it in parts"):
        check_file(paper)


def test_displays_count_if_a_macro_makes_them_but_not_in_comments(article, monkeypatch):
    monkeypatch.setattr(inputs, "MOST_DISPLAYS", 2)
    start = "\\newcommand{\\eq}[1]{\\[ #1 \\]}\n" + "% \\[ x = x \\]\n" * 3
    assert len(article(start + "\\eq{x + x = 2x} " * 2, "a.tex")) == 2
    with pytest.raises(InputError, match="over 2 displays"):
        article(start + "\\eq{x + x = 2x} " * 3, "a.tex")
