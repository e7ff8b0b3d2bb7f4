import math

import numpy
import pytest
from matplotlib.figure import Figure

import sojourn as sj

QUEUE = "--load 0.5 --service 'exp(1)'"
V = sj.ProcessorSharing(arrival_rate="0.5", service="exp(1)").sojourn(size=2)


@pytest.fixture
def axes():
    return Figure().subplots()


def lines(axes, kind):
    return [line for line in axes.lines if line.get_gid() == kind]


def test_a_tail_is_on_a_log_scale_with_its_asymptote_and_its_jump(axes):
    assert V.plot(ax=axes) is axes
    ((curve,), (asymptote,)) = lines(axes, "curve"), lines(axes, "asymptote")
    x, y = curve.get_data()
    assert axes.get_yscale() == "log"
    assert 1e-7 < y[-1] < 1e-5
    assert asymptote.get_ydata()[-1] == pytest.approx(y[-1], rel=1e-3)
    jump = list(x).index(2)
    assert y[jump - 1] - y[jump] == pytest.approx(0.5 * math.exp(-1), rel=1e-4)


def test_a_density_and_its_atoms_have_mass_one(axes):
    V.plot("pdf", "0:40:0.05", ax=axes)
    x, y = lines(axes, "curve")[0].get_data()
    (atoms,) = lines(axes.figure.axes[1], "atoms")
    assert numpy.trapezoid(y, x) + sum(atoms.get_ydata()) == pytest.approx(1, abs=2e-3)


def test_simulated_intervals_are_near_the_curve(axes):
    V.plot("sf", "3:20", ax=axes, simulate={"seed": 1})
    x, y = axes.containers[0].lines[0].get_data()
    assert list(y) == pytest.approx(list(numpy.asarray(V.sf(list(x)))), rel=0.25)


def test_a_sweep_has_a_curve_for_each_other_value(axes):
    table = sj.sweep(
        "ps", "sojourn", "mean", service="exp(1)", load=[0.5, 2], size="1:4", workers=1
    )
    with pytest.warns(UserWarning, match="4 of 4 points .* unstable"):
        table.plot(ax=axes)
    assert list(lines(axes, "curve")[0].get_ydata()) == [2, 4, 6, 8]
    assert "size" in axes.get_xlabel()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "name", "start"),
    [
        (f"ps sojourn sf {QUEUE} --size 1,2", "a.png", b"\x89PNG"),
        (f"ps own-delay pmf {QUEUE} --size 1 --log", "a.svg", b"<?xml"),
        (f"ps,srpt,fcfs sojourn decay-rate {QUEUE} --size 1:2:0.5", "a.pdf", b"%PDF"),
    ],
)
def test_the_command_writes_each_format_and_replaces_only_plots(cli, tmp_path, line, name, start):
    command = f"plot {line} -o {tmp_path / name}"
    (tmp_path / name).write_bytes(b"mine")
    assert (cli(command).status, (tmp_path / name).read_bytes()) == (2, b"mine")
    assert cli(f"{command} --overwrite").status == cli(command).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"ps sojourn mean {QUEUE} --size 2", "give that a range"),
        (f"ps sojourn sf {QUEUE} --size 2 --at 3", "needs a range"),
        ("ps sojourn mean --service 'exp(1)' --load 0.1:0.5 --size 1:2", "--against"),
        ("ps sojourn mean --service 'exp(1)' --load 2 --size 1:2:1", "unstable"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(cli, tmp_path, line, cause):
    done = cli(f"plot {line} -o {tmp_path / 'a.png'}")
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.err


def test_every_atom_of_a_whole_number_is_drawn(axes):
    flows = sj.FluidQueue(arrival_rate="0.4", flow_rate=1, capacity=1, max_flows=4).flows()
    (atoms,) = lines(flows.plot("pmf", ax=axes), "atoms")
    assert list(atoms.get_xdata()) == [0, 1, 2, 3, 4]
    assert sum(atoms.get_ydata()) == pytest.approx(1, abs=1e-4)


def test_whole_numbers_stay_whole_on_a_log_axis(axes):
    V = sj.FirstComeFirstServed(arrival_rate="1/2", service="exp(1)").sojourn()
    sj.plot(V, "moment", "1:3", ax=axes, log_x=True)
    assert list(axes.lines[0].get_ydata()) == [2, 8, 48]
