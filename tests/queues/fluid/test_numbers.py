"""Numbers for finite N, against the reference values and against independent routes."""

from fractions import Fraction

import mpmath
import pytest
from flint import acb
from hypothesis import assume, given
from hypothesis import strategies as st
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj
from numerics.precision import ball, working_precision
from numerics.queues.fluid.modes import drain_modes

CONTINUOUS = sj.FluidQueue.variables[1:]
rates = st.fractions(Fraction(1, 8), 8, max_denominator=8)


@st.composite
def queues(draw, most=6):
    """Stable queues in which the buffer can fill."""
    policy = draw(st.integers(0, 3))
    limit = {
        draw(st.sampled_from(["max_flows", "sources"])): policy + draw(st.integers(1, most - 2))
    }
    shape = limit | {"policy_m": policy}
    top = Fraction(str(sj.FluidQueue(**shape).max_load(digits=4)))
    load = top * draw(st.sampled_from([Fraction(k, 1000) for k in (1, 100, 400, 800, 990)]))
    flow_rate, capacity = (
        draw(rates),
        draw(rates) * 10 ** Fraction(draw(st.sampled_from([-6, 0, 6]))),
    )
    return sj.FluidQueue(load * flow_rate * capacity, flow_rate, capacity, **shape)


def exact(result):
    assert result.assurance == "exact"
    return result.enclosure


def in_mpmath(queue):
    """Q, R_A and R_O, from the public rates alone."""
    states = [queue.rates(n) for n in range(queue.max_flows + 1)]
    generator = mpmath.zeros(len(states))
    for n, state in enumerate(states):
        generator[n, n] = -mpmath.mpmathify(state.birth + state.death)
        if n:
            generator[n, n - 1] = mpmath.mpmathify(state.death)
            generator[n - 1, n] = mpmath.mpmathify(states[n - 1].birth)
    bands = ([state.net for state in states], [state.output for state in states])
    return generator, *(mpmath.diag(list(map(mpmath.mpmathify, band))) for band in bands)


@pytest.mark.parametrize("case", reference_cases("fluid"))
def test_reference(case):
    assert_reference_case(case)


@given(queues(), st.sampled_from([Fraction(1, 10), 1, 300]))
def test_workload_is_the_anick_mitra_sondhi_solution(queue, depth):
    workload = queue.workload()
    x = depth / Fraction(str(workload.decay_rate(digits=3)))
    with mpmath.workdps(80):
        generator, net, _ = in_mpmath(queue)
        law = [r.value for r in queue.flows().pmf(range(generator.rows), digits=70)]
        # Row vectors with v(Q + θR_A) = 0, through a shifted inverse, as R_A may be singular.
        shift = workload.decay_rate().value / 2
        values, vectors = mpmath.eig((generator + shift * net).T ** -1 * net)
        modes = [(shift - 1 / v.real, k) for k, v in enumerate(values) if abs(v) * shift > 1e-40]
        modes = [(theta, k) for theta, k in modes if theta > shift]
        rising = [n for n in range(generator.rows) if net[n, n] > 0]
        boundary = mpmath.matrix([[vectors[n, k] for _, k in modes] for n in rising])
        weights = mpmath.lu_solve(boundary, [law[n] for n in rising])
        terms = [
            (w * sum(vectors[:, k]), theta) for w, (theta, k) in zip(weights, modes, strict=True)
        ]
        point = mpmath.mpmathify(x)
        tail = sum(w * mpmath.exp(-theta * point) for w, theta in terms)
        transform = 1 - sum(w / (theta * point + 1) for w, theta in terms)
    assert_digits(workload.sf(x, digits=30), tail.real, 30)
    assert_digits(workload.lst(1 / x, digits=30), transform.real, 30)


@pytest.mark.parametrize("name", CONTINUOUS)
@given(queue=queues(), data=st.data())
def test_transforms_agree_with_the_phase_type_forms(name, queue, data):
    variable = queue.variable(name)
    rate = Fraction(str(variable.decay_rate(digits=3)))
    measure, at = data.draw(
        st.sampled_from([
            ("lst", rate), ("lst", f"{-rate / 2}+{3 * rate}j"), ("mgf", rate * Fraction(9, 10)),
            ("moment", 3), ("sf", 350 / rate), ("pdf", 1 / rate), ("cdf", 1 / rate / 10**9),
            ("pdf", 0), ("pmf", 0), ("decay-rate", None), ("tail-constant", None),
        ])
    )  # fmt: skip
    first = variable.evaluate(measure, at, digits=30)
    assert sj.CrossCheck(
        first, variable.evaluate(measure, at, digits=35, method="phase-type")
    ).agrees


