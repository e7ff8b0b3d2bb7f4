"""N = ∞: the closed forms against queues with a large N."""

from fractions import Fraction

import pytest
from support import assert_digits

import sojourn as sj


def pair(load, policy, flows):
    rates = (Fraction(load) * 3, 2, "3/2")
    return (sj.FluidQueue(*rates, limit, policy_m=policy) for limit in ("inf", flows))


@pytest.mark.parametrize("policy", [0, 1, 3])
def test_means_and_the_law_of_the_flows(policy):
    endless, large = pair("0.3", policy, 70)
    for name in ("flows", "busy-input", "workload", "packet-delay", "transfer"):
        mean = endless.variable(name).mean(digits=20)
        assert mean.assurance == "exact"
        assert_digits(mean, large.variable(name).mean(digits=20), 20)
    for measure, at in (
        ("pmf", 2),
        ("sf", 7),
        ("lst", "1+2j"),
        ("moment", 4),
        ("quantile", "0.999"),
    ):
        assert_digits(
            endless.flows().evaluate(measure, at), large.flows().evaluate(measure, at), 15
        )
    assert_digits(endless.transfer().mean_given_size(3), large.transfer().mean_given_size(3), 15)


@pytest.mark.parametrize("policy", [0, 1, 3])
@pytest.mark.parametrize("name", ["workload", "virtual-delay", "sojourn"])
def test_poles_are_the_limits_of_finite_queues(name, policy):
    endless, large = pair("0.48", policy, 120)
    rate = endless.variable(name).decay_rate()
    assert "not proved" in rate.notes[0]
    assert rate.assurance == "estimated"
    assert_digits(rate, large.variable(name).decay_rate(), 15)


@pytest.mark.parametrize("policy", [0, 1, 3])
def test_tail_constant_and_cumulants(policy):
    endless, large = pair("0.45", policy, 110)
    assert_digits(endless.workload().tail_constant(), large.workload().tail_constant(), 15)
    assert_digits(endless.cumulant(-1), large.cumulant(-1), 15)
    assert_digits(endless.cumulant(1, "output"), large.cumulant(1, "output"), 15)
    assert_digits(endless.rate_function(-1), large.rate_function(-1), 15)


@pytest.mark.parametrize(
    ("name", "load", "policy"),
    [
        ("workload", "0.1", 1), ("workload", "0.2", 3), ("busy-input", "0.1", 1),
        ("busy-input", "0.6", 0), ("transfer", "0.4", 1), ("transfer", "0.1", 0),
        ("transfer", "0.7", 3), ("virtual-delay", "0.1", 0), ("sojourn", "0.3", 1),
        ("sojourn", "0.1", 0),
    ],
)  # fmt: skip
def test_finite_queues_creep_down_to_a_branch_point(name, load, policy):
    endless, _ = pair(load, policy, 1)
    edge = float(endless.variable(name).decay_rate())
    near, nearer = (
        float(endless.truncated(flows).variable(name).decay_rate(digits=8)) - edge
        for flows in (60, 480)
    )
    assert near / 100 < nearer < near / 4  # a power of N, where a pole would be geometric
    with pytest.raises(sj.UnsupportedError, match="branch point"):
        endless.variable(name).tail_constant()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "load", "policy"),
    [
        ("busy-input", "0.6", 1),
        ("transfer", "0.1", 1),
        ("transfer", "0.1", 3),
        ("sojourn", "0.02", 9),
    ],
)
def test_other_poles(name, load, policy):
    endless, large = pair(load, policy, 400)
    assert_digits(
        endless.variable(name).decay_rate(digits=10), large.variable(name).decay_rate(), 10
    )


def test_the_flows_have_a_second_route():
    flows = sj.FluidQueue("0.6", 1, 1, "inf", policy_m=2).flows()
    assert all(check.agrees for check in flows.cross_check("sf", [0, 3, 60]))


def test_a_deep_tail_needs_many_flows():
    endless, large = pair("0.1", 1, 400)
    tail = endless.workload().sf(150)
    assert tail.assurance == "estimated"
    assert_digits(tail, large.workload().sf(150), 15)
    assert float(endless.truncated(20).workload().sf(150)) < 0.5 * float(tail)


def test_a_load_too_near_1_is_refused():
    with pytest.raises(sj.AccuracyError, match="too large"):
        sj.FluidQueue("0.9999", 1, 1, "inf").transfer().sf(1)
