"""The FCFS simulator that takes any combination of options."""

import pytest

import sojourn as sj

Queue = sj.FirstComeFirstServed


def assert_covers(estimate, value):
    assert estimate.reliable
    assert abs(estimate.value - float(value)) <= estimate.high - estimate.low + 1e-12


@pytest.mark.parametrize(
    ("options", "variable", "measure", "at"),
    [
        ({"arrival_rate": 45, "service": "det(1)", "servers": 50}, "waiting", "sf", 0),
        ({"arrival_rate": 3, "service": "det(1)", "room": 200}, "number", "blocking", None),
        ({"interarrival": "det(2)", "service": "erlang(2,2)"}, "number", "pmf", 1),
        (
            {"arrival_rate": "1/4", "service": "det(1)", "vacation": "exp(1)"},
            "served",
            "mean",
            None,
        ),
        ({"arrival_rate": "1/4", "service": "exp(1)", "batch": [0, 1]}, "busy-period", "sf", 2),
    ],
)
def test_it_agrees_with_the_exact_values(options, variable, measure, at):
    quantity = Queue(**options).variable(variable)
    estimate = quantity.simulate(measure, at, seed=1, runs=400_000)
    assert_covers(estimate, quantity.evaluate(measure, at))


def test_littles_law_holds_with_every_option_at_once():
    queue = Queue(
        interarrival="uniform(0,1)", service="gamma(3/2,2)", servers=3, room=7,
        vacation="det(1/2)", batch="[1/2,1/4,1/4]",
    )  # fmt: skip
    settings = {"seed": 2, "runs": 400_000}
    admitted = 3.5 * (1 - queue.number().simulate("blocking", **settings).value)
    stay = queue.sojourn().simulate("mean", **settings).value
    assert queue.number().simulate("mean", **settings).value == pytest.approx(admitted * stay, 0.01)


def test_a_departure_makes_room_for_an_arrival_at_the_same_time():
    queue = Queue(interarrival="det(1/10)", service="det(3/10)", room=1)
    estimate = queue.number().simulate("blocking", seed=1, runs=30_000)
    assert estimate.value == pytest.approx(2 / 3, abs=1e-3)


def test_a_heavy_tailed_vacation_makes_the_mean_wait_infinite():
    with pytest.raises(sj.UnsupportedError, match="infinite"):
        Queue("1/2", "exp(1)", vacation="pareto(3/2,1)").waiting().simulate("mean")


@pytest.mark.parametrize("options", [{}, {"room": 3}])
def test_a_job_of_no_size_may_leave_at_once(options):
    sojourn = Queue("1/2", "discrete([0,2],[1/2,1/2])", **options).sojourn()
    assert_covers(sojourn.simulate("pmf", 0, seed=1, runs=50_000), sojourn.pmf(0))
