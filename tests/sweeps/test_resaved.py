"""Tables that have been through a spreadsheet, and processes that are lost."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest

import sojourn as sj


def tails(**options):
    given = {"service": "exp(1)", "load": "0.5", "at": [3, 50], "workers": 1} | options
    return sj.sweep("fcfs", "sojourn", "sf", **given)


RESAVED = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "blank lines": lambda text: (text + "\n\n").encode(),
    "quotation marks": lambda text: text.replace("fcfs", '"fcfs"').replace("at", '"at"').encode(),
    "spaces": lambda text: (text.replace(",", ", ").replace("model", "Model") + " \n").encode(),
    "another order": lambda text: re.sub(r"(?m)^(\w+),(\w+)", r"\2,\1", text).encode(),
    "another spelling": lambda text: text.replace(",0.5,", ",5.00E-01,").encode(),
}


@pytest.mark.parametrize("kind", RESAVED)
def test_a_table_that_was_saved_again_resumes(kind, tmp_path):
    output = tmp_path / "out.csv"
    tails(output=output)
    output.write_bytes(RESAVED[kind](output.read_text()))
    again = tails(output=output, at=[3, 50, 7])
    assert again.reused == 2 and output.read_text() == tails(at=[3, 50, 7]).csv()


@pytest.mark.parametrize("spec", [".6g", ".2E", ".6f", ".15f", ".0f"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_values_that_lost_digits_are_computed_again(spec, ending, tmp_path):
    output = tmp_path / "out.csv"
    right = tails(output=output)
    text = output.read_text()
    for row in right:
        text = text.replace(row["value"], format(float(f"{float(row['value']):.8g}"), spec))
    output.write_bytes(text.replace("\n", ending).encode())
    again = tails(output=output)
    assert again == right and again.reused == 0


@pytest.mark.parametrize("addition", ["My notes\n{}", "{}my,own,row\n"])
def test_a_table_with_the_users_additions_is_left_alone(addition, tmp_path):
    output = tmp_path / "out.csv"
    tails(output=output)
    output.write_bytes(data := addition.format(output.read_text()).encode("utf-8-sig"))
    with pytest.raises(sj.InputError, match="--overwrite"):
        tails(output=output)
    assert output.read_bytes() == data


def test_obvious_spellings_are_read_and_other_columns_are_named(tmp_path):
    cases = tmp_path / "cases.csv"
    cases.write_text("Utilisation,service,job size,class,k,length\n0.5,exp(k),3,gold,1,9\n")
    with pytest.warns(UserWarning, match="set nothing: 'class', 'length'$"):
        (row,) = sj.sweep("ps", "sojourn", "mean", cases=cases, workers=1)
    assert (float(row["value"]), row["class"]) == (6, "gold")


def test_a_column_is_the_users_own_under_a_model_without_that_option():
    options = {"arrival_rate": "1/2", "service": "exp(room)", "workers": 1}
    cases = [{"servers": 2, "room": 1, "batch": "June", "vacation": "no", "rooms": "east"}]
    with pytest.warns(UserWarning, match="nothing: 'servers', 'batch', 'vacation', 'rooms'$"):
        (row,) = sj.sweep("ps", "sojourn", "mean", cases=cases, **options)
    assert list(row)[:6] == [*cases[0], "model"]
    assert (float(row["value"]), row["batch"]) == (2, "June")

    options["service"] = "exp(1)"
    with pytest.warns(UserWarning, match="nothing: 'servers' under ps$"):
        table = sj.sweep(["fcfs", "ps"], "sojourn", "mean", cases=[{"servers": 2}], **options)
    assert [float(row["value"]) for row in table] == pytest.approx([16 / 15, 2])
    with pytest.raises(sj.InputError, match="ps has no --servers"):
        sj.sweep("ps", "sojourn", "mean", servers=2, **options)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="signals")
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
def test_a_busy_worker_ends_with_its_parent(how):
    code = (
        "import functools, time; from verify import workers; worker = workers._Worker(); "
        "worker.run(workers.Job(time.time, 9)); print(worker.process.pid, flush=True); "
        "worker.run(workers.Job(functools.partial(time.sleep, 60), 9))"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        worker = int(parent.stdout.readline())
        time.sleep(0.5)
        assert is_running(worker)
        parent.send_signal(getattr(signal, how))
    assert any(not is_running(worker) or time.sleep(0.1) for _ in range(300))


@pytest.mark.slow
def test_a_lost_scheduler_leaves_the_finished_rows(caplog):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **settings) as cluster:

        def lose_it(done, total):
            if done == 2:
                cluster.sync(cluster.scheduler.close)

        with pytest.warns(UserWarning, match="scheduler .* was lost"):
            table = tails(
                load="0.001:0.5:0.001", scheduler=cluster.scheduler_address, progress=lose_it
            )
    assert 0 < len(table.errors) < len(table)
    assert not [record for record in caplog.records if record.name == "distributed.client"]