@given(queues())
def test_littles_law(queue):
    law = [exact(p) for p in queue.flows().pmf(range(queue.max_flows + 1))]
    admitted = sum(p * Fraction(str(queue.rates(n).birth)) for n, p in enumerate(law))
    assert exact(queue.transfer().mean()) * admitted == exact(queue.flows().mean())
    carried = admitted / Fraction(str(queue.flow_rate))
    assert_digits(
        queue.packet_delay().mean(digits=30), exact(queue.workload().mean()) / carried, 30
    )
    size = 1 / queue.flow_rate
    given_size = queue.transfer().mean_given_size(size, method="progress-clock")
    assert exact(given_size) == exact(queue.transfer().mean())


@pytest.mark.slow
@pytest.mark.parametrize("name", CONTINUOUS)
@given(queue=queues(), place=st.sampled_from([(1, 0), (0, 1), (-1, 0.01), (-30, 2), (0.001, 0)]))
def test_the_contours_bound_holds(name, queue, place):
    variable = queue.variable(name)
    with working_precision(400):
        rate = variable._decay(300)
        offset = acb(*place) * rate
        distance = abs(offset if place[0] >= 0 else offset.imag)
        assume(not (offset - rate).contains(0))
        s = offset - rate
        value = variable._transform(s)
        for measure, size in (("sf", (1 - value) / s), ("pdf", value - ball(variable.atom))):
            first, second = variable._bound(measure)
            assert abs(size) < 1.000001 * (first / distance + second / distance**2)


@pytest.mark.slow
@pytest.mark.parametrize("name", CONTINUOUS)
def test_contour_and_quantiles(name):
    variable = sj.FluidQueue("9/7", "3/4", "7/2", 7).variable(name)
    points = [Fraction(1, 3), 2, 9, 2000]
    for got, want in zip(
        variable.sf(points, 30, "contour"), variable.sf(points, 35, "phase-type"), strict=True
    ):
        assert got.assurance == "enclosed"
        assert_digits(got, want, 30)
    assert_digits(variable.sf(variable.quantile("0.999", 25)), "0.001", 15)


@pytest.mark.parametrize(
    "measure, at, method",
    [
        ("pdf", 400, "bromwich"),
        ("decay-rate", None, "first-pole"),
        ("tail-constant", None, "far-tail"),
    ],
)
def test_second_routes_for_many_flows(measure, at, method):
    sojourn = sj.FluidQueue("0.3", 1, 1, 3).sojourn()
    want = sojourn.evaluate(measure, at, digits=20, method="phase-type")
    assert_digits(sojourn.evaluate(measure, at, method=method), want, 15)


@pytest.mark.slow
def test_a_smaller_queue_stands_in_for_a_large_one():
    want = sj.FluidQueue("0.02", 1, 1, 12).sojourn().quantile("0.9", digits=10)
    for flows in (500, "inf"):
        got = sj.FluidQueue("0.02", 1, 1, flows).sojourn().quantile("0.9", digits=6)
        assert got.method == "truncation"
        assert_digits(got, want, 6)


def test_a_curve_equals_its_points():
    workload, points = sj.FluidQueue("0.4", 1, 1, 10).workload(), [-1, 0, "1e-30", 3, 2200, "1e40"]
    for measure in ("sf", "pdf"):
        singles = [str(workload.evaluate(measure, x, method="phase-type")) for x in points]
        assert list(map(str, workload.evaluate(measure, points))) == singles


def test_a_quantile_on_the_edge_of_the_atom():
    workload = sj.FluidQueue("2/5", 1, 1, 3).workload()
    atom = exact(workload.pmf(0))
    assert exact(workload.quantile(atom)) == 0
    gap = Fraction(1, 10**40)
    assert_digits(workload.quantile(atom + gap), gap / exact(workload.pdf(0, 15, "phase-type")), 15)


def test_where_the_matrix_is_defective():
    # With N = 1 the sojourn time is exponential, and M(s) is defective at s = −3/4 ± i.
    queue = sj.FluidQueue("1/4", 1, 1, 1)
    with working_precision(100):
        s = acb("-0.75", 1)
        assert queue.sojourn()._transform(s).overlaps(0.5 / (0.5 + s))
    # For N = 7, find a point where two modes merge: a zero of the discriminant in z.
    queue = sj.FluidQueue("2/5", 1, 1, 7)
    with mpmath.workdps(60):
        generator, _, output = in_mpmath(queue)

        def determinant(s, z):
            return mpmath.det(s * mpmath.eye(8) - generator - z * output)

        s, _ = mpmath.findroot(
            [determinant, lambda s, z: mpmath.diff(lambda y: determinant(s, y), z)],
            (mpmath.mpc(0.3, 3.5), mpmath.mpc(3, 10)),
            maxsteps=60,
        )
    sojourn = queue.sojourn()
    with working_precision(1000):
        point = acb(mpmath.nstr(s.real, 45), mpmath.nstr(s.imag, 45))
        assert any(mode is None for mode in drain_modes(sojourn.balls, point))
        value = sojourn._transform(point)
        assert value.rel_accuracy_bits() > 200
        assert value.overlaps(sojourn._phases.lst(point))


