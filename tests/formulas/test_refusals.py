"""Bad formulas end in one short line, and large ones end before they are built."""

import contextlib
import signal

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derivations.errors import InputError
from verify.formulas import read_transform

CHAIN = ["f_0(s)=s/(1+s)", *(f"f_{k + 1}(s)=f_{k}(f_{k}(s))" for k in range(30))]
SQUARES = ["a_0=3", *(f"a_{k + 1}=a_{k}^2" for k in range(30))]


@pytest.mark.parametrize(
    ("formula", "let", "words"),
    [
        ("1/2s", [], "'1/2>>>s': a/bc can be read in two ways"),
        ("1/(1+s", [], "'1/(1+s>>>': the brackets"),
        ("s+*2", [], "'s+>>>*2'"),
        (r"\foo{s}", [], r"'>>>\foo{s}'"),
        ("", [], "missing"),
        ("e^-2s", [], "exponent may or may not"),
        (r"\lambda s^10", [], "add braces"),
        (r"\sinh 2s", [], "may or may not"),
        (r"\ln(1+s)^2", [], "inside the logarithm"),
        (r"2\frac12 s", [], "put *"),
        ("p/(1-ps)", [], "one name or a product"),
        (r"\int_0^s e^{-nu}du", [], "one name or a product"),
        (r"s\mathbb{E}B^2", [], "inside the mean"),
        (r"\sum_{k=0}^2 s+k", [], "may or may not reach"),
        (r"\prod_{k=1}^2 (s+k) a", [], "last factor"),
        (r"\frac{d}{ds}s", [], "prime"),
        (r"\int_0^\infty e^{-st}dB(t)", [], "density"),
        ("1-W(s)=s", [], "left side"),
        ("0,5*s", [], "decimals take a point"),
        ("B(s)", [], "nothing defines the function B"),
        (r"\tilde B(\lambda+s)", [], r"nothing defines the function \tilde{B}"),
        ("E[B]*B(1-s)", [], "nothing defines the function B"),
        ("sqr(1+s)", [], "nothing defines the function sqr"),
        ("sqrt s", [], "sqrt is a function"),
        ("W(s)", [], "nothing defines the function W"),
        (sp.Function("B")(sp.Symbol("s")), [], "nothing defines the function B"),
        ("B(s)", ["B=e^{-s}"], "not defined as a function"),
        ("B*s", ["B(s)=s"], "B is a function"),
        ("B(s,1)", ["B(s)=s"], "1 argument(s) but used with 2"),
        ("f(s)", ["f(s)=f(s/2)/(1+s)"], "another argument"),
        ("a*s", ["a=b*c", "b=a/c"], "circle"),
        ("a*s", ["a=1", "a=2"], "defined twice"),
        ("a*s", ["a"], "has one ="),
        ("a*s", ["s=1"], "variable"),
        ("v(s,3)", ["v(s,t)=g", "g=s*t", "t=2"], "rename one"),
        ("1/(2-z)", [], "use --pgf"),
        ("1/(1+w)", [], "does not depend on s"),
        ("s/(a-1)", ["a=1"], "divides by zero"),
        (r"\sum_{k=0}^n s^k", [], "needs a value for n"),
        (r"\sum_{k=0}^\infty s^k", [], "finite"),
        ("__import__('os').getcwd()", [], "cannot read"),
        ("f_30(s)", CHAIN, "too large"),
        ("a_30*s", SQUARES, "too large"),
        ("9^9^9*s", [], "too large"),
        ("9^a*s", ["a=10^9"], "too large"),
        ("(10^9)!*s", [], "too large"),
        ("exp(9999*log(10^3000))*s", [], "too large"),
        ("exp(exp(exp(99)))*s", [], "too large"),
        ("(12s)^0.987654321", [], "round the exponent"),
        (r"\sum_{k=0}^{10^9} s^k", [], "too large"),
        (r"\sum_{i=1}^{999}\sum_{j=1}^{300} s", [], "too large"),
        ("(" * 500 + "s" + ")" * 500, [], "nest"),
        ("s" + "^s" * 500, [], "nest"),
        ("s+" * 3000, [], "longer than"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(formula, let, words):
    with pytest.raises(InputError) as caught:
        read_transform(formula, "lst", let)
    assert words in str(caught.value)
    assert len(str(caught.value)) < 200


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"unknown": "b"}, "b is not in the formula"),
        ({"unknown": "a", "let": "a=1"}, "both defined and unknown"),
        ({"assume": "a<1", "let": {"a": 1.5}}, "a < 1 fails, as its sides are 1.5 and 1"),
        ({"assume": "a"}, "needs a relation"),
        ({"assume": "s>0"}, "on the parameters"),
        ({"let": {"a": None}}, "must be a number"),
        ({"let": [3]}, "a definition is text"),
    ],
)
def test_bad_statements(more, words):
    with pytest.raises(InputError, match=words):
        read_transform("a*s", "lst", **more)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_a_slow_constant_is_stopped(monkeypatch):
    monkeypatch.setattr("verify.formulas.limits.MOST_SECONDS", 0.1)
    with pytest.raises(InputError, match="takes over"):
        read_transform(r"\sum_{k=1}^{999} s\sqrt{10^{400}+k}", "lst")


PIECES = (
    r"s s z a k B B(s) B'(0) e lam \lambda λ p_k 0 1 2 9 0.5 1e9 + - * / ^ ** _ ' ! , ; = < ( ) "
    r"{ } [ ] | $ \frac \sqrt \sum_{k=0}^ \prod_{k=1}^3 \int_0^ du \infty exp \log \Gamma E "
    r"\mathbb{E} {}_1F_1 \left( \right) \tilde \text{ \binom \over ² ₁ \min W K_"
).split()
FORMS = (
    "(@+@) (@-@) (@*@) (@/@) (@)^(@) exp(@) log(@) sqrt(@) (@)! B(@) B'(@) Gamma(@,@) binom(@,@) "
    "sum(@,k,0,@) prod(@,k,1,@) integral(@,k,@,@) besselk(@,@) hyp2f1(@,1,@,@) min(@,@) tan(@)"
).split()
soups = st.lists(st.sampled_from([*PIECES, " "]), max_size=10).map("".join)
formulas = st.recursive(
    st.sampled_from("s s a k 0 1 2 9 999 0.123 (-1) pi inf".split()),
    lambda inner: st.builds(
        lambda form, parts: form.replace("@", "{}").format(*parts),
        st.sampled_from(FORMS),
        st.tuples(inner, inner, inner),
    ),
    max_leaves=12,
)
texts = formulas | soups | st.text(max_size=8)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(texts, texts, texts)
def test_any_text_is_read_or_refused(formula, function, scalar):
    for let in (["B(s)=e^{-s}"], [f"B(s)={function}", f"a={scalar}"]):
        with contextlib.suppress(InputError):
            found = read_transform(formula, "lst", let)
            assert found.written_out.has(found.variable)
            assert not found.written_out.has(sp.Float, sp.nan, sp.zoo)
