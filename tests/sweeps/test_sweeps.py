import csv
import json
import os
import shutil
import subprocess
import sys
import time
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, pdflatex

import sojourn as sj
from sojourn.sweeps import cases, runners
from sojourn.sweeps.table import guarded, unguarded
from sojourn.sweeps.values import values_of

MEANS = {"service": "exp(1)", "load": ["0.25", "0.5"], "size": [1, 2, 3], "workers": 1}
CLEAN = (
    "id,model,variable,measure,arrival-rate,service,size,at\n"
    "café,ps,sojourn,mean,0.5,exp(1),2.5,\n"
    "b,ps,sojourn,sf,0.9,exp(1),2,100\n"
)
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "letter case": CLEAN.replace("arrival-rate,service", "Arrival Rate, SERVICE").encode(),
    "Greek": CLEAN.replace("arrival-rate", "λ").replace("size", "τ").encode(),
    "title and empty rows": ("My cases, by size\n\n" + CLEAN.replace("\n", "\n,,,,\n\n")).encode(),
    "sep line": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
}


def means(**options):
    return sj.sweep("ps", "sojourn", "mean", **(MEANS | options))


def test_a_grid_gives_every_combination_in_order():
    for table in (means(), means(workers=2)):
        expected = [tau / (1 - load) for tau in (1, 2, 3) for load in (0.25, 0.5)]
        assert [float(row["value"]) for row in table] == pytest.approx(expected, rel=1e-14)


def test_a_name_in_a_law_can_be_varied(cli):
    line = "sweep ps sojourn mean --service 'exp(μ)' --arrival-rate 1 --size 1 --vary mu=2:4 -j 1"
    rows = json.loads(cli(f"{line} --format json").out)["results"]
    assert [float(row["value"]) for row in rows] == pytest.approx([2, 3 / 2, 4 / 3])


def test_ranges_are_exact_and_include_their_stop():
    assert values_of("0.1:0.3:0.1, 1/3", "x") == ["0.1", "0.2", "0.3", "1/3"]
    assert values_of("0.01:1:x10", "x") == ["0.01", "0.1", "1"]
    assert values_of("erlang(2, 2),exp(1)", "x") == ["erlang(2, 2)", "exp(1)"]
    assert values_of([0.9, Fraction(1, 3), sj.Exponential(2)], "x") == ["0.9", "1/3", "exp(2)"]


@pytest.mark.parametrize("text", ["0,9", "1:5:0", "5:1", "0.1:0.9", "0:1:1e-30", "1,,2", "1:9:x1"])
def test_a_doubtful_list_is_refused(text):
    with pytest.raises(sj.InputError):
        values_of(text, "x")


