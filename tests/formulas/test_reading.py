"""What a user's formula is read as."""

import pytest
import sympy as sp

from derivations import special
from derivations.calculus.transform import z
from derivations.nodes import fixed_point
from derivations.symbols import s
from verify.formulas import read_transform

a, b, c, lam, mu, rho, T = sp.symbols("a b c lam mu rho T")
half = sp.S.Half
BUSY = (lam + mu + s - sp.sqrt((lam + mu + s) ** 2 - 4 * lam * mu)) / (2 * lam)
EXPONENTIAL = mu / (mu + s)


def lst(formula, *let, **more):
    return read_transform(formula, "lst", let, **more)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("(lam+mu+s-sqrt((lam+mu+s)^2-4*lam*mu))/(2*lam)", BUSY),
        ("(lambda+mu+s-((lambda+mu+s)**2-4 lambda mu)**0.5)/(2lambda)", BUSY),
        ("(λ+µ+s−√((λ+μ+s)²−4λμ))/(2λ)", BUSY),
        (r"\frac{\lambda+\mu+s-\sqrt{(\lambda+\mu+s)^2-4\lambda\mu}}{2\lambda}", BUSY),
        (r"\frac{mu}{mu+s}", EXPONENTIAL),
        (r"{\mu \over \mu+s}", EXPONENTIAL),
        (r"$W^*(s) = \dfrac{\mu}{\mu+s}$.", EXPONENTIAL),
        (r"\[ \tilde{W}(s) := E[e^{-sW}] = \frac\mu{\mu+s}, \quad \Re s \ge 0. \]", EXPONENTIAL),
        (r"\begin{align} \mathbb{E}e^{-sW} &= \mu/(\mu+s), \label{w} \end{align}", EXPONENTIAL),
        ("W*(s) = mu/(mu+s)", EXPONENTIAL),
        ("e^(-2s)", sp.exp(-2 * s)),
        ("e^-s/(1+s)", sp.exp(-s) / (1 + s)),
        ("e^{-sT}", sp.exp(-s * T)),
        (r"\mathrm{e}^{-s}\exp\{-a s\}", sp.exp(-s) * sp.exp(-a * s)),
        (r"e^(-\lambda s)", sp.exp(-lam * s)),
        ("-s^2^a", -(s ** (2**a))),
        ("s^10/2*a", s**10 * a / 2),
        ("(1+s)^-a", (1 + s) ** -a),
        ("1e-3*s + 0.1 + 2.5E2", s / 1000 + sp.Rational(2501, 10)),
        (r"\frac12 s^2a", s**2 * a / 2),
        (r"\lambda(1-s)^2", lam * (1 - s) ** 2),
        (r"a (s*T)^a", a * (s * T) ** a),
        (r"T(1-s)/T", 1 - s),
        (r"\gamma(1-s)", sp.Symbol("gamma") * (1 - s)),
        ("arrival_rate*size*s", sp.Symbol("arrival_rate") * sp.Symbol("size") * s),
        (r"p0+p_0+p_{0}+p₀+s", 4 * sp.Symbol("p_0") + s),
        (r"\sqrt[3]{s}\sinh^2 s\,\log_2(s)", sp.cbrt(s) * sp.sinh(s) ** 2 * sp.log(s, 2)),
        ("log(1+s)^2", sp.log(1 + s) ** 2),
        (r"\binom{5}{2}s/3!", 5 * s / 3),
        (r"{}_1F_1(a;b;-s)", special.hyp1f1(a, b, -s)),
        (r"c\,{}_2F_1(a,b;c;-s)", c * sp.hyper([a, b], [c], -s)),
        ("hyp2f1(a,b,c,-s)+hyp0f1(a,s)", sp.hyper([a, b], [c], -s) + special.hyp0f1(a, s)),
        (r"I_a(s)K_{a+1}(2s)", sp.besseli(a, s) * sp.besselk(a + 1, 2 * s)),
        (r"\Gamma(a,s)/\Gamma(a)", sp.uppergamma(a, s) / sp.gamma(a)),
        ("gamma(a+s)", sp.gamma(a + s)),
        (r"E_{3/2}(s)\operatorname{erfc}(s)", special.expint(3 * half, s) * sp.erfc(s)),
        (r"W(-\rho e^{-s})", sp.LambertW(-rho * sp.exp(-s))),
        (r"\sum_{k=0}^{2}\frac{s^k}{k!}+a", 1 + s + s**2 / 2 + a),
        (r"\prod_{k=1}^2\frac{k}{k+s}", 2 / (1 + s) / (2 + s)),
        ("sum(s^k, k, 1, 2)", s + s**2),
        (r"\sum_{i=1}^2\sum_{j=1}^i p_{ij}s", s * sp.Add(*sp.symbols("p_11 p_21 p_22"))),
    ],
)
def test_spellings(formula, expected):
    assert sp.expand_mul(lst(formula).expression - expected) == 0


