"""Measured times as a law: from files as people save them, and from Python."""

import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits

import sojourn as sj
from derivations.errors import InputError
from derivations.laws.parse import as_law
from sojourn.cli import cli

TIMES = ["0.5", "1.25", "0", "1234.5", "2", "1.25"]
LAW = sj.Discrete([0, "0.5", "1.25", 2, "1234.5"], ["1/6", "1/6", "1/3", "1/6", "1/6"])
COMMAS = [time.replace(".", ",") for time in TIMES]


def lines(form, times=TIMES, end="\n"):
    return "".join(form.format(time, index) + end for index, time in enumerate(times))


def law_of(tmp_path, content, column=None):
    path = tmp_path / "times.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return as_law(f"data({path}, {column})" if column else f"data({path})")


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (lines("{}"), None),
        (lines("{}", end="\r"), None),
        (lines("{}", COMMAS), None),
        (lines('"{}"', COMMAS), None),
        (lines(";{};", COMMAS), None),
        ("Run of 3 March 2024\n\nTime (s)\n" + lines("{}", end="\r\n\r\n"), None),
        ("# by probe 7\n" + lines(" {} ") + "# end\n", None),
        (("\ufefftime\n" + lines("{}")).encode(), "time"),
        (("id\ttime\n" + lines("{1}\t{0}")).encode("utf-16"), "time"),
        (("Größe;Zeit\n" + lines("{1};{0}", COMMAS)).encode("utf-16-be"), "zeit"),
        ("sep=;\nReport;2024\nid;time\n" + lines("{1};{0}", COMMAS), "time"),
        ('job,"Time, s"\n' + lines('"a, {1}",{0}'), '"Time, s"'),
        ("id,time\n" + lines("{1},{0}") + "6,\n", 2),
        (lines("{1}   {0}"), 2),
        ("time\n" + lines("{}").replace("1234.5", '"1,234.5"'), None),
        ("time\n" + lines("{}", COMMAS).replace("1234", "1.234"), None),
        ("time\n" + lines("{}", COMMAS).replace("1234", "1\u202f234"), None),
        (lines("{}", [f"{float(time):.18e}" for time in TIMES]), None),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_law(tmp_path, content, column):
    law = law_of(tmp_path, content, column)
    assert law.atoms == LAW.atoms and law.count == len(TIMES) and as_law(repr(law)) == law


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("time\n1\n\n-2\n", None, "line 4: '-2' is negative"),
        ("12 ms\n13\n", None, "line 1: '12 ms' is not a bare number"),
        ("time\n1\n0:01:30\n", None, "line 3: .* is not a bare number"),
        ("time\n1\nslow\n2\n", None, "line 3: 'slow' is not a number"),
        ("time\nabout 0.5\n2\n", None, "line 2: 'about 0.5' is not a number"),
        ("NaN\n1\n", None, "line 1: 'NaN'"),
        ("time\n1\n#N/A\n", None, "line 3: '#N/A'"),
        ("time\n1.5\n2,5\n3.5\n", None, "line 3: .* one decimal mark"),
        ("time\n1,234\n5,678\n", None, "line 2: .* thousands separator"),
        ("1,12\n2,30\n3,17\n", None, "or an index and a time"),
        ("id,time\n1,0.5\n", None, r"line 2 has several columns .* data\(times.csv, time\)"),
        ("id,time\n1,0.5\n", "tme", "did you mean 'time'"),
        ("id,time\n1,0.5\n", 3, "no column 3"),
        ("time,time\n1,0.5\n", "time", "twice"),
        ("id,time\n1,0.5\n2,\n3,1\n", "time", "line 3: the time is missing"),
        ("id,time\n1,0,5\n2,1,5\n", "time", "line 2 has more cells"),
        ("id,time\n1,0.5\nTotal,0.5\n", "time", "line 3: 'Total' is no job"),
        ('time\n"1\n2\n', None, "quotation marks"),
        ("time\n0\n0.0\n", None, "every time"),
        ("time\n1e999\n", None, "rescale"),
        ("time\n", None, "no numbers"),
        (b"PK\x03\x04", None, "save it as CSV"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, content, column, message):
    with pytest.raises(InputError, match=message):
        law_of(tmp_path, content, column)


