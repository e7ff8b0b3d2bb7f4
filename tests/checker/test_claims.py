"""Single claims: the reference cases, and notation and mathematics beyond them."""

import json
from fractions import Fraction

import pytest
import sympy as sp
from support import DATA

from derivations.errors import InputError
from verify.api import check

CASES = [json.loads(line) for line in (DATA / "claims.jsonl").read_text("utf-8").splitlines()]


def run(text, **options):
    """`claim # definition @ assumption`."""
    rest, *assume = text.split(" @ ")
    claim, *let = rest.split(" # ")
    return check(claim, let=let, assume=assume, workers=1, **options)


def verdicts(case):
    return check(case["claim"], let=case["let"], assume=case["assume"], workers=1)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(c, id=c["id"], marks=[pytest.mark.slow] * (r"\int" in c["claim"]))
        for c in CASES
    ],
)
def test_reference_claim(case):
    outcomes = verdicts(case)
    found = "fails" if outcomes.refuted else "holds" if outcomes.holds else outcomes[0].verdict
    assert found == case["expect"]


@pytest.mark.slow
def test_most_refuted_claims_get_a_repair_that_reads_back_and_holds():
    wrong = [case for case in CASES if case["expect"] == "fails"]
    repairs = [(case, verdicts(case).refuted[0].suggestion) for case in wrong]
    assert sum(bool(repair) for _, repair in repairs) >= 0.75 * len(wrong)
    for case, repair in repairs:
        assert not repair or verdicts(case | {"claim": repair}).holds, repair


HOLD = r"""
\sum_{n=1}^\infty \frac{1}{n^2} = \frac{\pi^2}{6}
\sum_{n=1}^\infty \frac{(-1)^{n+1}}{n} = \ln 2
\sum_{0 \le k < n} 2^k = 2^n - 1
\int_0^1 \frac{dx}{\sqrt{x(1-x)}} = \pi
\int_0^\infty dx\, e^{-x} = 1
\int_0^t |x - 1| dx = \frac{1 + (t-1)|t-1|}{2}
\lim_{x\to 0^+} x^x = 1
\lim_{\rho \uparrow 1} \frac{1}{1-\rho} = \infty
\lim_{n\to\infty} \sum_{k=1}^n \frac{1}{n+k} = \ln 2
\frac{\partial^2}{\partial x \partial y} e^{xy} = (1+xy)e^{xy}
\sin 2x = 2\sin x\cos x
e^{\mathrm{i}x} = \cos x + \mathrm{i}\sin x
\sqrt[3]{x^3} = x @ x \in \mathbb{R}
p^2 + 2pq + q^2 = 1 @ p + q = 1
\max_{x>0} x e^{-x} = 1/e
\operatorname{root}_{x \in [1,2]} (x^2 - 2) = \sqrt{2}
\det\begin{pmatrix} a & b \\ c & d\end{pmatrix} = ad - bc
((i + j)_{i,j=1}^{2})^{-1} \cdot (1)_{i=1}^{2} = \begin{pmatrix} -1 \\ 1 \end{pmatrix}
F_{n+1}F_{n-1} - F_n^2 = (-1)^n # F_0 = 0 # F_1 = 1 # F_n = F_{n-1} + F_{n-2} @ n \in \mathbb{N}
P(W > 2t) = P(W > t)^2 # P(W > x) = e^{-x}
\left. A \right|_{s=2} = 3 # A = s + 1
\sigma^4 = 4 # \sigma^2 = 2
\pi \approx 3.14
0 < \begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}
\begin{pmatrix} 1 & 2 \end{pmatrix} \ne \begin{pmatrix} 1 & 3 \end{pmatrix}
\sum_{n=0}^\infty (2^{-n} + 1\{n = 1000\}) = 3
\lim_{x\to\infty} \frac{\lfloor x \rfloor}{x} = 1
\lim_{x\to 0} \frac{\sin x}{x} = 1
\max_{0 \le x \le 1} |x - 2| = 2
e^{2z} = (e^z)^2 @ z \in \mathbb{C}
x² − 1 = (x − 1)(x + 1)
{\rm e}^{x} {\rm e}^{y} = {\rm e}^{x+y}
\,_2F_1(1, 1; 2; -x) = \frac{\ln(1+x)}{x}
\frac{\rho}{1-\rho} = \frac{\lambda}{\mu - \lambda} \text{ where } \rho = \lambda/\mu
""".strip().splitlines()


@pytest.mark.parametrize("text", HOLD)
def test_true_claims_hold(text):
    assert run(text, seconds=4).holds


