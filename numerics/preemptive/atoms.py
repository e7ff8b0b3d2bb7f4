"""The tail of a sojourn time that is made of atoms alone."""

from __future__ import annotations

from flint import arb, ctx

from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.preemptive.given_size import Sojourn
from numerics.routes import Decline

_MOST_ATOMS = 200_000


def tail_of_atoms(sojourn: Sojourn, last: int, bits: int) -> arb:
    """The mass beyond atom number `last`, under LCFS with constant service times."""
    step = sojourn.atom_step
    assert step

    def mass(count: int) -> arb:
        return sojourn.mass_at(sojourn.delay + count * step)

    # From `last` on, no mass exceeds this multiple of the one before it.
    load, backlog = ball(sojourn.rate * step), ball(sojourn.delay / step)
    ratio = (load * (1 + backlog / (last + 1)) * (1 - load).exp()).upper()
    terms = (bits + 8) * LOG_2 / -log_size(ratio) if ratio < 1 else _MOST_ATOMS + 1
    if terms < min(last, _MOST_ATOMS):
        count = last + 1 + int(terms - log_size(1 - ratio) / -log_size(ratio)) + 1
        total = sum(mass(k) for k in range(last + 1, count))
        return widened(total, mass(count) / (1 - ratio))
    lost = (
        max(0.0, -log_size(mass(last + 1)) / LOG_2) if last * (1 - load) > backlog * load else 0.0
    )
    if last * (1 + (lost / 300) ** 2) > _MOST_ATOMS:
        raise Decline("there are too many atoms to add up")
    with working_precision(ctx.prec + min(lost, 20_000) + 2 * last.bit_length()):
        return 1 - sum(mass(k) for k in range(last + 1))
