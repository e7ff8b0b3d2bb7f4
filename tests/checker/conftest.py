import pytest

from verify.api import check_file


@pytest.fixture
def article(tmp_path):
    """Check a text as a file. The outcomes of its definitions are left out unless asked for."""

    def call(text, name="paper.tex", definitions=False, **options):
        (tmp_path / name).write_text(text, "utf-8")
        outcomes = check_file(tmp_path / name, **({"workers": 1} | options))
        return [each for each in outcomes if definitions or each.verdict != "definition"]

    return call
