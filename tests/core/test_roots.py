"""The root finder keeps its bracket, whatever the function's shape."""

from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from numerics.precision import accuracy_bits, ball, ends
from numerics.roots import bracketed_root, sign_change

SHAPES = [
    lambda ratio: ratio.log(),
    lambda ratio: ratio**40 - 1,
    lambda ratio: (ratio - 1) ** 3,
    lambda ratio: (1000 * (ratio - 1)).atan(),
    lambda ratio: (ratio - 1) * (1000 if ratio > 1 else 1),
]


@given(st.sampled_from(SHAPES), st.integers(-30, 30), st.sampled_from([20, 64, 200]))
def test_the_root_is_enclosed_to_the_bits_asked_for(shape, exponent, bits):
    root = Fraction(7, 3) * Fraction(10) ** exponent

    def function(point, _):
        return shape(ball(point / root))

    for found in (
        bracketed_root(function, root / 1000, root * 3, bits),
        sign_change(function, Fraction(1), bits),
    ):
        low, high = ends(found)
        assert low <= root <= high
        assert accuracy_bits(found) >= bits - 1
