"""The files that release 0.1.0 wrote or read still load, and mean what they meant."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import sojourn


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "stored", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def essence(rows):
    return [(r["id"].lstrip("'"), r["at"], r["value"] or "", bool(r["error"])) for r in rows]


def saved(name):
    text = Path(name).read_text(encoding="utf-8-sig")
    if name.endswith(".json"):
        return essence(json.loads(text)["results"])
    return essence(csv.DictReader(text.splitlines()))


@pytest.mark.slow
def test_a_claim_file_keeps_its_verdicts():
    outcomes = sojourn.check_file("claims.toml", workers=1)
    assert len(outcomes) == 14
    for one in outcomes:
        verdicts = {str(one.verdict), str(one.recorded)}
        assert len(verdicts) == 1 or verdicts == {"proved", "confirmed"}, one.label
        if one.verdict == "refuted":
            assert one.correction_verdict in ("proved", "confirmed"), one.label


@pytest.mark.parametrize("name", ["complete.csv", "complete.json"])
def test_a_saved_sweep_is_a_table_of_cases(name):
    assert essence(sojourn.sweep(cases=name, workers=1)) == saved("complete.csv")


@pytest.mark.parametrize(
    ("name", "kept"),
    [("complete.csv", 12), ("complete.json", 12), ("half.csv", 6), ("half.json", 6)],
)
def test_a_saved_sweep_resumes(name, kept):
    expected = saved("complete.csv")
    options = {"at": [3, 5, 10], "digits": 12, "workers": 1}
    table = sojourn.sweep("ps", "sojourn", "sf", cases="cases.csv", output=name, **options)
    assert table.reused == kept
    assert saved(name) == expected