@pytest.mark.parametrize(
    "text",
    [
        r"(1-\rho)^2 + \rho^3 > 0 @ 0 < \rho < 1",
        r"\lambda + \mu - 2\sqrt{\lambda\mu} > 0 @ \lambda < \mu",
        r"x^4 - 3x + 3 > 0",
        r"\cosh^2 x - \sinh^2 x = 1",
        r"\Gamma(x+2) = x(x+1)\Gamma(x)",
    ],
)
def test_proofs(text):
    assert run(text)[0].verdict == "proved"


@pytest.mark.parametrize(
    ("text", "repair"),
    [
        (r"e^x > 1 + x @ x \ge 0", r"e^{x} \ge 1 + x"),
        (r"\sqrt{x^2} = x @ x \in \mathbb{R}", "x > 0"),
        (r"\int_1^\infty x^{-a} dx = \frac{1}{a-1}", "a > 1"),
        (r"\pi \approx 3.15", "3.14"),
        (r"(a+b)^2 = a^2 + 3ab + b^2", "2 a b"),
    ],
)
def test_repairs(text, repair):
    (outcome,) = run(text)
    assert outcome.verdict == "refuted"
    assert repair in outcome.suggestion


def test_a_narrow_failure_is_found_and_its_witness_is_true():
    (outcome,) = run(r"(x-1.2345)^2 > 10^{-6}")
    assert (Fraction(outcome.counterexample.point["x"]) - Fraction("1.2345")) ** 2 <= 1e-6


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        (r"f(x) = x", "skipped"),
        (r"\lambda p_n = \mu p_{n+1}", "skipped"),
        (r"e^x = 1 + x + O(x^2)", "skipped"),
        (r"e^{i\pi} = -1", "undecided"),
        (r"\varrho = \rho", "undecided"),
        (r"9^{9^{9^9}} = 1", "undecided"),
        (r"\sum_{k=1}^{10^{12}} k = 1", "undecided"),
        (r"x = x @ x < 1 @ x > 2", "undecided"),
        (r"\limsup_{x\to\infty} \sin(\pi x) = 1", "undecided"),
        (r"\lim_{x\to\infty} (x - \lfloor x \rfloor) = 0", "undecided"),
        (r"\limsup_{x\to 0} \sin(\pi/x) = 1", "undecided"),
        (r"\sup_{0<x<1} \lfloor x \rfloor = 0", "undecided"),
        (r"|z|^2 = z^2 @ z \in \mathbb{C}", "undecided"),
        (r"2\frac12 = 5/2", "unreadable"),
        (r"1e-3 = 0.001", "unreadable"),
        (r"exp(x+y) = 1", "unreadable"),
        (r"\log x/y = 1", "unreadable"),
        (r"\sum_{k=1}^n k + k^2 = 1", "unreadable"),
        (r"\def\a{\a}\a = 1", "unreadable"),
        ("(" * 500 + "x" + ")" * 500 + " = x", "unreadable"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_not_refuted(text, verdict):
    assert run(text)[0].verdict == verdict


def test_the_default_domain_is_stated():
    assert run("x + y = y + x @ y > 1")[0].assumptions == ("taken as positive real: x",)
    assert run("|x| = x @ x > a - b")[0].assumptions == ("taken as positive real: x",)


def test_a_bound_by_a_signed_symbol_lets_a_symbol_be_negative():
    (outcome,) = run(r"|x| = x @ y \in \mathbb{R} @ x > y")
    assert Fraction(outcome.counterexample.point["x"]) < 0


@pytest.mark.parametrize(
    "options",
    [{"let": "x + 1"}, {"let": ["a = b", "b = a"]}, {"assume": r"\oops < 1"}, {"seconds": 0},
     {"let": "\rho = 1"}],
)  # fmt: skip
def test_bad_arguments(options):
    with pytest.raises(InputError):
        check("x = x", **options)


def test_sympy_claims():
    lam, mu, rho = sp.symbols("lam mu rho")
    t, n = sp.Symbol("t", real=True), sp.Symbol("n", integer=True)
    series = sp.Sum(rho**n, (n, 0, sp.oo))
    assert check((series, mu / (mu - lam)), let={rho: lam / mu}, assume=lam < mu).holds
    assert check(sp.Eq(sp.sqrt(t**2), t, evaluate=False)).refuted
    assert check((sp.LambertW(mu) * sp.exp(sp.LambertW(mu)), mu)).holds
    with pytest.raises(InputError, match="already been reduced"):
        check(sp.Eq(t, t))
