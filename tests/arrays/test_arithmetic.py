"""Double-doubles, special functions and tables of laws, against ball arithmetic."""

import numpy as np
import pytest
from flint import acb
from hypothesis import given, settings
from hypothesis import strategies as st

from derivations.laws.parse import as_law
from derivations.symbols import s
from numerics.arrays.arithmetic import DOUBLE_DOUBLES, DOUBLES, balls_of
from numerics.arrays.double_double import DoubleDouble
from numerics.arrays.laplace import transform_of
from numerics.arrays.panels import Panels
from numerics.arrays.table import table_of
from numerics.compiling.formula import Formula
from numerics.compiling.special_arrays import expint, hyp1f1
from numerics.precision import working_precision

SEEDS = st.integers(0, 10**6)


def right_half_plane(seed, count=40, largest=4):
    rng = np.random.default_rng(seed)
    return np.exp(rng.uniform(-6, largest, count) + 1j * rng.uniform(-1.57, 1.57, count))


def balls(values):
    pairs = zip(np.ravel(values.high).tolist(), np.ravel(values.low).tolist(), strict=True)
    return [acb(high) + acb(low) for high, low in pairs]


def worst(got, wanted):
    return max(float(abs(acb(one) / other - 1)) for one, other in zip(got, wanted, strict=True))


@given(SEEDS)
def test_double_doubles_keep_27_digits(seed):
    a, b = (DoubleDouble.of(right_half_plane(seed + k)) / 3 for k in (0, 1))
    with working_precision(200):
        pairs = list(zip(balls(a), balls(b), strict=True))
        assert worst(balls(a * b), [u * v for u, v in pairs]) < 1e-28
        assert worst(balls(a / b), [u / v for u, v in pairs]) < 1e-28
        assert worst(balls((-a).exp()), [(-u).exp() for u, _ in pairs]) < 1e-28
        assert worst(balls(a.sum(0)), [sum(u for u, _ in pairs)]) < 1e-27
        largest = abs(a.high).max() * abs(b.high).max()
        assert abs(balls(a @ b)[0] - sum(u * v for u, v in pairs)) < 1e-27 * largest


@pytest.mark.parametrize("order", [-0.5, 0.5, 1, 1.99, 2, 3.000001, 3.5, 41.5])
def test_the_exponential_integral_at_and_beside_whole_orders(order):
    points = right_half_plane(1, 150)
    with working_precision(600):
        assert worst(expint(order, points), [acb(z).expint(order) for z in points]) < 3e-14


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_confluent_function_of_the_uniform_law(k):
    points = -right_half_plane(2)
    with working_precision(300):
        wanted = [acb(z).hypgeom_1f1(k, k + 1) for z in points]
        assert worst(hyp1f1(k, k + 1, points), wanted) < 3e-14


@pytest.mark.parametrize(("arithmetic", "error"), [(DOUBLES, 1e-14), (DOUBLE_DOUBLES, 1e-25)])
def test_running_integrals(arithmetic, error):
    panels = Panels(arithmetic.of([0.0, 0.5, 2.0]), arithmetic)
    running = panels.running(panels.nodes**3 * panels.weights)
    with working_precision(200):
        assert max(map(abs, balls_of(running * 4 - panels.nodes**4))) < 16 * error


@given(SEEDS)
@settings(max_examples=3)
def test_many_atoms_have_the_transform_of_their_plain_sum(seed):
    """The largest values stand alone in their cells, whose nodes reach beyond them."""
    values = np.round(np.random.default_rng(seed).lognormal(0, 1.5, 5000), 6)
    line = 0.01 + 0.02j * np.arange(300)
    for points in (right_half_plane(seed, 30, 1), line):
        plain = np.exp(-points[:, None] * values).mean(1)
        assert abs(transform_of(as_law(values))(points) - plain).max() < 1e-13


def test_no_group_of_atoms_reaches_across_the_tagged_size():
    table = table_of(as_law(list(range(1, 1001))))
    lumps = table.lumped(20, 333.0)
    assert len(lumps.points) < 30
    assert lumps.masses[lumps.points < 332.9].sum() == pytest.approx(0.332)
    assert lumps.masses[lumps.points > 333.1].sum() == pytest.approx(0.667)


LAWS = [
    "gamma(1/10, 1)",
    "gamma(10000, 3)",
    "pareto(11/10, 1)",
    "shift(1/3, gamma(1/2, 1))",
    "mix([1/2, 1/2], [uniform(1, 1.001), det(3/2)])",
    "ph([1/2, 1/2], [[-3, 1], [1/2, -2]])",
]


@pytest.mark.parametrize("text", LAWS)
def test_a_table_has_its_laws_transform(text):
    """At scattered points, at crowded ones and on a line, which each have their own sum."""
    law = as_law(text)
    scale = 1 / table_of(law).mean
    scattered = (right_half_plane(3, 20, 2) + 0.1) * scale
    crowded = (1 + 0.3 * right_half_plane(4, 400, 0)) * scale
    line = (0.5 + 0.1j * np.arange(300)) * scale
    with working_precision(200):
        exact = Formula(law.lst(), [s])
        for points in (scattered, crowded, line):
            pairs = list(zip(points, transform_of(law)(points), strict=True))[:: len(points) // 20]
            assert max(abs(complex(exact(acb(z))) - value) for z, value in pairs) < 2e-12
