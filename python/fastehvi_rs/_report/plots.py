"""The report's figures, as SVG that can stand inside a page. Each is narrow enough for a phone."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from .._arrays import Flags, Floats
from .._campaign import Effect, ProxyCheck, Validation

# More marks than this are drawn as one picture, which keeps the page small.
_MOST_MARKS = 300

# So many suggestions get their number beside them.
_MOST_NUMBERED = 12

# Where a point's name may stand, in typographic points from it.
_BESIDE = np.array([(6, 6), (-6, 6), (6, -6), (-6, -6), (0, 8.4), (8.4, 0), (-8.4, 0), (0, -8.4)])

GREY, BLUE, ORANGE, RED = "#7b8591", "#1f66b3", "#c85a00", "#b3261e"
ROUNDS = ("#b9c0c8", "#8fc7a8", "#3f9fb0", "#1f66b3", "#3b2a78")  # The last five, the latest last.
_PALE = "#b5cbe4"
_STYLE = {
    "svg.fonttype": "none",  # Text stays text, in the browser's own fonts.
    "svg.hashsalt": "fastehvi",
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}

_Arguments = ParamSpec("_Arguments")


def _as_svg(
    height: float,
) -> Callable[[Callable[Concatenate[Axes, _Arguments], None]], Callable[_Arguments, str]]:
    def decorate(draw: Callable[Concatenate[Axes, _Arguments], None]) -> Callable[_Arguments, str]:
        @wraps(draw)
        def svg(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> str:
            text, nothing = io.StringIO(), dict.fromkeys(["Creator", "Date", "Format", "Type"])
            with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
                figure = Figure(figsize=(3.3, height), layout="constrained")
                draw(figure.subplots(), *arguments, **options)
                figure.savefig(text, format="svg", dpi=160, metadata=nothing)
            head, rest = text.getvalue().partition("<svg")[2].split(">", 1)
            return f"<svg{re.sub(r' xmlns[^ ]+', '', head)}>" + re.sub(r"\n +", "\n", rest)

        return svg

    return decorate


def _label(name: object, width: int = 36) -> str:
    text = "".join(filter(str.isprintable, str(name)))
    return "\n".join(textwrap.wrap(text, width, max_lines=2, placeholder="…"))


def _scale(axes: Axes, side: str, values: Floats, is_log: bool | None = None) -> None:
    """Set an axis's scale: by default logarithmic where values span decades, and most are small."""
    values, axis = values[np.isfinite(values)], getattr(axes, f"{side}axis")
    if is_log is None:
        is_log = len(values) > 0 and 0 < 1e3 * values.min() < values.max() > 20 * np.median(values)
    if is_log:
        getattr(axes, f"set_{side}scale")("log")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(5, integer=bool((values == values.round()).all())))


class Marks(NamedTuple):
    """For each result: its colour, its letter if it is on the front, and what speaks against it."""

    colours: NDArray[np.str_]
    letters: Sequence[str]
    on_front: Flags
    infeasible: Flags
    failed: Flags


def _name_points(axes: Axes, names: Sequence[tuple[str, Floats, str]], points: Floats) -> None:
    """Put each (text, point, colour) on the side with most room among `points` and texts."""
    axes.margins(0.08)
    axes.autoscale_view()
    to_page = axes.transData + axes.figure.dpi_scale_trans.inverted()
    taken = 72 * to_page.transform(points[np.isfinite(points).all(axis=1)])
    for text, at, colour in names:
        places = 72 * to_page.transform(at) + _BESIDE
        room = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1, initial=np.inf)
        side = int(np.argmax(np.nan_to_num(room).round(3)))
        style: dict[str, Any] = {"color": colour, "size": 8, "ha": "center", "va": "center"}
        axes.annotate(
            text, (*at,), (*_BESIDE[side],), textcoords="offset points", **style, zorder=5
        )
        taken = np.vstack([taken, places[side]])


@_as_svg(2.9)
def pair(
    axes: Axes,
    labels: Sequence[str],
    targets: Sequence[Sequence[float]],
    values: Floats,
    marks: Marks,
    expected: Floats,
) -> None:
    """Draw two columns of `values`, and `expected`: (middle and ends, suggestions, 2)."""
    values = np.where(np.isfinite(values), values, np.nan)
    sound, many = ~marks.infeasible & ~marks.failed, len(values) + expected.shape[1] > _MOST_MARKS
    front, others = sound & marks.on_front, sound & ~marks.on_front
    hollow = marks.infeasible & ~marks.failed

    def draw(rows: Flags, **style: Any) -> None:
        axes.scatter(values[rows, 0], values[rows, 1], **style, rasterized=many)

    draw(others, s=16, c=marks.colours[others], lw=0)
    draw(front, s=36, c=marks.colours[front], lw=1, ec="k", zorder=3)
    draw(hollow, s=18, marker="s", fc="none", ec=marks.colours[hollow])
    draw(marks.failed, s=22, marker="x", c=RED, lw=1)
    middle, low, high = expected[:, np.isfinite(expected).all(axis=(0, 2))]
    x_ends, y_ends = np.abs([middle - low, high - middle]).transpose(2, 0, 1)
    style: dict[str, Any] = {"ms": 3.5, "lw": 0.7, "color": ORANGE, "alpha": 0.8}
    axes.errorbar(middle[:, 0], middle[:, 1], y_ends, x_ends, "D", **style, rasterized=many)
    for side, label, marked, column, line in zip(
        "xy", labels, targets, values.T, (axes.axvline, axes.axhline), strict=True
    ):
        for target in marked:
            line(target, color=GREY, ls=":", lw=1)
        getattr(axes, f"set_{side}label")(_label(label))
        _scale(axes, side, column)
    names = [(name, at, "k") for name, at in zip(marks.letters, values, strict=True) if name]
    names += [(str(rank), at, ORANGE) for rank, at in enumerate(middle[:_MOST_NUMBERED], 1)]
    _name_points(axes, names, np.vstack([values, middle]))


