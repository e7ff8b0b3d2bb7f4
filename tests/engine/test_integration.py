from fractions import Fraction

import pytest
from flint import acb, arb

from numerics.compiling.solvers import integrate
from numerics.inversion.bromwich import Line, as_sampled, smooth_sum
from numerics.inversion.contours import WindowedLine
from numerics.precision import ball, widened, working_precision
from numerics.quadrature import gauss_panels, tanh_sinh


def assert_encloses(found, want, bits):
    assert found.overlaps(want) and found.rel_accuracy_bits() >= bits


def test_gauss_panels_are_relative_at_any_scale():
    with working_precision(200):
        found = gauss_panels(lambda t: (-1000 - t).exp(), 0, 500, 150)
        assert_encloses(found, arb(-1000).exp() - arb(-1500).exp(), 140)


def test_tanh_sinh_takes_singular_ends():
    with working_precision(200):
        assert_encloses(tanh_sinh(lambda u, rest: (u * rest).rsqrt(), 150), arb.pi(), 140)


@pytest.mark.parametrize("at", [Fraction(1, 1000), Fraction(3), Fraction(40)])
def test_inversions_of_a_gamma_tail(at):
    def transform(s):
        return (1 - (1 + s).rsqrt()) / s

    with working_precision(400):
        want = (arb(at.numerator) / at.denominator).sqrt().erfc()
        line = Line(transform, at, Fraction(0), 125, 320)
        assert abs(smooth_sum(line, as_sampled, at, 125, 0, 4000, -120) - want) < arb(-119).exp()
        window = WindowedLine(0.0, 0.0, float(at), float(at), 125)
        fine, _ = window.sums("pdf", ball(at), lambda points: list(map(transform, points)))
        assert abs(2 * fine.real - want) < arb(-120).exp()


def test_a_long_sum_does_not_magnify_the_radii_of_its_terms():
    with working_precision(120):
        line = Line(
            lambda s: widened(1 / (1 + s), arb(2) ** -110), Fraction(4), Fraction(0), 40, 120
        )
        found = smooth_sum(line, as_sampled, Fraction(3), 40, 1000, 4000, -35)
        assert found.rad() < 1e-15 and abs(found - arb(-3).exp()) < 1e-14


def test_a_formula_may_be_singular_at_the_upper_end_of_its_integral():
    with working_precision(120):
        assert_encloses(integrate(lambda u: (1 - u).rsqrt(), acb(0), acb(1)), acb(2), 90)