@pytest.mark.parametrize(
    "name", ["B^*", r"B^{\ast}", r"\tilde B", r"\hat{b}", r"\beta", r"\gamma", "B_1", "W", "lst"]
)
def test_a_function_may_have_any_name(name):
    found = lst(rf"\lambda(1-{name}(2s)^2)", f"{name}(u)=1/(1+u)")
    assert found.expression == lam * (1 - 1 / (1 + 2 * s) ** 2)


@pytest.mark.parametrize(
    ("used", "defined"),
    [
        (r"\lambda", "lambda"), ("λ_1", "lam1"), ("E[B]", r"\mathbb{E}B"), ("E(B)", "EB"),
        ("E[B^2]", r"\mathbb{E}B^2"), ("b^{(2)}", "b^{(2)}"), (r"\bar\lambda", r"\overline{λ}"),
        (r"\rho^*", "rho_star"), ("c_s^2", "c_s^2"), ("P(0)", "P(0)"), ("P(W=0)", r"\Pr(W=0)"),
        (r"\lambda^-", r"\lambda^{-}"), ("pi", r"\pi"), ("e", "e"),
    ],
)  # fmt: skip
def test_spellings_of_one_parameter(used, defined):
    found = lst(f"{used} + s", f"{defined}=0.3")
    assert found.written_out == s + sp.Rational(3, 10)
    assert all(symbol.name.isidentifier() for symbol in found.parts)


def test_definitions_come_in_any_order_and_parameters_stay_symbols():
    found = lst("(1-rho)*s/(s-lam+lam*B(s))", r"\rho=\lambda/\mu, λ=0.5", "B(s)=mu/(mu+s)", "a=1")
    assert found.expression == (1 - rho) * s / (s - lam + lam * EXPONENTIAL)
    assert found.parts == {rho: lam / mu, lam: half}
    assert found.parameters == [mu]


def test_shorthand_follows_the_argument_of_the_function_that_uses_it():
    found = lst("g*B(2s)", r"g=\sqrt{s+1}", "B(s)=1/g")
    assert (found.expression, found.parts) == (sp.sqrt(s + 1) / sp.sqrt(2 * s + 1), {})


def test_several_arguments_and_derivatives():
    assert lst(r"v(s,2)", r"v(s,\tau)=e^{-s\tau}").expression == sp.exp(-2 * s)
    assert lst("-B'(0)*s + B''(0) + B^{(3)}(0)", "B(s)=e^{-2s}").expression == 2 * s - 4
    starred = r"B^*'(s) + {B^*}'(s) + B^{*\prime}(s)"
    assert lst(starred, "B^*(s)=s^2").expression == 6 * s
    uniform = r"B(s)=\frac{e^{-as}-e^{-bs}}{(b-a)s}"
    assert lst("-B'(0)*s", uniform, "a=1", "b=3").written_out == 2 * s


