"""`sojourn simulate` and its Python form, as a user meets them."""

import csv
import json
import shlex
import subprocess
import sys

import numpy as np
import pytest
from support import assert_compiles

import sojourn as sj
from sojourn.cli.simulate import command

QUEUE = "--arrival-rate 1/2 --service exp(1)"
TAIL = f"simulate ps sojourn sf {QUEUE}"


def test_the_example_in_the_help_works(cli):
    example = shlex.split(command.help.strip().splitlines()[-1])
    status, out, err = cli([*example[1:], "--format", "json"])
    (result,) = json.loads(out)["results"]
    assert (status, err) == (0, "")
    assert result.keys() >= {"at", "value", "low", "high", "runs"}
    assert result["value"] == pytest.approx(1.228e-7, rel=0.05)
    assert result["high"] <= 1.02 * result["value"] <= 1.02 * result["low"] / 0.98


def test_the_seed_that_is_reported_repeats_the_output(cli):
    first = cli(f"{TAIL} --at 3 --runs 2000")
    seed = int(first.err.split("--seed")[1].split()[0])
    assert cli(f"{TAIL} --at 3 --runs 2000 --seed {seed}").out == first.out
    assert cli(f"{TAIL} --at 3 --runs 2000 --seed {seed + 1}").out != first.out


def test_rows_keep_the_order_of_the_arguments(cli):
    out = cli(f"{TAIL} --at 5 --at -1 --at 1/3 --at 5 --runs 1e3 --seed 1 --format csv").out
    rows = list(csv.DictReader(out.splitlines()))
    assert [row["at"] for row in rows] == ["5", "-1", "1/3", "5"]
    assert [row["runs"] for row in rows] == ["1000", "0", "1000", "1000"]
    assert float(rows[0]["value"]) < float(rows[2]["value"]) < float(rows[1]["value"]) == 1


def test_an_unseen_event_gets_a_warning_and_no_interval(cli):
    status, out, err = cli(f"{TAIL} --at 200 --method plain --runs 1e4 --seed 1")
    assert (status, out.split()[-3]) == (0, "none")
    assert err.startswith("warning: sf at 200: no interval: too few effective samples")


@pytest.mark.slow
def test_latex_compiles(cli, tmp_path):
    table = cli(f"{TAIL} --at 1 --at 60 --at 3000 --runs 3000 --seed 1 --format latex").out
    variable = sj.ProcessorSharing("1/2", "exp(1)").sojourn(1)
    estimates = variable.simulate("sf", [2, 90], seed=1)
    assert_compiles(table + estimates._repr_latex_() + estimates[1]._repr_latex_(), tmp_path)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"ps sojourn pdf --at 1 {QUEUE}", "cannot be simulated"),
        (f"ps sojourn sf {QUEUE}", "give it with --at"),
        (f"ps sojourn mean --at 1 {QUEUE}", "takes no argument"),
        (f"ps sojourn lst --at 1+2i {QUEUE}", "must be real"),
        (f"ps sojourn mean --runs 0 {QUEUE}", "number of runs"),
        (f"ps sojourn mean --seed -1 {QUEUE}", "the seed"),
        (f"ps sojourn mean --relative-error 5 {QUEUE}", "0.05 or 5%"),
        (f"ps sojourn mean --method conditional {QUEUE}", "choose from plain"),
        (f"ps sojourn mgf --at 1 {QUEUE}", "decay rate"),
        (f"ps sojourn sf --at 1e9 {QUEUE}", "too many to simulate"),
        (f"ps sojourn sf --at 1e200 {QUEUE}", "rescale time"),
        ("ps sojourn mean --arrival-rate lam --service exp(1)", "lam"),
        ("fcfs waiting mean --arrival-rate 0.1 --service pareto(3/2,1)", "is infinite"),
        ("fluid workload mean --arrival-rate 1 --flow-rate 1 --capacity 1 --sources 4", "unstable"),
    ],
)
def test_bad_input_gets_one_line(cli, line, cause):
    status, out, err = cli(f"simulate {line}")
    assert status in (2, 3)
    assert not out
    assert err.count("\n") == 1
    assert cause in err


def test_python_form():
    variable, shares = sj.ProcessorSharing("1/2", "exp(1)").sojourn(size=1), []
    before = np.random.get_state()[1].copy()
    curve = variable.simulate("cdf", np.array([1.5, 3]), seed=3, progress=shares.append)
    assert list(np.asarray(curve)) == [float(estimate) for estimate in curve]
    assert all(estimate.relative_error <= 0.02 for estimate in curve)
    assert 0 < shares[0] < shares[-1] == 1
    assert (np.random.get_state()[1] == before).all()
    with pytest.raises(sj.InputError, match="did you mean 'relative_error'"):
        variable.simulate("mean", relative_eror=0.1)


@pytest.mark.slow
def test_without_numba_the_numbers_are_the_same_and_there_is_a_notice(cli):
    fluid = "--arrival-rate 0.2 --flow-rate 1 --capacity 1 --sources 2"
    lines = [
        f"simulate {line} --runs 1500 --seed 4 --format csv"
        for line in (
            f"ps sojourn sf --at 9 {QUEUE}",
            f"ps sojourn sf --at 9 --size 1 {QUEUE}",
            f"fb sojourn mean --size 1 {QUEUE}",
            f"ros waiting mean {QUEUE}",
            f"fcfs busy-period mean {QUEUE}",
            f"fluid sojourn mean {fluid}",
        )
    ]
    program = "import sys; sys.modules['numba'] = None; from sojourn.cli import run\n"
    program += "for line in sys.argv[1:]: run(line.split())"
    done = subprocess.run([sys.executable, "-c", program, *lines], capture_output=True, text=True)
    assert done.stderr.count("numba is missing") == len(lines)
    values = [float(row.split(",")[1]) for row in done.stdout.splitlines()[1::2]]
    compiled = [float(cli(line).out.splitlines()[1].split(",")[1]) for line in lines]
    assert values == pytest.approx(compiled, rel=1e-9)
