"""Helpers that the tests of every model share."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import mpmath
import pytest

from numerics.models import build_variable

DATA = Path(__file__).parent / "data"


def reference_cases(name, keep=lambda case: True):
    """The cases of tests/data/NAME.jsonl, ready for `pytest.mark.parametrize`."""
    cases = map(json.loads, (DATA / f"{name}.jsonl").read_text("utf-8").splitlines())
    return [pytest.param(case, id=case["id"]) for case in cases if keep(case)]


def assert_reference_case(case):
    options = {name.replace("-", "_"): value for name, value in case["params"].items()}
    variable = build_variable(case["model"], case["variable"], options)
    digits = min(case["digits"], 30)
    assert_digits(
        variable.evaluate(case["measure"], case.get("at"), digits=digits), case["value"], digits
    )


def assert_digits(got, want, digits):
    """The two agree to `digits` significant digits. Results are compared as they print."""
    with mpmath.workdps(digits + 20):
        got, want = (
            mpmath.mpmathify(str(v) if hasattr(v, "assurance") else v) for v in (got, want)
        )
        assert got == want or abs(got - want) <= abs(want) * mpmath.mpf(10) ** (1 - digits), (
            got,
            want,
        )


def forget():
    """Everything that was derived and kept, as after a change to a defining equation."""
    for name, module in list(sys.modules.items()):
        for member in vars(module).values() if name.startswith("derivations.") else ():
            getattr(member, "cache_clear", lambda: None)()


def pdflatex(file):
    """Compile it, and give TeX's output. The test is skipped without TeX or one of its packages."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", file.name]
    done = subprocess.run(command, cwd=file.parent, capture_output=True, check=False)
    output = done.stdout.decode("utf-8", "replace")
    if missing := re.search(r"File `(\S+\.(?:sty|cls|def|cfg))' not found", output):
        pytest.skip(f"this TeX has no {missing[1]}")
    assert done.returncode == 0, output[-1500:]
    return output


def assert_compiles(body, folder):
    """`body` compiles with amsmath alone, and no display runs into the margin."""
    document = (
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    (folder / "page.tex").write_text(document, "ascii")
    output = pdflatex(folder / "page.tex")
    assert not [line for line in output.splitlines() if "too wide) detected" in line]
