import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Context, Decimal
from fractions import Fraction

import flint
import mpmath
import numpy
import pytest
from flint import acb, arb
from hypothesis import assume, given
from hypothesis import strategies as st

import sojourn as sj
from numerics.evaluation import Evaluator
from numerics.precision import working_precision
from numerics.result import decimal_text
from numerics.routes import Decline, route


def variable():
    return sj.ProcessorSharing(arrival_rate="0.9", service=sj.Exponential(rate=1)).sojourn(size=2)


@given(st.fractions(), st.integers(-300, 300), st.integers(1, 60))
def test_rounding_matches_the_decimal_module(number, exponent, digits):
    number *= Fraction(10, 7) ** exponent / 7
    assume(number.denominator % 7 == 0)  # no ties
    want = Context(digits).divide(Decimal(number.numerator), Decimal(number.denominator))
    assert Decimal(decimal_text(number, digits)) == want


def test_rounding_carries_into_the_exponent():
    assert decimal_text(Fraction(99996, 10**10), 4) == "0.00001000"
    assert decimal_text(Fraction(1000), 2) == "1.0e+3"


def test_a_curve_becomes_an_array():
    curve = variable().sf(range(5, 9))
    assert numpy.asarray(curve).tolist() == [float(variable().sf(x)) for x in range(5, 9)]
    assert f"{curve[0]:.2e}" == "8.32e-1"


def test_a_format_never_pads_with_digits_that_are_unknown():
    waiting = sj.FirstComeFirstServed(arrival_rate="1/2", service="exp(1)").sojourn()
    tail = waiting.sf(1, digits=3)
    assert f"{tail:>7.3f} {tail:.1%} {tail:g}" == "  0.607 60.7% 0.607"
    assert f"{waiting.mean(digits=1):.4f}" == "2.0000"
    assert f"{waiting.lst(1j):.2f}" == "0.20-0.40j"
    for value, spec in ((tail, ".10f"), (tail, ".3e"), (waiting.lst(3 + 1j, digits=30), ".20f")):
        with pytest.raises(sj.InputError, match="digits that are certain"):
            format(value, spec)


def test_the_callers_precision_is_left_alone():
    before = mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap
    value = variable().moment(3, digits=80).value
    with pytest.raises(sj.AccuracyError):
        variable().sf(3, method="real-poles")
    assert (mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap) == before
    assert value._mpf_[3] > 250


def test_threads_give_the_same_digits():
    shared, digits = variable(), [10, 80, 25, 60] * 3
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda n: str(shared.sf(7, digits=n)), digits))
    assert found == [str(variable().sf(7, digits=n)) for n in digits]


class Blurred(Evaluator):
    @route("blurred", "mean", assurance="estimated")
    def _blurred(self, at, goal):
        return flint.arb(1, 1e-12)

    @route("mistaken", "mean", assurance="estimated")
    def _mistaken(self, at, goal):
        return flint.arb(2, 1e-11)


def test_missing_digits_are_an_error_that_counts_them():
    with pytest.raises(sj.AccuracyError, match="reached 8 of 15") as caught:
        Blurred().evaluate("mean")
    assert str(caught.value.best) == "1.0000000"


class Thrifty(Evaluator):
    def __init__(self, most_bits):
        self.most_bits = most_bits

    @route("thrifty", "mean", assurance="estimated")
    def _thrifty(self, at, goal):
        if goal.bits > self.most_bits:
            raise Decline("it costs too much")
        return flint.arb(1) / 3


def test_a_declined_request_says_how_many_digits_are_within_reach():
    with pytest.raises(sj.AccuracyError, match=r"16 of 50 .*too much.*ask for 16") as caught:
        Thrifty(100).evaluate("mean", digits=50)
    assert str(caught.value.best) == "0." + "3" * 16
    with pytest.raises(sj.AccuracyError, match=r"0 of 50 .*4 fail too") as caught:
        Thrifty(10).evaluate("mean", digits=50)
    assert caught.value.best is None


def test_a_cross_check_notices_disagreement():
    assert Blurred().cross_check("mean", digits=5).agrees is False


def test_a_shadowing_file_is_named(tmp_path):
    (tmp_path / "verify.py").write_text("")
    command = [sys.executable, "-c", "import sojourn"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "verify.py hides" in done.stderr


def test_the_smaller_part_of_a_complex_value_prints_down_to_the_last_digit_of_the_larger():
    with working_precision(100):
        value = acb(arb("0.672752 +/- 1e-9"), arb("-0.0117429 +/- 1e-9"))
    assert str(sj.Result(value, 5, "enclosed", "test")) == "0.67275-0.01174j"


class Astray(Evaluator):
    @route("astray", "sf", "pdf", assurance="estimated")
    def _astray(self, at, goal):
        return flint.arb(500 if goal.measure == "sf" else -1)


@pytest.mark.parametrize("measure", ["sf", "pdf"])
def test_no_route_can_return_an_impossible_probability(measure):
    with pytest.raises(sj.AccuracyError, match="out of range"):
        Astray().evaluate(measure, 1)


class Brittle(Evaluator):
    def __init__(self, step):
        self.step = step

    @route("brittle", "sf", assurance="enclosed", quick=True)
    def _brittle(self, at, goal):
        return self.step()

    @route("sturdy", "sf", assurance="enclosed")
    def _sturdy(self, at, goal):
        return flint.arb(1) / 3


@pytest.mark.parametrize(
    "step",
    [
        lambda: flint.arb_mat([[1, 2], [2, 4]]).solve(flint.arb_mat([[1], [1]])),
        lambda: flint.arb_mat([[flint.arb(1, 2)]]).inv(),
        lambda: 1 / flint.arb_series([flint.arb(1, 2), 1]),
        lambda: flint.acb_poly([1, -2, 1]).roots(maxprec=100),
        lambda: flint.arb.nan().man_exp(),
        lambda: numpy.linalg.inv(numpy.zeros((2, 2))),
        lambda: int(float("inf")),
    ],
)
def test_arithmetic_that_breaks_down_leaves_the_point_to_the_next_route(step):
    assert [str(one) for one in Brittle(step).evaluate("sf", [1, 2], digits=3)] == ["0.333"] * 2
    with pytest.raises(sj.AccuracyError, match="the arithmetic broke down"):
        Brittle(step).evaluate("sf", 1, method="brittle")


def test_a_fault_in_a_route_is_not_hidden():
    with pytest.raises(ValueError, match="invalid literal"):
        Brittle(lambda: int("one")).evaluate("sf", 1)