@pytest.mark.parametrize(
    "times",
    [
        list(map(float, TIMES)),
        tuple(map(Fraction, TIMES)),
        map(Decimal, TIMES),
        TIMES,
        np.array(TIMES, float),
        np.array(TIMES, np.float32)[:, None],
    ],
)
def test_any_sequence_is_a_law(times):
    assert sj.FirstComeFirstServed("0.001", times).service.atoms == LAW.atoms


def test_a_pandas_column_is_a_law():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"time": [0.1, 0.2, None], "id": [1, 2, 3]}, index=[7, 8, 9])
    assert as_law(table["time"].dropna().astype("float32")).mean == sp.Rational(3, 20)
    for faulty, message in ((table["time"], "position 2 is missing"), (table, "one column")):
        with pytest.raises(InputError, match=message):
            as_law(faulty)


@pytest.mark.parametrize(
    ("times", "message"),
    [([], "1 to"), ([1, -1], "position 1 is -1"), ([1, "a"], "position 1"), ({1: 2}, "sequence")],
)
def test_a_faulty_sequence_is_refused(times, message):
    with pytest.raises(InputError, match=message):
        sj.Data(times)


@settings(max_examples=20)
@given(st.lists(st.floats(1e-9, 1e9) | st.integers(0, 3), min_size=1, max_size=60).filter(any))
def test_moments_are_exact(times):
    law, exact = sj.Data(times), [Fraction(repr(time)) for time in times]
    assert [law.moment(k) for k in (3, 1)] == [
        sum(x**k for x in exact) / len(exact) for k in (3, 1)
    ]
    values, weights = law._atom_table()
    assert list(values) == sorted(set(map(float, times))) and weights.sum() == pytest.approx(1)


def test_few_values_are_a_discrete_law_to_any_precision():
    laws = [0.5, 3, 0.5, 1], "discrete([1/2, 1, 3], [1/2, 1/4, 1/4])"
    measured, typed = (
        sj.FirstComeFirstServed("0.6", law).waiting().sf(3, digits=60) for law in laws
    )
    assert str(measured) == str(typed)


def test_a_changed_file_is_read_again(tmp_path):
    assert [law_of(tmp_path, content).mean for content in ("1\n3\n", "1\n3\n5\n")] == [2, 3]


def test_every_command_says_what_was_read(tmp_path):
    law_of(tmp_path, "id,time\n1,0.5\n2,1.5\n3,1\n", "time")
    options = ["fcfs", "waiting", "mean", "--service", f"data({tmp_path / 'times.csv'}, time)"]
    for command, more in {
        "eval": ["--arrival-rate", "0.6"],
        "simulate": ["--arrival-rate", "0.6", "--seed", "1"],
        "sweep": ["--load", "0.6"],
    }.items():
        output = CliRunner().invoke(cli, [command, *options, *more, "--format", "json"]).stdout
        (row,) = next(rows for rows in json.loads(output).values() if isinstance(rows, list))
        assert "read 3 values" in str(row["notes"]) and "1, and the load is 0.6" in str(
            row["notes"]
        )
        assert float(row["value"]) == pytest.approx(0.875, rel=0.05)


@pytest.mark.parametrize("model", [sj.FirstComeFirstServed, sj.LastComeFirstServed])
def test_many_values_as_one_node_are_their_sum_of_terms(model):
    values = [Fraction(k, 8) for k in range(2, 32)]
    halves = [sj.Discrete(part, [Fraction(1, 15)] * 15) for part in (values[::2], values[1::2])]
    node, terms = (model("1/4", law).sojourn() for law in (values, sj.Mix(["1/2", "1/2"], halves)))
    assert len(node.queue.service.lst().atoms(sp.Function)) == 1
    for measure, at in (("sf", "1.3"), ("lst", 9), ("decay-rate", None)):
        assert_digits(node.evaluate(measure, at), terms.evaluate(measure, at, digits=17), 15)
