"""Estimates against exact values, and how often their intervals cover them."""

import math
import warnings

import pytest
from scipy.optimize import brentq
from support import reference_cases

import sojourn as sj
from numerics.models import build_variable
from numerics.simulation import SimulationWarning
from numerics.simulation.api import SIMULATED

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def assert_near(estimate, want):
    """Within about 4 standard errors."""
    assert estimate.reliable
    assert abs(estimate.value - float(want)) <= estimate.high - estimate.low, (estimate, want)
    assert estimate.relative_error < 0.2


def can_be_observed(case):
    if case["measure"] not in SIMULATED or "j" in case["value"] or case["value"] == "inf":
        return False
    rare = abs(float(case["value"])) < (1e-100 if case["model"] == "ps" else 1e-4)
    return not rare and not any(unit in case.get("at", "") for unit in "ij")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ps", "decay", "ros", "fluid"])
def test_reference_values_lie_in_the_intervals(name):
    cases = [param.values[0] for param in reference_cases(name, can_be_observed)]
    judged = []
    for case in cases:
        options = {key.replace("-", "_"): value for key, value in case["params"].items()}
        variable = build_variable(case["model"], case["variable"], options)
        runs = 1000 if case["model"] == "ps" else 30_000 if "size" in options else 100_000
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SimulationWarning)
            try:
                found = variable.simulate(case["measure"], case.get("at"), seed=1, runs=runs)
            except sj.SojournError:
                continue
        if not found.warnings:
            want = float(case["value"])
            # A skewed estimate, such as a second moment, is a whole width off once in some 300.
            allowed = 1.5 * (found.high - found.low) + 1e-9 * want
            assert abs(found.value - want) <= allowed, (case, found)
            judged.append(case)
    assert len(judged) >= len(cases) / 3


def renewal_root(interarrival):
    """σ of GI/M/1 with μ = 1: arrivals find a geometric number of jobs with this ratio."""
    return brentq(lambda z: interarrival(1 - z) - z, 0, 0.999)


@pytest.mark.parametrize(
    ("law", "transform"),
    [("det(2)", lambda s: math.exp(-2 * s)), ("erlang(2, 6/5)", lambda s: (1 + s / 1.2) ** -2)],
)
@pytest.mark.parametrize("model", ["fcfs", "ros", "lcfs", "ps", "fb"])
def test_blind_disciplines_share_the_mean_of_gi_m_1(model, law, transform):
    variable = build_variable(model, "sojourn", {"interarrival": law, "service": "exp(1)"})
    assert_near(variable.simulate("mean", seed=1, runs=200_000), 1 / (1 - renewal_root(transform)))


@pytest.mark.parametrize("model", ["ps", "lcfs", "srpt", "fb"])
def test_with_constant_service_a_size_changes_nothing(model):
    queue = {"interarrival": "gamma(1/2, 1/4)", "service": "det(1)"}
    tagged, any_job = (build_variable(model, "sojourn", queue | {"size": s}) for s in (1, None))
    want = any_job.simulate("cdf", 2, seed=2, runs=10**6)
    assert_near(tagged.simulate("cdf", 2, seed=1, runs=30_000), want)


@pytest.mark.parametrize("unit", ["1e-6", "0.7", "1e6"])
@pytest.mark.parametrize("method", ["plain", "branching"])
def test_an_atom_is_counted_on_the_right_side(unit, method):
    queue = sj.ProcessorSharing(arrival_rate=f"0.5/{unit}", service=f"det({unit})")
    atom = math.exp(-0.5) / 2  # nobody is found, and nobody comes
    for measure, want in (("pmf", atom), ("cdf", atom), ("sf", 1 - atom)):
        assert_near(queue.sojourn().simulate(measure, unit, seed=1, method=method), want)
    quantile = queue.sojourn().simulate("quantile", 0.2, seed=1, method=method)
    assert quantile.low == quantile.high == float(unit)


@pytest.mark.parametrize(
    ("variable", "rate", "size", "x"),
    [("sojourn", "0.5", 1, 300), ("own-delay", "0.5", 1, 12), ("other-delay", "0.5", 1, 12)],
)
def test_rare_events_given_the_size(variable, rate, size, x):
    quantity = sj.ProcessorSharing(rate, "exp(1)").variable(variable, size)
    assert_near(quantity.simulate("sf", x, seed=1, relative_error=0.1), quantity.sf(x))


