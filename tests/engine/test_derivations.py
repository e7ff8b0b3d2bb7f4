"""What is derived from a typed transform, against textbook forms and against the numbers."""

import mpmath
import pytest
import sympy as sp
from support import assert_compiles, assert_digits

import sojourn as sj

WAIT = r"\frac{(1-\rho)s}{s-\lambda+\lambda B(s)}"
SHARING = (
    r"\frac{g e^{\tau(\mu-\lambda-s)/2}}"
    r"{g\cosh(g\tau/2)+(\mu-\lambda+s(1+\rho)/(1-\rho))\sinh(g\tau/2)}"
)
BUSY = "T(s)=B(s+lam-lam*T(s))"
# The formula, its definitions, and values for its parameters.
MODELS = {
    "M/D/1": (WAIT, ["B(s)=e^{-s d}", r"\rho=\lambda d"], {"lam": "1/2", "d": "3/2"}),
    "M/M/1": (WAIT, ["B(s)=mu/(mu+s)", "rho=lam/mu"], {"lam": "1/2", "mu": "3/2"}),
    "M/U/1": (WAIT, ["B(s)=(1-exp(-b*s))/(b*s)", "rho=lam*b/2"], {"lam": "1/2", "b": "3/2"}),
    "M/E3/1": (WAIT, ["B(s)=(3/(3+s))^3", "rho=1/2", "lam=1/2"], {}),
    "M/Pareto/1": (
        WAIT,
        ["B(s)=nu*expint(nu+1,c*s)", "rho=lam*nu*c/(nu-1)"],
        {"lam": "1/2", "nu": "5/2", "c": "3/5"},
    ),
    "sharing": (
        SHARING,
        [r"g=\sqrt{(\lambda+\mu+s)^2-4\lambda\mu}", r"\rho=\lambda/\mu"],
        {"lam": "9/10", "mu": "1", "tau": "2"},
    ),
    "busy": ("T(s)", [BUSY, "B(s)=mu/(mu+s)"], {"lam": "1/2", "mu": "3/2"}),
    "gamma-busy": ("T(s)", [BUSY, "B(s)=(1+s)^(-a)"], {"lam": "1/2", "a": "3/2"}),
    "mittag-leffler": ("1/(1+s^a)", [], {"a": "3/4"}),
    "cramer-von-mises": ("(sqrt(2*s)/sinh(sqrt(2*s)))^(1/2)", [], {}),
    "geometric": ("(1-rho)/(1-rho*z)", [], {"rho": "3/5"}),
    "progeny": ("T(z)", ["T(z)=z*(1-p+p*T(z))^2"], {"p": "1/3"}),
    "borel": ("T(z)", ["T(z)=z*exp(lam*(T(z)-1))"], {"lam": "1/2"}),
    "D/M/1": ("(1-w)*mu/((1-w)*mu+s)", ["w=exp(-mu*d*(1-w))"], {"mu": "1", "d": "2"}),
    "boundary": ("p0*(z-1)*A(z)/(z-A(z))", ["A(z)=exp(lam*(z-1))"], {"lam": "3/5"}),
}
MEASURES = {
    "M/D/1": "variance decay-rate tail-constant sf pdf",
    "M/M/1": "asymptote sf mgf",
    "M/U/1": "mean sf",
    "M/E3/1": "sf",
    "M/Pareto/1": "mean asymptote",
    "sharing": "mean lst",
    "busy": "variance decay-rate asymptote",
    "gamma-busy": "tail-constant",
    "mittag-leffler": "mean asymptote",
    "cramer-von-mises": "asymptote",
    "geometric": "variance sf pmf",
    "progeny": "asymptote",
    "borel": "asymptote",
    "D/M/1": "mean asymptote sf",
    "boundary": "pgf mean tail-constant",
}
POINTS = {"sf": 4, "pdf": "2.5", "pmf": 3, "asymptote": 4, "lst": "1+30j", "mgf": "0.1", "pgf": 0.3}


def model(name, values=None):
    formula, let, _ = MODELS[name]
    build = sj.from_pgf if "z" in formula else sj.from_lst
    given = [f"{parameter}={value}" for parameter, value in (values or {}).items()]
    return build(formula, let=[*let, *given], unknown=["p0"] * ("p0" in formula))


@pytest.mark.parametrize(
    ("name", "measure"), [(name, one) for name, some in MEASURES.items() for one in some.split()]
)
def test_a_formula_gives_the_number(name, measure):
    values, at = MODELS[name][2], [POINTS[measure]] if measure in POINTS else []
    with mpmath.workdps(20):
        found = model(name).derive(measure).evaluator()(*at, **values)
    assert_digits(found, model(name, values).evaluate(measure, *at, digits=20).value, 19)


@pytest.mark.parametrize(
    ("name", "measure", "textbook"),
    [
        ("M/D/1", "mean", "lam*d**2/(2*(1 - lam*d))"),
        ("M/M/1", "sf", "lam/mu*exp(-(mu - lam)*x)"),
        ("busy", "mean", "1/(mu - lam)"),
        ("busy", "decay-rate", "(sqrt(mu) - sqrt(lam))**2"),
        ("sharing", "mean", "tau/(1 - lam/mu)"),
    ],
)
def test_textbook_form(name, measure, textbook):
    found = model(name).derive(measure).expression
    names = {symbol.name: symbol for symbol in found.free_symbols}
    assert sp.simplify(sp.posify(found - sp.parse_expr(textbook, names))[0]) == 0


@pytest.mark.parametrize("measure", ["decay-rate", "tail-constant"])
def test_the_processor_sharing_tail_follows_from_its_transform_alone(measure, tmp_path):
    """Egorova and Zwart's γ, and their α as corrected."""
    values = MODELS["sharing"][2]
    known = sj.ProcessorSharing("9/10", "exp(1)").sojourn(2).evaluate(measure, digits=30)
    assert_digits(model("sharing", values).evaluate(measure, digits=30), known, 30)
    derived = model("sharing").derive(measure)
    with mpmath.workdps(30):
        assert_digits(derived.evaluator()(**values), known, 29)
    assert_compiles(derived.latex(steps=True), tmp_path)


@pytest.mark.parametrize(("a", "b"), [("1/2", "3/4"), ("1/2", "1/2")])
def test_an_asymptote_is_refused_where_another_power_leads(a, b):
    derived = sj.from_lst("(1/(1+s^a)+1/(1+2*s^b))/2", assume="b<=1").derive("asymptote")
    assert derived.evaluator()(100, a="3/4", b="1/2") == pytest.approx(0.1 / mpmath.sqrt(mpmath.pi))
    with pytest.raises(sj.InputError):
        derived.evaluator()(100, a=a, b=b)


def test_an_evaluator_refuses_an_unstable_queue():
    with pytest.raises(sj.InputError):
        model("M/D/1").derive("mean").evaluator()(lam=2, d=1)


@pytest.mark.parametrize("service", ["exp(3)", "det(1)", "erlang(2, 3)", "uniform(1/2, 3/2)"])
@pytest.mark.parametrize("variable", ["waiting", "sojourn"])
def test_first_come_tails_close(service, variable):
    time = sj.FirstComeFirstServed("1/2", service).variable(variable)
    derived = time.derive("sf")
    assert "Inverse" not in derived.text()
    with mpmath.workdps(20):
        assert_digits(derived.evaluator()("3.25"), time.sf("3.25", digits=20), 19)
