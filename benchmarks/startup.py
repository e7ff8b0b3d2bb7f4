"""Commands in a new process, beside importing sympy."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, measure_process

TAIL = "eval ps sojourn sf --at 100 --arrival-rate 0.9 --service exp(1) --size 2"


def rows() -> Iterator[Row]:
    command = str(Path(sys.executable).with_name("sojourn"))
    sympy = measure_process(sys.executable, "-c", "import sympy")
    for case, line in (("`sojourn --help`", "--help"), ("`sojourn eval`, M/M/1-PS tail", TAIL)):
        yield Row(case, measure_process(command, *line.split()), "import sympy", sympy)
