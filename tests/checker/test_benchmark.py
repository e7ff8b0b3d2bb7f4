"""The benchmark plants its slips where it says, and counts them rightly."""

from click.testing import CliRunner

from benchmarks.checker_corpus import main

PAPER = r"""\newcommand{\sq}[1]{(#1)^2}
\begin{align}
  \sq{a+b} - b^2 &= a^2 + 2ab \label{eq:1} \\
  &= a(a + 2b).
\end{align}

\[ (x+y)^2 = x^2 + 3xy + y^2 \]
"""


def test_flags_firm_links_and_planted_slips_are_counted(tmp_path):
    (tmp_path / "paper.tex").write_text(PAPER)
    out = CliRunner().invoke(main, [str(tmp_path)], catch_exceptions=False).output
    assert out.count("FLAG") == 1
    assert "| All | 3 of 3 (100.0%) | 1 | 0 |" in out
    assert "without context: found 2 of 2" in out
    assert (tmp_path / "paper.tex").read_text() == PAPER
