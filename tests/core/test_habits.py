"""Results where Python programmers expect numbers."""

import copy
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import sojourn as sj

V = sj.FirstComeFirstServed("1/2", "exp(1)").sojourn()  # exponential, with mean 2


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))])
def test_a_copy_keeps_every_digit(clone):
    originals = [V.sf(3000, digits=200), V.lst("1+2j", digits=40), V.mean(), V.mgf(1)]
    for original in originals:
        twin = clone(original)
        assert twin.as_dict() == original.as_dict() and twin == original
        assert twin.value == original.value
    assert clone(originals[0]).enclosure.contains(originals[0].enclosure)
    assert isinstance(clone(V.sf([1, 2])), sj.Results)


def test_comparisons():
    third, tail = sj.Result(Fraction(1, 3), 5, "exact", "test"), V.sf(2, digits=6)
    assert V.mean() == 2 == V.mean(digits=3) and V.mean() in {2} and V.mean() != "2"
    assert third == 1 / 3 and third == Fraction(1, 3) and third != Fraction(33333, 100000)
    assert tail == math.exp(-1) and tail == 0.367879 and tail != 0.367878 and tail != math.nan
    assert 0.367878 < tail <= math.exp(-1) and not tail < math.exp(-1) and tail < Decimal(1)
    assert 0 < V.sf(3000) < V.sf(2999) < 1 < V.mgf(1) == math.inf and V.sf(3000) != 0.0
    assert V.lst("1/2+1j") == 0.25 - 0.25j and V.mean() > -math.inf
    assert not V.mean() < math.nan and not V.mean() >= math.nan
    assert max(V.sf([3, 1, 2])).at == 1


def test_arithmetic_gives_mpmath_numbers():
    mean = V.mean()
    assert [3 * mean, mean - 0.5, 1 / mean, mean**3, mean + mean, -mean] == [6, 1.5, 0.5, 8, 4, -2]
    assert mean * Fraction(1, 4) == np.float64(0.25) * mean == 0.5
    assert (int(mean), round(V.sf(2), 2), sum(V.moment([1, 2]))) == (2, 0.37, 10)
    with mpmath.workdps(30):
        assert abs(V.sf(3000, digits=30) * mpmath.exp(1500) - 1) < 1e-28
    with pytest.raises(TypeError):
        mean + "1"


@pytest.mark.parametrize("convert", [float, complex, lambda r: np.asarray(sj.Results([r]))])
def test_a_float_that_cannot_hold_the_value_warns(convert):
    for result in (V.sf(3000), V.moment(200)):
        with pytest.warns(RuntimeWarning, match="beyond the range of a float"):
            convert(result)


@pytest.mark.filterwarnings("error")
def test_zero_and_infinity_are_floats():
    assert (float(V.cdf(0)), float(V.mgf(1))) == (0, math.inf)


def test_tables_go_to_pandas():
    pytest.importorskip("pandas")
    frame = V.sf(["1/2", 2], digits=20).to_pandas()
    assert list(frame["at"]) == [0.5, 2] and frame["text"][1] == "0.36787944117144232160"
    table = sj.sweep("ps", "number", "mean", service="det(d)", d=2, load=[0.5, 1], workers=1)
    frame = table.to_pandas()
    assert frame["value"].sum() == 1 and frame["d"].sum() == 4 and frame["load"].dtype == float
    assert V.simulate("sf", [1], seed=1, runs=5000).to_pandas()["low"][0] < math.exp(-0.5)