def test_indexed_definitions():
    let = [r"\rho_i=\lambda_i/\mu_i", r"\mu_i=i", r"\lambda_1=1", r"\lambda_2=3", "n=2"]
    found = lst(r"\sum_{i=1}^n \rho_i B_i(s)+\mu_n", *let, r"B_i(s)=s^i", "B_1(s)=7")
    assert found.written_out == 7 + 3 * s**2 / 2 + 2
    assert lst("a_3*s", "a_k=2a_{k-1}", "a_0=1").written_out == 8 * s
    assert lst("f(s,2)", "f(s,t)=a_t*s*t", "a_t=3").written_out == 6 * s
    assert lst(r"\mu_1 s", r"\mu_B=2").parameters == [sp.Symbol("mu_1")]


@pytest.mark.parametrize("unknown", [["p_0", "p1"], "p_0, p_{1}", "p_k"])
def test_unknowns_under_a_sum(unknown):
    found = read_transform(r"\sum_{k=0}^{c-1} p_k (z^c - z^k)", "pgf", "c=2", unknown)
    p0, p1 = sp.symbols("p_0 p_1")
    assert found.unknowns == (p0, p1)
    assert found.written_out == p0 * (z**2 - 1) + p1 * (z**2 - z)


@pytest.mark.parametrize(
    "formula",
    [
        r"\int_z^\infty \frac{e^{-u}}{u}\,du", r"\int_z^\infty e^{-u}\frac{\mathrm{d}u}{u}",
        r"\int_{z}^{\infty} du\, e^{-u}/u", r"\int_z^\infty e^{-u} du/u",
        "integral(exp(-u)/u, u, z, inf)", "Integral(exp(-u)/u, (u, z, oo))",
    ],
)  # fmt: skip
def test_integrals(formula):
    found = read_transform(formula, "pgf", "u=3").expression
    (u,) = found.variables
    assert u.is_Dummy
    assert found == sp.Integral(sp.exp(-u) / u, (u, z, sp.oo))


def test_a_fixed_point_is_one_node_for_each_argument():
    let = [r"\theta(s)=B(s+\lambda-\lambda\theta(s))", "B(s)=e^{-s}"]
    found = lst(r"\theta(s)+s\theta(s)+\theta(2s)+\theta'(s)", *let).expression
    nodes = found.atoms(fixed_point)
    assert len({node.unknown for node in nodes}) == len(nodes) == 2
    assert {node.image.subs(node.unknown, a) for node in nodes} == {
        sp.exp(-k * s - lam + lam * a) for k in (1, 2)
    }
    assert isinstance(lst(*let).expression, fixed_point)  # the equation pasted as the formula


def test_mutual_and_scalar_fixed_points():
    outer = lst("f(s)", "f(s)=1/(2+s-g(s))", "g(s)=1/(3+s-f(s)-g(s))").expression
    (inner,) = outer.image.atoms(fixed_point)
    assert inner.image == 1 / (3 + s - outer.unknown - inner.unknown)
    found = lst(r"\sigma s", r"\sigma=A(\mu(1-\sigma))", "A(s)=e^{-s}")
    root = found.parts[sp.Symbol("sigma")]
    assert root.image == sp.exp(-mu * (1 - root.unknown))


def test_sympy_mixes_with_text():
    B, u = sp.Function("B"), sp.Symbol("u")
    S, rate = sp.symbols("s lambda", positive=True)
    formula = 0.1 * rate * B(S) + B(S).diff(S).subs(S, 0) + sp.Sum(S**u, (u, 1, 2))
    for let in (
        {"B(u)": "e^{-u}", "λ": 0.5},
        {B: sp.Lambda(u, sp.exp(-u)), rate: half},
        [sp.Eq(B(u), sp.exp(-u)), r"\lambda=1/2"],
    ):
        assert read_transform(formula, "lst", let).written_out == sp.exp(-s) / 20 - 1 + s + s**2
    assert lst(sp.expint(a, S)).expression == special.expint(a, s)


def test_conditions():
    found = lst("rho*s", "rho=lam/mu", "lam=1", assume=[r"0<\rho\le 1", sp.Ne(mu, 2)])
    assert found.conditions == (sp.Lt(0, rho), sp.Le(rho, 1), sp.Ne(mu, 2))
