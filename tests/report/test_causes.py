import re

import pytest

import sojourn as sj

CLAIMS = r"""
format = 1
version = "the draft of 3 May"

[[claim]]
label = "(1)"
claim = '(x+1)^2 = x^2 + 1'
at = [{ x = 1 }]
correction = '(x+1)^2 = x^2 + 3'
class = "misprint"
scan = true

[[table]]
label = "Table 1"
follows-from = "Lemma 2"
value = 'x/3'
columns = ['x']
verdict = "refuted"
rows = [["1", "5.0E-01"], ["2", "1.0E+00"]]

[[claim]]
label = "Lemma 2"
effect = "The theorem fails."
printed = '\mathbb{E}W = y/2'
should-read = '\mathbb{E}W = y/3'
checked-as = "For a uniform law."
claim = '\int_0^1 x u^2 du = x/2'
correction = '\int_0^1 x u^2 du = x/3'

[[claim]]
label = "(3)"
claim = 'x + x = 2x'
remark = "The sum is called a product."
"""


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    (file := tmp_path_factory.mktemp("causes") / "claims.toml").write_text(CLAIMS, "utf-8")
    return sj.check_file(file, workers=1)


@pytest.fixture
def report(outcomes, tmp_path):
    sj.write_report(tmp_path / "r.md", outcomes)
    return (tmp_path / "r.md").read_text("utf-8")


def test_what_changes_a_result_comes_first_with_its_consequences_under_it(report):
    headings = re.findall(r"^#{2,} [^/:,\n]*", report, re.MULTILINE)
    assert headings[:3] == ["## Findings that change a result", "### Lemma 2", "#### Hence Table 1"]
    assert headings[4:] == ["### (1)", "### Remarks", "### The other statements"]
    assert "| x = 2 | 1.0e0 | 6.7e-1 |" in report
    assert "Version checked: the draft of 3 May." in report


def test_the_printed_formula_comes_before_its_restatement(report):
    parts = ["**Printed:**", "W=y/2", "**Should read:**", "W=y/3", "**Checked as:**", r"\int"]
    places = [report.index(part) for part in parts]
    assert places == sorted(places)


def test_a_correction_that_was_tested_at_given_points_says_so(report):
    assert report.partition("### (1)")[2].count("at the points given only") == 1
    assert report.count("may be the reading's") == 1


def test_json_has_only_what_the_file_told(outcomes):
    told = {"version": "the draft of 3 May", "remark": "The sum is called a product."}
    assert outcomes[-1].as_dict()["erratum"] == told