@_as_svg(2.2)
def effect(axes: Axes, outcome: str, curve: Effect, shown: tuple[float, float]) -> None:
    """Draw an outcome along one feature. `shown` is the range that all its effects share."""
    middle, low, high = curve.band
    if isinstance(curve.settings, list):
        places = -np.arange(len(middle))
        axes.barh(
            places,
            middle - shown[0],
            0.6,
            shown[0],
            color=_PALE,
            xerr=np.abs([middle - low, high - middle]),
            ecolor=BLUE,
        )
        axes.set_yticks(
            places,
            [
                textwrap.shorten(_label(level), 20, placeholder="…").strip("…") or level[:19] + "…"
                for level in curve.settings
            ],
            size=8,
        )
        axes.set(xlabel=_label(outcome), xlim=shown)
        axes.xaxis.set_major_locator(MaxNLocator(4))
    else:
        axes.fill_between(curve.settings, low, high, color=_PALE, lw=0)
        axes.plot(curve.settings, middle, color=BLUE)
        axes.set(xlabel=_label(curve.feature), ylabel=_label(outcome, 26), ylim=shown)
        _scale(axes, "x", curve.settings, curve.is_log)
        _scale(axes, "y", curve.band, None if shown[0] > 0 else False)
    axes.set_title(_label(f"{curve.feature}: {curve.share:.0%} of the influence", 40), size=9)


@_as_svg(1.9)
def desirability(axes: Axes, label: str, curve: Floats, results: Floats) -> None:
    """Draw an objective's scores. Both arrays have a column of values and one of scores."""
    axes.plot(curve[:, 0], curve[:, 1], color=BLUE)
    many = len(results) > _MOST_MARKS
    axes.scatter(results[:, 0], results[:, 1], s=12, c=GREY, lw=0, zorder=3, rasterized=many)
    axes.set(xlabel=_label(label), ylabel="score")
    _scale(axes, "x", curve[:, 0], False)


@_as_svg(2.5)
def left_out(axes: Axes, check: Validation) -> None:
    middle, low, high = check.predicted
    ends, many = np.abs([middle - low, high - middle]), len(middle) > _MOST_MARKS // 4
    axes.errorbar(
        check.measured,
        middle,
        ends,
        fmt="o",
        ms=3,
        lw=0.6,
        color=BLUE,
        ecolor=_PALE,
        rasterized=many,
    )
    axes.plot(*[[check.measured.min(), check.measured.max()]] * 2, color=GREY, lw=1)
    axes.set(xlabel="measured", ylabel="predicted without it")
    for side in "xy":
        if (warp := check.warp) is None:
            _scale(axes, side, check.measured, False)
            continue
        getattr(axes, f"set_{side}scale")("function", functions=(warp.modelled, warp.raw))
        ends = warp.modelled(np.array([check.measured.min(), check.measured.max()]))
        ticks = sorted(
            {float(f"{tick:.2g}") for tick in warp.raw(np.linspace(ends[0], ends[1], 4))}
        )
        getattr(axes, f"set_{side}ticks")(ticks, [f"{tick:g}" for tick in ticks])


@_as_svg(2.3)
def against_cost(axes: Axes, costs: Floats, heights: Floats, label: str) -> None:
    """Draw the progress after each result, against all that had been spent by then."""
    axes.step(costs, heights, where="post", color=BLUE)
    axes.plot(costs[-1], heights[-1], "o", ms=4, color=BLUE)
    axes.set(xlabel="cost so far", ylabel=_label(label, 26), xlim=(0, None))
    _scale(axes, "y", heights, False)


@_as_svg(2.5)
def proxy(axes: Axes, check: ProxyCheck) -> None:
    axes.scatter(
        check.cheap, check.real, s=16, c=BLUE, lw=0, rasterized=len(check.real) > _MOST_MARKS
    )
    axes.set(xlabel=_label(check.name.strip("'")), ylabel=_label(check.outcome, 26))
    _scale(axes, "x", check.cheap)
    _scale(axes, "y", check.real)
