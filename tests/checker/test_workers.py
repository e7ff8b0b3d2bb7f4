"""Workers can be stopped, and start from anywhere."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from verify.api import check
from verify.workers import Failure, Job, run_jobs


@pytest.mark.skipif(os.name != "posix", reason="it needs a limit on CPU time")
def test_a_stuck_or_dead_worker_costs_one_job():
    stuck = Job(partial(sum, range(10**14)), 1)  # one call into C, which no handler interrupts
    jobs = [stuck, Job(partial(os._exit, 1), 1), Job(partial(print, "noise"), 1), Job(int, 1)]
    results = run_jobs(jobs, workers=1)
    assert [type(result) for result in results[:2]] == [Failure, Failure]
    assert results[2:] == [None, 0]


def test_a_worker_has_the_time_limit_of_the_moment(monkeypatch):
    ask = [Job(partial(os.getenv, "SOJOURN_SECONDS"), 5)]
    for seconds in ("7", "8"):
        monkeypatch.setenv("SOJOURN_SECONDS", seconds)
        assert run_jobs(ask, workers=1) == [seconds]


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sojourn\nprint(sojourn.check('1 + 1 = 3')[0].verdict)"
    )
    done = subprocess.run(
        [sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, check=True
    )
    assert (done.stdout.split(), done.stderr) == ([b"refuted"], b"")


def test_threads():
    with ThreadPoolExecutor(3) as pool:
        outcomes = pool.map(check, [f"2 + 2 = {n}" for n in range(6)])
    assert [each.holds for each in outcomes] == [n == 4 for n in range(6)]


def test_outcomes_pickle_and_stay_text_in_html():
    outcomes = check(r"x < 1 \text{<script>}") + check("2 < 1")
    assert pickle.loads(pickle.dumps(outcomes)) == outcomes
    assert "<script>" not in outcomes[0]._repr_html_()
    assert r"$\displaystyle 2 &lt; 1$" in outcomes[-1]._repr_html_()
