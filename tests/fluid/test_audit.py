"""The audit of the paper gives the recorded verdicts, and its corrections hold."""

import json

import pytest


@pytest.mark.slow
def test_the_audit(cli):
    done = cli("verify mandjes-roijers-2006 --format json")
    assert done.status == 0
    refuted = [claim for claim in json.loads(done.out)["claims"] if claim["verdict"] == "refuted"]
    assert {"(10)", "§3.1, ET", "§3.1, ET²"} <= {claim["label"] for claim in refuted}
    assert all(claim["correction"] for claim in refuted)