def test_joint_transforms():
    queue = sj.FluidQueue("9/7", "3/4", "7/2", 7)
    sojourn, workload = queue.sojourn(), queue.workload()
    assert_digits(sojourn.joint_lst("1/3", "1/3"), sojourn.lst("1/3", method="phase-type"), 15)
    assert_digits(sojourn.joint_lst("1/3", 0), queue.transfer().lst("1/3"), 15)
    assert sojourn.cross_check("joint-lst", "2+1j,1/3", digits=30).agrees
    assert sum(exact(workload.joint_lst(2, n)) for n in range(9)) == exact(workload.lst(2))
    assert workload.cross_check("joint-lst", "1j,3").agrees


def test_the_sojourn_time_has_two_regimes():
    def decay_rates(load):
        queue = sj.FluidQueue(load, 1, 1, 5)
        return [queue.variable(name).decay_rate().value for name in CONTINUOUS[-3:]]

    delay, transfer, sojourn = decay_rates("0.32")
    assert sojourn < min(delay, transfer)
    delay, transfer, sojourn = decay_rates("0.33")
    assert mpmath.almosteq(sojourn, delay, 1e-15)


@pytest.mark.parametrize("process", ["net", "output"])
def test_cumulants_and_their_legendre_transforms(process):
    queue = sj.FluidQueue("9/7", "3/4", "7/2", 4)
    with mpmath.workdps(50):
        generator, net, output = in_mpmath(queue)

        def top(theta):
            tilted = generator + theta * (net if process == "net" else output)
            return max(value.real for value in mpmath.eig(tilted, right=False))

        for theta in (mpmath.mpf(-2), mpmath.mpf(1) / 4):
            assert_digits(queue.cumulant(theta, process, digits=30), top(theta), 30)
            slope = mpmath.diff(top, theta)
            assert_digits(
                queue.rate_function(slope, process, digits=25), theta * slope - top(theta), 25
            )
    assert exact(queue.rate_function(4, process)) == mpmath.inf
    only_in_state_0 = {"net": "-7/2", "output": "7/2"}[process]
    assert_digits(queue.rate_function(only_in_state_0, process), Fraction(9, 7), 15)


def test_exact_edges():
    queue = sj.FluidQueue("1/2", 1, 1, 2)
    assert exact(queue.cumulant("3/4")) == 0  # θ* = 2(1 − ρ²)/(1 + 2ρ)
    assert exact(queue.workload().mgf("3/4")) == mpmath.inf
    assert exact(queue.rate_function(exact(queue.flows().evaluate("drift")))) == 0
    assert exact(queue.blocking()) == Fraction(3, 11)


def test_with_few_flows_the_buffer_stays_empty():
    queue = sj.FluidQueue(5, 1, 1, 2, policy_m=2)
    assert [exact(queue.packet_delay().evaluate(m, 0)) for m in ("sf", "cdf", "pmf")] == [0, 1, 1]
    assert exact(queue.max_load()) == mpmath.inf
    assert_digits(queue.sojourn().sf(3), queue.transfer().sf(3), 15)
    assert exact(sj.FluidQueue(1, 1, 1, 1).transfer().mean()) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flows"),
    [("workload", 200), ("transfer", 200), ("packet-delay", 50), ("sojourn", 50)],
)
def test_many_flows(name, flows):
    variable = sj.FluidQueue("0.45", 1, 1, flows).variable(name)
    assert variable.cross_check("sf", 10, digits=30).agrees


@pytest.mark.parametrize("name", ["workload", "packet-delay", "sojourn"])
def test_the_engine_inverts_the_transforms_of_few_flows(name):
    variable = sj.FluidQueue("3/7", "3/4", "7/2", sources=2).variable(name)
    for measure, at in (("sf", 400), ("cdf", "1e-9"), ("pdf", 1)):
        got = variable.evaluate(measure, at, digits=30, method="residues")
        assert (got.method, got.assurance) == ("residues", "enclosed")
        assert_digits(got, variable.evaluate(measure, at, digits=35, method="phase-type"), 30)
    with pytest.raises(sj.AccuracyError, match="too long to expand"):
        sj.FluidQueue("1/9", 1, 1, 51).variable(name).sf(1, method="residues")


def test_an_extreme_load_is_left_to_the_contour():
    tail = sj.FluidQueue("1e-200", 1, 1, 2).sojourn().sf(10)
    assert tail.method == "contour"
    assert_digits(tail, mpmath.exp(-5), 14)  # a lone flow sends at the rate 1/2
