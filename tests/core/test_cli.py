import csv
import json
import subprocess
import sys

import pytest
import sympy as sp
from support import assert_compiles

from derivations.errors import AccuracyError
from derivations.laws import NAMED_LAWS
from derivations.laws.parse import signature
from numerics.models import MODELS, queue_class
from sojourn.registry import LAW_SIGNATURES, OVERVIEW

QUEUE = "--arrival-rate 0.9 --service 'exp(1)' --size 2"


def test_formats_carry_the_same_value(cli, tmp_path):
    line = f"eval ps sojourn sf --at 100 {QUEUE} --digits 8 --cross-check --format"
    (row,) = json.loads(cli(f"{line} json").out)["results"]
    assert (row["value"], row["digits"], row["assurance"]) == ("0.0047194903", 8, "enclosed")
    assert row["cross_check"]["agrees"] and row["cross_check"]["method"] != row["method"]
    assert next(csv.DictReader(cli(f"{line} csv").out.splitlines()))["value"] == row["value"]
    assert cli(f"{line} text").out.count(row["value"]) == 2
    assert_compiles(cli(f"{line} latex").out, tmp_path)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"eval ps sojourn mean {QUEUE} --arrival-rate 1", "unstable"),
        (f"eval ps sojourn mean {QUEUE} --arrival-rate -1", "must be positive"),
        (f"eval ps sojourn mean {QUEUE} --arrival-rate 0,9", "decimal comma"),
        (f"eval ps sojourn mean {QUEUE} --service 'exp(0,9)'", "decimal comma"),
        (f"eval ps sojourn mean {QUEUE} --service 'expp(1)'", "did you mean 'exp'"),
        (f"eval ps sojourn mean {QUEUE} --arrival-rate λ", "a value for lam"),
        (f"eval ps sojourn mean {QUEUE} --digits 1001", "from 1 to 1000"),
        (f"eval ps sojourn mean {QUEUE} --at 1", "takes no argument"),
        (f"eval ps sojourn quantile {QUEUE} --at 1.5", "[0, 1]"),
        (f"eval ps sojourn quantle {QUEUE}", "did you mean 'quantile'"),
        (f"eval ps sojurn mean {QUEUE}", "did you mean 'sojourn'"),
        (f"eval pss sojourn mean {QUEUE}", "did you mean 'ps'"),
        (f"eval ps sojourn sf {QUEUE}", "--at"),
        (f"eval ps sojourn sf --at 3 {QUEUE} --method bromwitch", "did you mean 'bromwich'"),
        (f"eval ps sojourn mgf --at 1+i {QUEUE}", "does not exist"),
        ("eval ps sojourn mean --size 1", "--arrival-rate"),
        ("eval ps", "VARIABLE"),
        ("evl", "did you mean 'eval'"),
        ("derive ps sojourn quantile --service 'exp(mu)'", "no formula"),
    ],
)
def test_bad_input_gets_one_line(cli, line, cause):
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_unreached_digits_exit_with_3(cli):
    status, out, err = cli("eval --lst 'exp(-sqrt(2)*s)/(1+s)' sf --at 1.4142")
    assert (status, out) == (3, "") and "reached 0 of 15 digits" in err


def test_derived_json_reads_back_in_sympy(cli):
    record = json.loads(cli("derive ps sojourn mean --service 'exp(μ)' --format json").out)
    assert sp.sympify(record["expression"]).subs({"lam": 1, "mu": 4, "tau": 3}) == 4
    assert all(step["reason"] for step in record["steps"])


def test_list_shows_what_evaluates(cli):
    entries = json.loads(cli("list ps --format json").out)["variables"]
    assert {"sojourn", "own-delay", "other-delay", "number"} == {e["variable"] for e in entries}
    assert "real-poles" in entries[0]["measures"]["quantile"]


def test_the_overview_is_true_to_the_code():
    assert {name: tuple(entry[1].split()) for name, entry in OVERVIEW.items()} == {
        name: queue_class(name).variables for name in MODELS
    }
    assert set(map(signature, NAMED_LAWS)) <= set(LAW_SIGNATURES)


@pytest.mark.parametrize("words", [["eval", "--help"], ["list"]])
def test_help_and_the_overview_do_not_load_sympy(words):
    code = f"import sys, sojourn.cli as c; c.run({words}); print('sympy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("False\n")


def test_verbose_adds_the_reasons_behind_a_refusal(cli, monkeypatch):
    def refuse(*_):
        error = AccuracyError("too hard; ask for less")
        error.add_note("one route: it declined")
        raise error

    monkeypatch.setattr("numerics.models.build_variable", refuse)
    assert cli("eval ps sojourn mean").err == "sojourn: too hard; ask for less\n"
    for line in ("eval ps sojourn mean --verbose", "--verbose eval ps sojourn mean"):
        assert cli(line).err.splitlines()[1:] == ["  one route: it declined"]
