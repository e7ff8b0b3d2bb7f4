"""Random formulas: against sympy and mpmath, and as noise that must not crash the reader."""

import contextlib
import json
import math
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA

from derivations.errors import InputError
from verify.articles.article import Article
from verify.deciding.claim import Claim, Settings
from verify.deciding.clock import cpu_limit
from verify.deciding.from_sympy import from_sympy
from verify.deciding.proof import prove
from verify.deciding.testing import Tester as PointTester
from verify.manuscript import read_manuscript
from verify.reading import vocabulary
from verify.stated import Notation
from verify.tex.tokens import tokenize
from verify.typeset import latex

x, y = sp.symbols("x y", positive=True)
UNARY = [sp.exp, sp.sqrt, sp.log, sp.sin, sp.cosh, lambda a: a**2, lambda a: 1 / (1 + a**2)]
BINARY = [sp.Add, sp.Mul, lambda a, b: a - b, lambda a, b: a / (1 + b**2)]
FORMULAS = st.recursive(
    st.sampled_from([x, y, x, sp.Integer(2), sp.Rational(1, 3)]),
    lambda inner: (
        st.builds(lambda f, a: f(a), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=5,
).filter(lambda formula: not formula.has(sp.zoo, sp.nan))
QUICK = Settings(samples=6)


def claim_of(left, right, sign="="):
    return Claim(from_sympy(left), sign, from_sympy(right), settings=QUICK)


@settings(max_examples=40)
@given(FORMULAS)
def test_sympy_derivatives_are_never_refuted(formula):
    claim = claim_of(sp.Derivative(formula + x, x), sp.diff(formula + x, x))
    assert not PointTester(claim, math.inf).survey().having("fails")


@settings(max_examples=40)
@given(FORMULAS, FORMULAS, st.sampled_from(["=", "<", r"\le"]))
def test_counterexamples_are_true_and_rule_out_a_proof(left, right, sign):
    claim = claim_of(left, right, sign)
    for failure in PointTester(claim, math.inf).survey().having("fails"):
        point = {v: sp.Rational(failure.sample.get(v.name, 1)) for v in (x, y)}
        gap = (left - right).evalf(60, subs=point, chop=sign != "=")
        assert gap != 0 if sign == "=" else gap >= 0
        proof = None
        with cpu_limit(1):
            proof = prove(claim, set())
        assert proof is None


@settings(max_examples=60)
@given(FORMULAS)
def test_typeset_formulas_read_back(formula):
    (entry,) = Notation().claim(f"{latex(from_sympy(formula))} = 0", QUICK)
    claim = replace(entry.claim, right=from_sympy(formula))
    assert not PointTester(claim, math.inf).survey().having("fails")


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        (
            r"\int_0^\infty \frac{e^{-t}}{1+at}dt",
            lambda a: mpmath.exp(1 / a) * mpmath.e1(1 / a) / a,
        ),
        (r"\int_0^1 t^{a-1} dt", lambda a: 1 / a),
        (r"\sum_{n=1}^\infty \frac{1}{(n+a)^2}", lambda a: mpmath.zeta(2, a + 1)),
        (r"\sum_{n=0}^\infty \frac{a^n}{n!}", mpmath.exp),
        (r"\sum_{n=1}^\infty n \left(\frac{a}{a+1}\right)^n", lambda a: a * (a + 1)),
        (r"\lim_{n\to\infty} (1+a/n)^n", mpmath.exp),
        (r"\min_{t>0} (t + a/t)", lambda a: 2 * mpmath.sqrt(a)),
    ],
)
@pytest.mark.parametrize("a", ["1/1000", "3/7", "50", "1000"])
def test_estimated_errors_cover_the_truth_or_give_up(text, truth, a):
    with mpmath.workdps(120):
        value = mpmath.nstr(truth(mpmath.mpmathify(a)), 110, min_fixed=-999, max_fixed=999)
    (entry,) = Notation().claim(f"{text} = {value}", QUICK)
    status = PointTester(entry.claim, math.inf).trial({"a": Fraction(a)}).status
    assert status == "holds" or (a != "3/7" and status in ("unclear", "undefined"))


SEEDS = [json.loads(line)["claim"] for line in (DATA / "claims.jsonl").open(encoding="utf-8")]
PIECES = sorted(
    {token.text for seed in SEEDS for token in tokenize(seed)}
    | vocabulary.SIGNS
    | {*"{}()[]^_$&#'%", r"\def", r"\let", r"\\", r"\begin{align}", r"\end{cases}", r"\iffalse"}
)


@st.composite
def damaged(draw):
    pieces = [token.text for token in tokenize(draw(st.sampled_from(SEEDS)))]
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(pieces)))
        pieces[at : at + draw(st.integers(0, 2))] = draw(
            st.lists(st.sampled_from(PIECES), max_size=2)
        )
    return " ".join(pieces)


@settings(max_examples=150)
@given(text=damaged() | st.text(max_size=40))
def test_noise_gives_an_entry_or_a_refusal(tmp_path_factory, text):
    assert Notation().claim(text, QUICK)
    for name in ("noise.tex", "noise.md"):
        path = tmp_path_factory.getbasetemp() / name
        path.write_text(f"Let ${text}$ be. $${text}$$", "utf-8", "replace")
        with contextlib.suppress(InputError):
            Article(read_manuscript(path), [], [], QUICK)