@pytest.mark.parametrize("method", ["conditional", "mandjes-zwart"])
def test_both_twisted_samplers_agree_with_plain_simulation(method):
    variable = sj.ProcessorSharing("1/2", "hyperexp([3/4, 1/4], [3, 1/3])").sojourn()
    plain = variable.simulate("sf", [1, 12], seed=1, method="plain", runs=4 * 10**6)
    twisted = variable.simulate("sf", [1, 12], seed=2, method=method, relative_error=0.04)
    for estimate, want in zip(twisted, plain, strict=True):
        assert_near(estimate, want)


def test_a_heavy_tail_follows_the_reduced_load_approximation():
    variable = sj.ProcessorSharing("0.1", "pareto(5/2, 3)").sojourn()
    found = variable.simulate("sf", 10**5, seed=1, runs=400)
    assert found.value == pytest.approx((3 / (0.5 * 10**5)) ** 2.5, rel=0.03)


def test_jobs_that_never_meet_need_no_runs():
    queue = sj.FirstComeFirstServed(interarrival="uniform(2, 3)", service="det(2)")
    assert queue.waiting().simulate("mean").high == 0
    assert queue.sojourn().simulate("moment", 3).low == 8


@pytest.mark.parametrize(
    ("model", "rate", "service", "measure", "at", "why"),
    [
        ("ps", "0.3", "exp(1)", "sf", 1000, "too few"),
        ("fcfs", "0.999", "exp(1)", "mean", None, "too few"),
        ("lcfs", "0.1", "hyperexp([1-1e-7, 1e-7], [1, 1e-7])", "mean", None, "too few"),
        ("ros", "0.1", "pareto(3/2, 1)", "sf", 5, "variance"),
        ("fcfs", "0.5", "exp(1)", "mgf", 0.3, "variance"),
    ],
)
def test_no_interval_is_given_where_it_would_mislead(model, rate, service, measure, at, why):
    variable = build_variable(model, "sojourn", {"arrival_rate": rate, "service": service})
    with pytest.warns(SimulationWarning, match=f"no interval.*{why}"):
        found = variable.simulate(measure, at, seed=1, runs=10_000)
    assert (found.reliable, found.low) == (False, 0)
    assert found.high in (1, math.inf)


def test_a_spent_budget_is_reported():
    variable = sj.ProcessorSharing("0.5", "exp(1)").sojourn(1)
    with pytest.warns(SimulationWarning, match="budget ran out"):
        found = variable.simulate("mean", seed=1, runs=5000, relative_error="0.1%")
    assert found.runs == 5000
    assert_near(found, 2)


def mm1(model, variable, rate, **more):
    return model, variable, {"arrival_rate": rate, "service": "exp(1)", **more}


FLUID = {"arrival_rate": "2/5", "flow_rate": 1, "capacity": 1, "max_flows": 3}
COVERAGE = {
    "correlated mean": (mm1("fcfs", "waiting", "0.7"), "mean", None, {"runs": 100_000}),
    "stopped when narrow": (mm1("ps", "sojourn", "0.6"), "mean", None, {"relative_error": 0.1}),
    "quantile": (mm1("fcfs", "waiting", "0.5"), "quantile", 0.9, {"runs": 20_000}),
    "variance": (mm1("fcfs", "sojourn", "0.3"), "variance", None, {"runs": 100_000}),
    "tagged job": (mm1("srpt", "sojourn", "0.5", size=1), "mean", None, {"runs": 5000}),
    "conditional": (mm1("ps", "sojourn", "0.3"), "sf", 20, {"runs": 3000}),
    "mandjes-zwart": (
        mm1("ps", "sojourn", "0.3"), "sf", 12, {"runs": 10_000, "method": "mandjes-zwart"},
    ),
    "branching": (mm1("ps", "sojourn", "0.5", size=1), "lst", 1, {"runs": 1000}),
    "fluid": (("fluid", "sojourn", FLUID), "sf", 10, {"runs": 10_000}),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::numerics.simulation.SimulationWarning")
@pytest.mark.parametrize("name", COVERAGE)
def test_intervals_cover_about_95_percent(name):
    model, measure, at, settings = COVERAGE[name]
    variable = build_variable(*model)
    truth = variable.evaluate(measure, at, digits=8)
    found = [variable.simulate(measure, at, seed=seed, **settings) for seed in range(300)]
    covered = [truth in estimate for estimate in found if estimate.reliable]
    print(f"{name}: {sum(covered)} of {len(covered)} intervals cover")
    assert len(covered) >= 290
    assert 0.91 <= sum(covered) / len(covered) <= 0.985
