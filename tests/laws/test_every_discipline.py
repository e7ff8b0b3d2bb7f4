"""A law that is given by one formula, against the named law that it spells."""

from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy as sp

import sojourn as sj
from derivations.laws import parse
from numerics.models import queue_class

ERLANG = {
    "density": lambda t: 4 * t * sp.exp(-2 * t),
    "tail": lambda t: (1 + 2 * t) * sp.exp(-2 * t),
    "lst": lambda s: (2 / (2 + s)) ** 2,
}


def sojourn(model, law):
    return queue_class(model)("1/4", law).sojourn()


def assert_same(ours, theirs):
    assert float(ours) == pytest.approx(float(theirs), rel=2e-7)


@pytest.mark.parametrize("form", ERLANG)
@pytest.mark.parametrize("model", ["fcfs", "lcfs", "ps", "ros", "srpt", "fb"])
def test_each_form_gives_the_moments(model, form):
    ours, theirs = (
        sojourn(model, law) for law in (sj.CustomLaw(**{form: ERLANG[form]}), "erlang(2, 2)")
    )
    assert_same(ours.moment(2, digits=8), theirs.moment(2, digits=8))


@pytest.mark.slow
@pytest.mark.parametrize("form", ERLANG)
@pytest.mark.parametrize("model", ["fcfs", "lcfs", "ps", "ros", "srpt", "fb"])
def test_each_form_gives_the_tails(model, form):
    ours, theirs = (
        sojourn(model, law) for law in (sj.CustomLaw(**{form: ERLANG[form]}), "erlang(2, 2)")
    )
    assert_same(ours.sf(3, digits=8), theirs.sf(3, digits=8))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"tail": lambda t: (1 + t / 2) ** -3}, "lomax(3, 2)"),
        ({"tail": lambda t: t**-3, "support": (1, "inf")}, "pareto(3, 1)"),
        ({"lst": lambda s: (sp.exp(-s) - sp.exp(-2 * s)) / s}, "uniform(1, 2)"),
    ],
)
def test_kinks_and_heavy_tails_follow_from_the_formula(options, named):
    for model in ("fcfs", "ros"):
        ours, theirs = (sojourn(model, law) for law in (sj.CustomLaw(**options), named))
        assert_same(ours.sf("3.3", digits=8), theirs.sf("3.3", digits=8))


def test_random_order_takes_atoms_from_a_formula():
    two_sizes = sj.CustomLaw(lst=lambda s: (sp.exp(-s) + sp.exp(-2 * s)) / 2)
    variable = sojourn("ros", two_sizes)
    estimate = variable.simulate("sf", "3.3", runs=100_000, seed=1)
    assert abs(float(variable.sf("3.3", digits=4)) - float(estimate)) < estimate.high - estimate.low


def test_what_a_tail_drops_at_its_ends_are_atoms():
    law = sj.CustomLaw(tail=lambda t: 1 - t / 4, support=(1, 3))
    assert law.atoms == {1: sp.Rational(1, 4), 3: sp.Rational(1, 4)}
    assert (law.mean, law.excess(2)) == (2, sp.Rational(3, 8))
    by_lst = sj.CustomLaw(lst=lambda s: (sp.exp(-s) * (s + 1) + sp.exp(-3 * s) * (s - 1)) / (4 * s))
    assert_same(*(sojourn("fcfs", each).sf("3.5", digits=8) for each in (law, by_lst)))


def test_a_density_without_a_closed_transform_goes_by_quadrature():
    weibull = sj.CustomLaw(tail=lambda t: sp.exp(-(t**2)))
    closed = sj.CustomLaw(
        lst=lambda s: 1 - s * sp.sqrt(sp.pi) / 2 * sp.exp(s**2 / 4) * sp.erfc(s / 2)
    )
    ours, theirs = (sojourn("fcfs", law).lst(1, digits=8) for law in (weibull, closed))
    assert_same(ours, theirs)
    assert ours.assurance == "estimated"


def test_a_named_subclass_can_be_spelled_but_takes_no_name_in_use(monkeypatch):
    monkeypatch.setattr(parse, "_ADDED", {})

    class Late(sj.CustomLaw):
        name = "late"

        def __init__(self, delay):
            super().__init__(lst=lambda s: sp.exp(-delay * s) / (1 + s))

    assert parse.as_law("late(delay=0.5)") == Late(sp.S.Half)
    with pytest.raises(sj.InputError, match=r"write late\(delay\)"):
        parse.as_law("late(1, 2)")
    with pytest.raises(sj.InputError, match="already"):
        type("Other", (sj.CustomLaw,), {"name": "exp"})


@pytest.mark.slow
def test_threads_leave_the_precision_of_mpmath_alone():
    def mean(end):
        law = sj.CustomLaw(density=lambda t: sp.exp(-t) / (1 - sp.exp(-end)), support=(0, end))
        return float(sojourn("fcfs", law).mean(digits=8))

    before = mpmath.mp.prec
    with ThreadPoolExecutor(4) as pool:
        means = list(pool.map(mean, range(1, 5)))
    assert mpmath.mp.prec == before and means == sorted(means)


@pytest.mark.parametrize(("model", "size"), [("ros", None), ("ps", 1)])
@pytest.mark.slow
def test_an_lst_without_a_known_density_is_the_law_of_that_density(model, size):
    laws = (
        sj.CustomLaw(lst=lambda s: sp.exp(1 - sp.sqrt(1 + 2 * s))),
        sj.CustomLaw(density=lambda t: sp.exp(1 - t / 2 - 1 / (2 * t)) / sp.sqrt(2 * sp.pi * t**3)),
    )
    kind = {"ros": sj.RandomOrder, "ps": sj.ProcessorSharing}[model]
    tails = (kind("1/2", law).variable("sojourn", size).sf("2.5", digits=4) for law in laws)
    assert len(set(map(str, tails))) == 1
