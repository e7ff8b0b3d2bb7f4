import re
from pathlib import Path

import pytest

ERRATA = Path(__file__).parents[2] / "docs/errata.md"


def findings(path):
    """The places refuted, with what is printed and what is right.

    The rest of a report says which statements were proved in time, which depends on the machine.
    """
    text = path.read_text("utf-8")
    return re.findall(r"^## .*|^### .*refuted.*|^\$\$.*", text, re.MULTILINE)


@pytest.mark.slow
def test_every_verdict_is_as_recorded_and_the_errata_are_current(cli, tmp_path):
    done = cli(["verify", "--report", tmp_path / "errata.md"])
    assert done.status == 0, done.out[-3000:]
    assert findings(ERRATA) == findings(tmp_path / "errata.md"), "run `make errata`"
