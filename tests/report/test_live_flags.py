"""Findings appear while a long paper is still being checked."""

import json


def test_flags_are_shown_while_the_rest_is_checked(cli, tmp_path):
    sums = "".join(f"$$ {n} + 1 = {n + 1} $$\n\n" for n in range(30))
    (tmp_path / "p.tex").write_text("$$ (a+b)^2 = a^2 + 3ab + b^2 $$\n\n" + sums)
    done = cli(["check", tmp_path / "p.tex", "--format", "json", "--workers", "1"])
    assert done.err.startswith(f"found at {tmp_path / 'p.tex'}:1, refuted: (a+b)^2")
    assert json.loads(done.out)["counts"]["refuted"] == 1
