"""Draws and tables against the laws' own transforms and moments."""

import numpy as np
import pytest
import sympy as sp

from derivations.laws import NAMED_LAWS
from derivations.laws.parse import as_law
from numerics.laws.custom import CustomLaw
from numerics.simulation.laws import variate

CUSTOM = {
    "polynomial density": {"density": lambda t: 6 * t * (1 - t), "support": (0, 1)},
    "singular density": {"density": lambda t: sp.exp(-t) / sp.sqrt(sp.pi * t)},
    "capped tail": {"tail": lambda t: sp.exp(-t), "support": ("1/2", 2)},
    "two atoms": {"lst": lambda s: (sp.exp(-s) + sp.exp(-3 * s)) / 2},
    "cancelling": {"lst": lambda s: s + sp.S(5) / 2 - sp.sqrt((s + sp.S(5) / 2) ** 2 - 4)},
    "delayed": {"lst": lambda s: sp.exp(-s) / (1 + s)},
}
NAMED = [
    *(law.example for law in NAMED_LAWS),
    "weibull(5/2, 1)",
    "mix([1/2, 1/2], [shift(0.7, discrete([0, 0.1], [1/4, 3/4])), erlang(2, 1)])",
]


def law_of(name):
    return CustomLaw(**CUSTOM[name]) if name in CUSTOM else as_law(name)


def transform(law, at):
    return float(sp.N(law.lst(sp.Rational(str(at)))))


def assert_mean(values, want):
    assert abs(values.mean() - want) <= 4.5 * values.std() / len(values) ** 0.5 + 1e-6 * want


@pytest.mark.parametrize("name", [*NAMED, *CUSTOM])
def test_draws_and_tails_have_the_transform_of_the_law(name):
    law = law_of(name)
    found = variate(law)
    for at in (0.3, 4):
        want = transform(law, at)
        assert_mean(np.exp(-at * found.draw(np.random.default_rng(1), 50_000)), want)
        masses = -np.diff(found.table.tail)
        assert masses @ np.exp(-at * found.table.middles) == pytest.approx(want, rel=2e-4)


@pytest.mark.parametrize("name", [name for name in NAMED if variate(as_law(name)).light_tailed])
def test_a_twist_has_the_shifted_transform_and_the_mean_asked_for(name):
    law, rng = as_law(name), np.random.default_rng(2)
    twist = variate(law).twisted_to_mean(2.5)
    nu = twist.exponent
    assert twist.mgf == pytest.approx(transform(law, -nu), rel=1e-4)
    assert_mean(twist.mgf * twist.draw(rng, 50_000), 2.5)
    residual_lst = (1 - transform(law, 1)) / float(law.mean)
    untwisted = twist.residual_mgf * np.exp(-(nu + 1) * twist.draw_residual(rng, 50_000))
    assert_mean(untwisted, residual_lst)
