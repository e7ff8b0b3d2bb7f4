"""Typeset each model's main formulas as gallery-N.png. It needs pdflatex and pdftoppm."""

from __future__ import annotations

import shlex
import subprocess
import tempfile
from pathlib import Path

from click.testing import CliRunner

from derivations.printing.latex_math import escape
from sojourn.cli.derive import command

EXP = "--service exp(mu)"
TWO_CLASSES = "--arrival-rates [lam1,lam2] --services [exp(mu),exp(mu)] --class 2"
REQUESTS = f"""
fcfs waiting lst
fcfs waiting variance
fcfs sojourn sf {EXP}
fcfs waiting sf --service erlang(2,mu)
fcfs waiting sf --service erlang(3,3) --arrival-rate 1/2
fcfs waiting sf --service det(d)
fcfs waiting lst --service uniform(a,b)
fcfs waiting asymptote --service pareto(nu,c)
fcfs waiting mean --limit rho->1
fcfs busy-period pdf {EXP}
fcfs busy-period asymptote {EXP}
fcfs busy-period pdf --service gamma(k,mu)
fcfs number pmf {EXP}
fcfs served pmf --service det(d)
fcfs waiting sf {EXP} --servers 2
fcfs number blocking {EXP} --room 3
fcfs waiting mean --vacation det(v)
fcfs waiting sf {EXP} --interarrival det(d)
lcfs sojourn pdf {EXP}
lcfs-np waiting variance
priority waiting mean
priority-pr sojourn mean {TWO_CLASSES}
ros waiting variance
ros waiting sf {EXP}
ros waiting asymptote {EXP}
ps sojourn lst {EXP}
ps sojourn variance {EXP} --size x
ps sojourn tail-constant {EXP}
ps sojourn variance
fb sojourn mean {EXP}
srpt sojourn mean
srpt sojourn mean {EXP} --series rho,0,2
lcfs sojourn decay-rate {EXP} --unconditional
fluid workload mean --max-flows 2
fluid workload sf --max-flows 3
fluid transfer sf --max-flows 1
fluid workload mean --max-flows inf
sf --lst (mu/(mu+s))^k
sf --lst exp(a-sqrt(a^2+2*s))
pmf --pgf (p/(1-(1-p)*z))^r
"""
# Two columns, each as wide as the text of the article class.
PREAMBLE = r"""\documentclass[twocolumn]{article}\usepackage{amsmath}\pagestyle{empty}
\pdfpagewidth=760pt \pdfpageheight=1060pt \textwidth=720pt \textheight=1020pt \columnsep=30pt
\hoffset=-52pt \voffset=-52pt \oddsidemargin=0pt \topmargin=0pt \headheight=0pt \headsep=0pt
\parindent=0pt \raggedbottom \begin{document}"""


def entry(request: str) -> str:
    done = CliRunner().invoke(command, [*shlex.split(request), "--format", "latex"])
    if done.exception:
        raise SystemExit(f"{request}: {done.exception}")
    title = escape(request).replace("--", "-{}-")
    body = rf"\hrule\smallskip{{\raggedright\ttfamily {title}\par}}\vspace{{-2ex}}{done.output}"
    return rf"\begin{{minipage}}{{\columnwidth}}{body}\end{{minipage}}\par\bigskip"


def main() -> None:
    here = Path(__file__).resolve().parent
    entries = map(entry, REQUESTS.strip().splitlines())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "gallery.tex").write_text("\n".join([PREAMBLE, *entries, r"\end{document}"]))
        typeset = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "gallery.tex"]
        done = subprocess.run(typeset, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode or "too wide) detected" in done.stdout:
            raise SystemExit(done.stdout[-2000:])
        for old in here.glob("gallery-*.png"):
            old.unlink()
        draw = ["pdftoppm", "-png", "-gray", "-r", "100", "gallery.pdf", str(here / "gallery")]
        subprocess.run(draw, cwd=folder, check=True)


if __name__ == "__main__":
    main()
