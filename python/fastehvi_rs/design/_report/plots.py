"""The report's figures, as SVG that can stand inside a page."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .._arrays import Floats
from ._validation import Validation

MOST_OBJECTIVES = 6
MOST_FEATURES = 12

# More marks than this are drawn as one picture, which keeps the page small.
_MOST_MARKS = 300

_GREY, _BLUE, _ORANGE = "#9aa3ad", "#1f66b3", "#d9660b"
_STYLE = {
    "svg.fonttype": "none",  # Text stays text, in the browser's own fonts.
    "svg.hashsalt": "fastehvi",
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.use": True,
}

_Arguments = ParamSpec("_Arguments")


def _as_svg(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, str]:
    @wraps(draw)
    def svg(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> str:
        text, nothing = io.StringIO(), dict.fromkeys(["Creator", "Date", "Format", "Type"])
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            draw(*arguments, **options).savefig(text, format="svg", dpi=110, metadata=nothing)
        head, rest = text.getvalue().partition("<svg")[2].split(">", 1)
        return f"<svg{re.sub(r' xmlns[^ ]+', '', head)}>{rest}"

    return svg


def _label(name: object, width: int = 28) -> str:
    return "\n".join(
        textwrap.wrap(
            "".join(filter(str.isprintable, str(name))), width, max_lines=2, placeholder="…"
        )
    )


def _panel(axes: Axes, points: Floats, front: NDArray[np.bool_], mean: Floats, std: Floats) -> None:
    """Each matrix has two columns."""
    many = len(points) + len(mean) > _MOST_MARKS
    axes.scatter(
        points[~front, 0], points[~front, 1], s=12, c=_GREY, lw=0, label="measured", rasterized=many
    )
    axes.scatter(
        points[front, 0],
        points[front, 1],
        s=26,
        c=_BLUE,
        lw=0,
        label="front",
        zorder=3,
        rasterized=many,
    )
    if np.isfinite(mean).all(axis=1).any():
        style: dict[str, Any] = {
            "fmt": "D",
            "ms": 4,
            "lw": 0.9,
            "color": _ORANGE,
            "zorder": 4,
            "rasterized": many,
        }
        axes.errorbar(
            mean[:, 0],
            mean[:, 1],
            xerr=std[:, 0],
            yerr=std[:, 1],
            label="suggested, ± 1 s.d.",
            **style,
        )
        for rank, at in enumerate(mean[:12], 1):
            axes.annotate(
                str(rank), at, (4, 4), textcoords="offset points", color=_ORANGE, zorder=5
            )


@_as_svg
def objectives(
    labels: Sequence[str],
    targets: Sequence[float | None],
    values: Floats,
    front: NDArray[np.bool_],
    mean: Floats,
    std: Floats,
) -> Figure:
    """Each pair of objectives; or a single one, against the order of the experiments."""
    values = np.where(np.isfinite(values), values, np.nan)
    if single := len(labels) == 1:
        order = np.arange(1.0, len(values) + len(mean) + 1)
        labels, targets = ["experiment", *labels], [None, *targets]
        values, mean = np.c_[order[: len(values)], values], np.c_[order[len(values) :], mean]
        std = np.c_[0 * std, std]
    side = min(len(labels), MOST_OBJECTIVES) - 1
    figure = Figure(
        figsize=(7, 4.2) if side == 1 else (min(3.5 * side, 10.5), min(2.6 * side, 9.5))
    )
    grid = figure.subplots(side, side, squeeze=False, sharex="col", sharey="row")
    for (i, j), axes in np.ndenumerate(grid):
        if j > i:
            axes.remove()
            continue
        pair = [j, i + 1]
        _panel(axes, values[:, pair], front, mean[:, pair], std[:, pair])
        for target, line in zip(
            (targets[k] for k in pair), (axes.axvline, axes.axhline), strict=True
        ):
            if target is not None:
                line(target, color=_GREY, ls=":", lw=1)
        width = 60 // side + 10
        axes.set_xlabel(_label(labels[j], width) * (i == side - 1))
        axes.set_ylabel(_label(labels[i + 1], width) * (j == 0))
        axes.xaxis.set_major_locator(MaxNLocator(7 - side // 2, integer=single))
    place = "outside upper center" if side == 1 else "upper right"
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(),
        loc=place,
        ncols=3 if side == 1 else 1,
        frameon=False,
    )
    return figure


@_as_svg
def progress(volumes: Floats) -> Figure:
    figure = Figure(figsize=(7, 2.3))
    axes = figure.subplots()
    axes.step(np.arange(len(volumes) + 1), np.append(0, volumes), where="post", color=_BLUE)
    axes.set(xlabel="experiments, in the order given", ylabel="hypervolume")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@_as_svg
def model(check: Validation, features: Sequence[str], shares: Floats) -> Figure:
    """Predictions against measurements, beside the features that matter most."""
    figure = Figure(figsize=(8, 2.9))
    left, right = figure.subplots(1, 2)
    style = {"fmt": "o", "ms": 3, "lw": 0.6, "color": _BLUE, "ecolor": "#b5cbe4"}
    left.errorbar(
        check.measured, check.mean, check.std, **style, rasterized=len(check.mean) > _MOST_MARKS
    )
    left.plot(*[[check.measured.min(), check.measured.max()]] * 2, color=_GREY, lw=1)
    left.set(xlabel="measured", ylabel="predicted without it")
    order = np.argsort(-shares, kind="stable")[:MOST_FEATURES][::-1]
    right.barh(range(len(order)), 100 * shares[order], 0.6, color=_BLUE)
    right.set_yticks(range(len(order)), [_label(features[j], 24) for j in order])
    right.set_xlabel("influence on the predictions, %")
    return figure
