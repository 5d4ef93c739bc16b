"""The pictures of `compute --plot`. An undefined value is a gap in its line."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from livesampen_service.analysis.preparation import HEART_FIELDS, Preparation, Prepared, Series
from livesampen_service.analysis.registry import Analysis, Request
from livesampen_service.analysis.windows import Result
from livesampen_service.recordings import Recording
from livesampen_service.recordings.errors import MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec

_LABELS = {
    "apen": "ApEn",
    "qse": "QSE",
    "cosen": "COSEn",
    "fuzzy": "FuzzyEn",
    "cross": "Cross-SampEn",
}
_CURVES = ("orders", "mse", "hierarchical", "profile")
_NOT_ENTROPIES = (
    "index",
    "end",
    "a",
    "b",
    "tolerance",
    "stderr",
    "ci_low",
    "ci_high",
    *HEART_FIELDS,
)
_MOST_IN_A_LEGEND = 20
_SECONDS_OF_ECG = 20
_MOST_VECTOR_POINTS = 10_000


def check(wanted: Request, preparation: Preparation, out: Path) -> None:
    """Refuse before the work what would fail after it."""
    try:
        from matplotlib.backend_bases import FigureCanvasBase
    except ImportError:
        raise MissingExtraError("--plot", "plot") from None
    if wanted.windows.window is None and wanted.name not in _CURVES and not preparation.of_a_heart:
        raise ValueError(
            f"--plot needs --window, --signal, or one of the measures {', '.join(_CURVES)}"
        )
    if out.suffix.lower().removeprefix(".") not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"{out}: the name of a plot must end in .png, .svg, .pdf or the like")
    if not out.parent.is_dir():
        raise ValueError(f"{out}: there is no folder {out.parent}")


def save(figure: "Figure", out: Path) -> None:
    try:
        figure.savefig(out, dpi=150)
    except (OSError, RuntimeError) as error:
        raise ValueError(f"{out}: {getattr(error, 'strerror', None) or error}") from None


def draw(
    analysis: Analysis, result: Result, recording: Recording, preparation: Preparation
) -> "Figure":
    from matplotlib.figure import Figure

    series, table = analysis.series, analysis.table(result)
    rows = (preparation.signal == "ecg") + preparation.of_a_heart + (table is not None)
    figure = Figure(figsize=(9, 2 + 2.5 * rows), layout="constrained")
    figure.suptitle(f"{recording.name}: {_settings(analysis)}", fontsize=10, parse_math=False)
    grid = figure.add_gridspec(rows)
    places = (grid[row] for row in range(rows))
    shown = time_axes = None
    if preparation.signal == "ecg":
        shown = _draw_ecg(figure.add_subplot(next(places)), recording, preparation, series)
    if preparation.of_a_heart:
        time_axes = figure.add_subplot(next(places))
        _draw_intervals(time_axes, series, shown)
    if table and analysis.windows:
        axes = figure.add_subplot(next(places), sharex=time_axes)
        _draw_windows(axes, table, analysis.windows.end, _LABELS.get(analysis.name))
    elif analysis.name == "profile":
        _draw_profile(figure, next(places), result)
    elif table:
        _draw_curve(figure.add_subplot(next(places)), table)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure


def _settings(analysis: Analysis) -> str:
    shown = ("m", "r", "tolerance", "window", "method")
    values = [(name, analysis.parameters.get(name)) for name in shown]
    listed = (f"{name} = {value}" for name, value in values if isinstance(value, int | float | str))
    return ", ".join([analysis.name, *listed])


def _defined(values: Series) -> Series:
    return np.where(np.isfinite(values), values, np.nan)


def _line(axes: "Axes", x: Series, y: Series, **style: Any) -> None:
    """A value between two gaps has no line, so it gets a dot."""
    defined = np.pad(np.isfinite(y), 1)
    alone = defined[1:-1] & ~defined[:-2] & ~defined[2:]
    axes.plot(x, _defined(y), linewidth=1, marker=".", markevery=np.flatnonzero(alone), **style)


def _draw_ecg(
    axes: "Axes", recording: Recording, preparation: Preparation, series: Prepared
) -> tuple[float, float]:
    """Beats can be seen only in a short stretch, which is put around an early rejection."""
    intervals = series.intervals
    assert intervals is not None
    rate, beats = len(recording.samples) / series.until, preparation.beats(recording)
    rejected = np.isnan(intervals.nn) & ~np.isnan(intervals.rr)
    middle = next((time for time in intervals.time[rejected] if time > _SECONDS_OF_ECG / 2), 0)
    start = max(min(middle - _SECONDS_OF_ECG / 2, series.until - _SECONDS_OF_ECG), 0)
    end = min(start + _SECONDS_OF_ECG, series.until)
    first = int(start * rate)
    ecg = recording.samples[first : int(end * rate)]
    time, beats = (first + np.arange(len(ecg))) / rate, beats[(beats >= start) & (beats <= end)]
    axes.plot(time, ecg, linewidth=0.7, color="0.3")
    axes.plot(beats, np.interp(beats, time, ecg), "o", markersize=4, label="beat")
    within = rejected & (intervals.time > start) & (intervals.time - intervals.rr / 1000 < end)
    for place, (last, rr) in enumerate(
        zip(intervals.time[within], intervals.rr[within], strict=True)
    ):
        label = None if place else "rejected"
        axes.axvspan(last - rr / 1000, last, color="tab:red", alpha=0.15, linewidth=0, label=label)
    axes.set(xlabel="time (s)", xlim=(start, end))
    axes.set_ylabel(f"ECG ({recording.unit})" if recording.unit else "ECG", parse_math=False)
    _legend_above(axes)
    return start, end


def _draw_intervals(axes: "Axes", series: Prepared, ecg: tuple[float, float] | None) -> None:
    intervals = series.intervals
    assert intervals is not None
    time, rejected = intervals.time, np.isnan(intervals.nn) & ~np.isnan(intervals.rr)
    many = len(time) > _MOST_VECTOR_POINTS
    accepted = f"accepted ({np.count_nonzero(~np.isnan(intervals.nn)):,})"
    _line(axes, time, intervals.nn, label=accepted, rasterized=many)
    label = f"rejected ({np.count_nonzero(rejected):,})"
    style: Result = {"color": "tab:red", "markersize": 4, "label": label, "rasterized": many}
    axes.plot(time[rejected], intervals.rr[rejected], "x", **style)
    if ecg and series.until > _SECONDS_OF_ECG:
        axes.axvspan(*ecg, color="0.5", alpha=0.25, label="the ECG above")
    axes.set(xlabel="time (s)", ylabel="interval (ms)")
    _legend_above(axes)


def _legend_above(axes: "Axes") -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize="small", frameon=False)


def _draw_windows(axes: "Axes", table: Result, end: Series, label: str | None) -> None:
    timed = not np.isnan(end[0])
    x = end if timed else table["index"]
    lines = [name for name in table if name not in _NOT_ENTROPIES]
    for name in lines:
        _line(axes, x, table[name], label=name)
    if "ci_low" in table:
        axes.fill_between(x, table["ci_low"], table["ci_high"], alpha=0.25, linewidth=0)
    axes.set(xlabel=f"end of the window ({'s' if timed else 'samples'})", ylabel=label or "SampEn")
    if 1 < len(lines) <= _MOST_IN_A_LEGEND:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="x-small")


def _draw_curve(axes: "Axes", table: Result) -> None:
    axis, *_, entropy = table
    axes.plot(table[axis], _defined(table[entropy]), "o" if "node" in table else "o-")
    axes.set(xlabel=axis, ylabel="SampEn")
    axes.locator_params(axis="x", integer=True)


def _draw_profile(figure: "Figure", place: "SubplotSpec", result: Result) -> None:
    from matplotlib import colormaps

    panels = {"sampen": "SampEn", "escaping": "escaping vectors", "apen": "ApEn"}
    panels = {name: label for name, label in panels.items() if name in result}
    order = np.argsort(result["r"])
    r, colours = result["r"][order], colormaps["viridis"](np.linspace(0, 0.9, len(result["m"])))
    grid = place.subgridspec(1, len(panels))
    row_of_axes = [figure.add_subplot(grid[column]) for column in range(len(panels))]
    for axes, (name, label) in zip(row_of_axes, panels.items(), strict=True):
        peaks = result["r_max_apen" if name == "apen" else "r_max"]
        for m, row, peak, colour in zip(result["m"], result[name], peaks, colours, strict=True):
            _line(axes, r, row[order], color=colour, label=f"m = {m}")
            axes.plot(r[r == peak], _defined(row[order][r == peak]), "o", color=colour)
        axes.set(xlabel="r", ylabel=label, xscale="log" if r[0] > 0 else "linear")
        axes.set_title("dots at " + ("the peak" if name == "apen" else "r_max"), fontsize=9)
    if len(colours) <= _MOST_IN_A_LEGEND:
        row_of_axes[0].legend(fontsize="x-small")