def test_a_bad_row_gets_its_error_and_the_rest_go_on(cli):
    done = cli(
        "sweep ps sojourn quantile --service 'exp(1)' --load 0.5 --size 1 --at 0.9,7 --format csv"
    )
    good, bad = csv.DictReader(done.out.splitlines())
    assert (done.status, good["error"], bad["value"]) == (2, "", "")
    assert float(good["value"]) > 1
    assert "[0, 1]" in bad["error"]


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("kind", SAVED)
def test_tables_as_spreadsheets_save_them(kind, tmp_path):
    (tmp_path / "clean.csv").write_text(CLEAN, "utf-8")
    (tmp_path / "saved.csv").write_bytes(SAVED[kind])
    clean, saved = (
        sj.sweep(cases=tmp_path / f"{name}.csv", workers=1) for name in ("clean", "saved")
    )
    assert saved == clean
    assert float(saved[0]["value"]) == 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("size", "szie"), "did you mean 'size'"),
        (CLEAN.replace("id", "Size"), "twice"),
        (CLEAN.replace("0.9", "0,9"), "line 3 has more cells"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("100", "1.000"), "thousands"),
        (CLEAN.replace("b,", '"b,'), "quotation marks"),
        ("PK\x03\x04", "workbook"),
        ("", "no heading"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(text, cause, tmp_path):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    with pytest.raises(sj.InputError, match=cause):
        sj.sweep(cases=tmp_path / "t.csv")


def test_a_date_is_not_read_as_a_difference():
    assert "is a date" in means(size="2026-09-10")[0]["error"]


@given(st.text(alphabet="'=+-@ 1a\t"))
def test_guarding_a_cell_can_be_undone(cell):
    assert unguarded(guarded(cell)) == cell


def test_users_text_stays_text(tmp_path):
    text = r"=cmd|'/c calc'!A1 <b> \input{x} 100% $"
    table = means(cases=[{"id": text}, {"id": "[x]"}], output=tmp_path / "t.tex")
    assert list(csv.reader(table.csv().splitlines()))[1][0] == "'" + text
    assert json.loads(table.json())["results"][0]["id"] == text
    assert "<b>" not in table._repr_html_()
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    pdflatex(tmp_path / "page.tex")


def test_a_run_cut_at_any_byte_resumes_with_nothing_done_twice(tmp_path, monkeypatch):
    output, rows = tmp_path / "out.csv", [{"id": 'two\nlines, "é"'}]
    whole = means(cases=rows, output=output)
    data, calls = output.read_bytes(), []
    monkeypatch.setattr(
        runners, "evaluate_batch", lambda b: calls.append(b) or cases.evaluate_batch(b)
    )
    for length in [*range(0, len(data), 17), len(data)]:
        output.write_bytes(data[:length])
        calls.clear()
        again = means(cases=rows, output=output)
        assert again == whole
        assert output.read_bytes() == data
        assert again.reused == data[:length].count(b",\n") == len(whole) - len(calls)


@pytest.mark.slow
def test_a_killed_command_resumes(tmp_path):
    line = "sweep ps sojourn mean --service exp(1) --load 0.5 --size 1:400 -j 2 -o out.json"
    command, partial = (
        [sys.executable, "-m", "sojourn", *line.split()],
        tmp_path / "out.json.partial.csv",
    )
    with subprocess.Popen(command, cwd=tmp_path) as first:
        while first.poll() is None and not (partial.exists() and partial.stat().st_size > 500):
            time.sleep(0.005)
        first.kill()
    second = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "from an earlier run" in second.stderr
    rows = json.loads((tmp_path / "out.json").read_text())["results"]
    assert [float(row["value"]) for row in rows] == [2 * tau for tau in range(1, 401)]
    assert not partial.exists()


@pytest.mark.parametrize("name", ["out.csv", "out.json", "out.tex"])
def test_another_file_is_never_overwritten_unasked(name, tmp_path):
    output = tmp_path / name
    means(output=output, size=9)
    for data in (output.read_bytes(), b"my own work"):
        output.write_bytes(data)
        with pytest.raises(sj.InputError, match="--overwrite"):
            means(output=output)
        assert output.read_bytes() == data
    assert len(means(output=output, overwrite=True)) == 6
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["sweep-format-1.csv", "sweep-format-1.json"])
def test_stored_tables_open_and_resume(name, tmp_path):
    stored = shutil.copy(DATA / name, tmp_path)
    assert means(output=stored).reused == 6
    assert [r["value"] for r in sj.sweep(cases=stored, workers=1)] == [r["value"] for r in means()]


@pytest.mark.slow
def test_a_local_cluster_gives_the_same_table(monkeypatch):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **settings) as cluster:
        monkeypatch.setenv("SOJOURN_SECONDS", "77")
        assert means(scheduler=cluster.scheduler_address) == means()
        with distributed.Client(cluster) as client:
            assert "77" in client.run(os.getenv, "SOJOURN_SECONDS").values()


@pytest.mark.slow
def test_workers_read_measured_times_from_the_current_folder(tmp_path, monkeypatch):
    for size in (1, 2):
        (folder := tmp_path / str(size)).mkdir()
        (folder / "times.csv").write_text(f"{size}\n{3 * size}\n")
        monkeypatch.chdir(folder)
        options = {"service": "data(times.csv)", "load": ["0.5", "0.75"], "workers": 2}
        table = sj.sweep("lcfs", "sojourn", "mean", **options)
        assert [float(row["value"]) for row in table] == [4 * size, 8 * size]


def test_an_endless_sequence_is_refused(monkeypatch):
    monkeypatch.setattr("sojourn.sweeps.values.MOST_CASES", 100)
    with pytest.raises(sj.InputError, match="over 100 values"):
        values_of(range(10**12), "at")
