"""Replay 600 requests whose answers and CPU times were recorded at release 8869587."""

import argparse
import json
import multiprocessing
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import sojourn as sj
from benchmarks.stress.draws import MODELS, Draw
from benchmarks.stress.trial import variable_of
from numerics.result import ASSURANCES


def replay(record: dict[str, Any]) -> tuple[str, float, str]:
    """How the answer compares, its CPU time, and a line that describes it."""
    case, start = Draw(*(record[name] for name in Draw._fields)), time.process_time()
    try:
        found = variable_of(case).evaluate(case.measure, case.at, digits=case.digits)
    except sj.SojournError as error:
        status, shown = "refused" if "value" in record else "same", str(error)
    else:
        shown = f"{found} ({found.assurance}, {found.method})"
        if "value" not in record:
            status = "new"
        elif str(found) != record["value"]:
            status = "differs"
        else:
            is_weaker = ASSURANCES.index(found.assurance) > ASSURANCES.index(record["assurance"])
            status = "weaker" if is_weaker else "same"
    seconds = time.process_time() - start
    if status == "same" and seconds > 1 + 3 * record["seconds"]:
        status = "slower"
    before = f"{record.get('value')} ({record.get('assurance')}) in {record['seconds']} s"
    return status, seconds, f"{case}  # {shown} in {seconds:.1f} s; recorded {before}"


def main() -> bool:
    parser = argparse.ArgumentParser("python -m benchmarks.stress.yardstick", description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    models = parser.parse_args().models
    lines = Path(__file__).with_suffix(".jsonl").read_text("utf-8").splitlines()
    records = [record for record in map(json.loads, lines) if record["model"] in models]
    counts, total = Counter[str](), 0.0
    with multiprocessing.get_context("fork").Pool() as pool:
        for status, seconds, line in pool.imap_unordered(replay, records):
            counts[status] += 1
            total += seconds
            if status != "same":
                print(status, line, flush=True)
    print(f"{dict(counts)}; {total:.0f} s, recorded {sum(r['seconds'] for r in records):.0f} s")
    return bool(counts["refused"] or counts["differs"])


if __name__ == "__main__":
    sys.exit(main())
