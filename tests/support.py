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
    """The two agree to `digits` significant digits. Results are compared as they print.

    A result that has just so many is held to docs/accuracy.md: 0.501 units of its last digit, and
    as many of the other's own last digit.
    """
    with mpmath.workdps(digits + 20):
        one, other = (
            mpmath.mpmathify(str(v) if hasattr(v, "assurance") else v) for v in (got, want)
        )
        if one == other:
            return
        allowed = abs(other) * mpmath.mpf(10) ** (1 - digits)
        if getattr(got, "digits", None) == digits and other and not mpmath.im(other):
            unit = mpmath.mpf(10) ** (
                mpmath.floor(mpmath.log10(max(abs(one), abs(other)))) + 1 - digits
            )
            spare = max(_digits_shown(want) - digits, 0)
            allowed = min(allowed, 0.501 * unit * (1 + mpmath.mpf(10) ** -spare))
        assert abs(one - other) <= allowed, (one, other)


def _digits_shown(value):
    if isinstance(value, str):
        return len(re.sub(r"[eE].*|\D", "", value).lstrip("0"))
    return getattr(value, "digits", 0)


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
