"""Whether a formula can be the transform of a law. Each failed check has its own message.

Positivity cannot be proved in general. What can be shown is its failure: a law smoothed by a
Gaussian stays positive, atoms and kinks included, so one negative value of that is a witness.
"""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction

from flint import acb, arb, fmpq

from derivations.calculus.expansion import expand
from derivations.calculus.puiseux import NoExpansion
from derivations.errors import InputError, UnsupportedError
from derivations.symbols import s
from numerics.analysis.transform import NumericTransform
from numerics.compiling.floats import FloatSheet
from numerics.compiling.formula import program
from numerics.precision import INFINITY, Ball, accurately, ball
from numerics.routes import Decline

_UNSTABLE = "check the formula, and that the queue is stable (load below 1)"
_NODES, _DEPTH = 256, 30  # of a smoothed inversion, and how far its Gaussian has fallen at the last


def _shown(value: Ball | fmpq) -> str:
    number = complex(acb(value))
    return f"{number.real:.6g}" if abs(number.imag) <= 1e-9 * abs(number) else f"{number:.4g}"


def _place(transform: NumericTransform, point: Ball | fmpq) -> str:
    return f"z = {_shown(1 - point)}" if transform.is_pgf else f"s = {_shown(point)}"


def check(transform: NumericTransform) -> None:
    """Raise an InputError that names the first check that fails."""
    for one in (_mass, _support, _poles, _moments, _density):
        with suppress(Decline, NoExpansion), transform.precision():
            one(transform)


def _mass(transform: NumericTransform) -> None:
    origin = _place(transform, 0)
    try:
        series = transform.series_at_origin(1)
        mass = (
            series.coefficient(0) if series.valuation >= 0 and (0, 1) not in series.terms else None
        )
    except (Decline, NoExpansion) as reason:
        raise UnsupportedError(
            f"the mass could not be found: {reason}; check the formula at {origin}"
        ) from None
    if mass is None:
        raise InputError(f"the mass is not 1: the formula is infinite at {origin}; {_UNSTABLE}")
    if series.field.total([mass, fmpq(-1)]) is not None:
        is_defective = transform.function.watcher.solved and acb(mass).real < 1
        remedy = _UNSTABLE if is_defective else "check its constants, or name one with --unknown"
        raise InputError(f"the mass is not 1: the formula is {_shown(mass)} at {origin}; {remedy}")


def _support(transform: NumericTransform) -> None:
    delayed = transform.delayed
    if transform.start < 0:
        raise InputError("the formula has mass below 0, as it grows with s; shift the variable")
    whole = delayed and all(value % 1 == 0 for value in (delayed.start, delayed.step or 0))
    if transform.is_pgf and not (delayed and delayed.is_lattice and whole):
        raise InputError(
            "the formula is no power series in z, so it is no pgf; use --lst for a time"
        )


def _poles(transform: NumericTransform) -> None:
    """None may lie where a transform converges, and the first must be real."""
    function, zeros = transform.function, transform.inner_zeros
    if function.unknowns or transform.has_integrals:
        return
    for zero in zeros.found:
        if (
            expand(function.formula, zeros.site(zero, function.numbers()), -1)(
                function.formula
            ).valuation
            < 0
        ):
            where = _place(transform, zero.near)
            raise InputError(f"the formula has a pole at {where}, where no law's has; {_UNSTABLE}")
    bound = transform.singularity.bound
    for root in (root for roots in function.polynomial_zeros.values() for root in roots):
        depth = abs(1 - root.near) - 1 if transform.is_pgf else -root.near.real
        if (
            depth > 0
            and not root.near.real.overlaps(-depth if transform.is_pgf else arb.nan())
            and (
                (root.near.imag > 0 or transform.is_pgf)
                and (bound is None or depth < ball(bound) * (1 - arb(2) ** -80))
            )
        ):
            near, nearer = (
                abs(function.value(root.locate() * (1 - arb(2) ** -k) + acb(0))) for k in (40, 80)
            )
            if nearer > 1000 * near:
                raise InputError(
                    "the density goes negative: the nearest singularity, at "
                    f"{_place(transform, root.near)}, makes the tail oscillate; check the formula"
                )


def _moments(transform: NumericTransform) -> None:
    mean, second = (transform.moment(order, 30) for order in (1, 2))
    if mean is not INFINITY and mean < 0:
        raise InputError(f"the mean would be negative, {_shown(ball(mean))}; {_UNSTABLE}")
    if mean == 0 and second is INFINITY:
        raise InputError("the density goes negative: the mean would be 0; check the formula")
    if second is not INFINITY and ball(second) < ball(mean) * ball(mean):
        raise InputError(
            "the density goes negative: the variance would be below 0; check the formula"
        )


def _density(transform: NumericTransform) -> None:
    """Scan in doubles at several scales, and confirm the lowest dip in balls."""
    if transform.has_integrals:
        return
    edge, scale = transform.edge() or Fraction(0), transform.time_scale
    for span in (scale / 4, 3 * scale, max(40 * scale, 20 / edge if edge else 0)):
        real = 3 / span - edge * (edge * span > 6)
        nodes = [acb(ball(real), arb.pi() * k / ball(span)).mid() for k in range(_NODES)]
        dip = _lowest_dip(transform, nodes)
        if dip is not None and accurately(lambda: _smoothed(transform, nodes, dip), 4, 80)[0] < 0:  # noqa: B023
            place = float(transform.start + span * Fraction(dip, _NODES))
            what = "a probability" if transform.is_pgf else "the density"
            raise InputError(
                f"{what} goes negative near x = {place:.3g}, so this is no law; check the formula"
            )


def _lowest_dip(transform: NumericTransform, nodes: list[acb]) -> int | None:
    import numpy

    function = transform.lst
    place, points = function.value.place(nodes[0]), numpy.array(list(map(complex, nodes)))
    with numpy.errstate(all="ignore"):
        try:
            compiled = program(
                function.formula, (s,), function.unknowns, "numpy", function.value.tracked
            )
            run = compiled.bind(*(complex(acb(value)) for value in function.constants()))
            values = run(FloatSheet("numpy", place.logs, [0j] * len(place.roots)), points)
            values = values * numpy.exp(points * float(transform.start))
        except (UnsupportedError, OverflowError):
            return None
        terms = values * numpy.exp(-_DEPTH * (numpy.arange(_NODES) / _NODES) ** 2)
        smoothed = numpy.fft.irfft(terms, 2 * _NODES)
        lowest = int(numpy.argmin(smoothed))
        return lowest if smoothed[lowest] < -1e-10 * abs(smoothed).max() else None


def _smoothed(transform: NumericTransform, nodes: list[acb], index: int) -> arb:
    total, size = arb(0), arb(0)
    for k, node in enumerate(nodes):
        value = transform.lst.value(node) * (node * ball(transform.start)).exp()
        weight = arb(fmpq(-_DEPTH * k * k, _NODES**2)).exp() / (1 if k else 2)
        total += (value * acb(fmpq(k * index, _NODES)).exp_pi_i()).real * weight
        size = size.max(abs(value))
    return total + size * math.exp(3 - _DEPTH)  # the most that the terms left out can add
