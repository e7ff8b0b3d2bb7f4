import re
from pathlib import Path

import pytest

from verify.api import PAPERS
from verify.causes import name_of
from verify.claim_files import read_claim_file

ROOT = Path(__file__).parents[2]
ERRATA = ROOT / "docs/errata.md"


def findings(path):
    """The papers' counts, and the places refuted, with what is printed and what is right.

    The rest of a report says which statements were proved in time, which depends on the machine.
    """
    return re.findall(r"^(?:#|\|(?! cross-checks)|\$\$).*", path.read_text("utf-8"), re.MULTILINE)


@pytest.mark.slow
def test_every_verdict_is_as_recorded_and_the_errata_are_current(cli, tmp_path):
    done = cli(["verify", "--report", tmp_path / "errata.md"])
    assert done.status == 0, done.out[-3000:]
    assert findings(ERRATA) == findings(tmp_path / "errata.md"), "run `make errata`"


@pytest.mark.parametrize("paper", sorted(PAPERS.iterdir()), ids=lambda paper: paper.name)
def test_each_erratum_has_a_version_a_cause_and_a_correction_for_its_whole_domain(paper):
    statements = [each for file in paper.glob("*.toml") for each in read_claim_file(file)]
    outcomes = [entry.outcome for each in statements for entry in each.entries]
    assert any(outcome.erratum.version for outcome in outcomes)
    wrong = [outcome for outcome in outcomes if outcome.recorded == "refuted"]
    causes = {name_of(outcome) for outcome in wrong if not outcome.erratum.follows_from}
    for outcome in wrong:
        assert outcome.erratum.follows_from in ("", *causes), outcome.label
        assert outcome.classification in ("error", "misprint"), outcome.label
        assert not outcome.erratum.pointwise, outcome.label


def test_the_readme_counts_the_causes_as_the_errata_do():
    total, weighty = re.search(r"(\d+) causes: (\d+)", ERRATA.read_text("utf-8")).groups()
    assert f"{total} causes, of which {weighty} change" in (ROOT / "README.md").read_text("utf-8")
