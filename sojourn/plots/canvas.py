"""Axes in a style fit for a paper, and saving them."""

from __future__ import annotations

import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from derivations.errors import InputError
from verify.files import check_output, replace_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, each with its own dashes so that the curves differ in grey too.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (6, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1)), (0, (8, 1.5, 1, 1.5, 1, 1.5)))
_MARK = "made by sojourn"
_METADATA = {
    "png": {"Software": _MARK},
    "svg": {"Creator": _MARK, "Date": None},
    "pdf": {"Creator": _MARK, "CreationDate": None},
}
SIZE = (6.0, 4.0)


def new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.subplots(figsize=SIZE, layout="constrained")[1]


def styles(axes: Axes) -> Iterator[dict[str, Any]]:
    """Line styles, going on from the curves that the axes already have."""
    for index in itertools.count(sum(line.get_gid() == "curve" for line in axes.lines)):
        colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
        yield {"color": colour, "linestyle": dashes, "linewidth": 1.5, "gid": "curve"}


def drawable(value: Any) -> float:
    """A result as a float, or nan if no axis can show it."""
    number = math.nan if value is None else float(str(value))
    underflow = abs(number) < 1e-300 and str(value) != "0"
    return math.nan if underflow or not abs(number) < 1e300 else number


def warn_of_gaps(values: Sequence[float], label: str, reason: str | None) -> None:
    if gaps := sum(map(math.isnan, values)):
        reason = reason or "they are infinite, or beyond 1e±300"
        place = f" of {label}".replace("$", "").replace("\\", "") if label else ""
        warnings.warn(f"{gaps} of {len(values)} points{place} are left out: {reason}", stacklevel=4)


def finish(axes: Axes, title: str, x_label: str, y_label: str, *others: Axes) -> Axes:
    """Label the axes. `others` are twin axes whose entries join the legend."""
    lines = textwrap.wrap(title.replace(" = ", "\xa0=\xa0"), 80)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set_title("\n".join(lines).replace("\xa0", " "), fontsize="medium")
    axes.grid(alpha=0.25, linewidth=0.5)
    handles = [h for one in (axes, *others) for h in one.get_legend_handles_labels()[0]]
    if handles:
        (others or (axes,))[-1].legend(handles=handles, frameon=False, fontsize="small")
    return axes


def check_picture_path(path: Path, overwrite: bool) -> None:
    if path.suffix.lower()[1:] not in _METADATA:
        raise InputError(f"cannot tell the format of {path}; end it in .png, .svg or .pdf")
    check_output(path, b"" if overwrite else _MARK.encode(), within=50_000_000)


def save(figure: Any, path: Path) -> None:
    import matplotlib

    kind, picture = path.suffix.lower()[1:], io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(picture, format=kind, dpi=200, metadata=_METADATA[kind])
    replace_file(path, picture.getvalue())
