"""The measures by name, and an analysis: one of them with checked parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import asdict

import livesampen
from livesampen_service.analysis import curves, measures
from livesampen_service.analysis.measures import Measure
from livesampen_service.analysis.options import checked
from livesampen_service.analysis.preparation import Prepared, Series
from livesampen_service.analysis.window_options import WindowOptions
from livesampen_service.analysis.windows import Progress, Result, Windows

MEASURES: dict[str, type[Measure]] = {
    "sampen": measures.SampEn,
    "rolling": measures.Rolling,
    "orders": curves.Orders,
    "apen": measures.ApEn,
    "qse": measures.Quadratic,
    "cosen": measures.Cosen,
    "mse": curves.Multiscale,
    "hierarchical": curves.Hierarchical,
    "estimate": measures.Estimate,
    "profile": curves.Profile,
    "ci": measures.ConfidenceInterval,
    "fuzzy": measures.Fuzzy,
    "cross": measures.Cross,
}
ALIASES = {
    "multiscale": "mse",
    "sample_entropy": "sampen",
    "match_counts": "sampen",
    "sample_entropies": "orders",
    "approximate_entropy": "apen",
    "quadratic_entropy": "qse",
    "multiscale_entropy": "mse",
    "hierarchical_entropy": "hierarchical",
    "estimate_sample_entropy": "estimate",
    "entropy_profile": "profile",
    "confidence_interval": "ci",
    "fuzzy_entropy": "fuzzy",
    "cross_sample_entropy": "cross",
}

# For each sample of the series, and for each of those that are counted at once.
_BYTES_HELD = 32
_BYTES_OF_SCRATCH = 256


class UnknownMeasureError(ValueError):
    pass


@dataclass(frozen=True)
class Analysis:
    """A measure with its parameters, fitted to a series."""

    name: str
    measure: Measure
    series: Prepared
    windows: Windows | None
    extended: bool
    """Whether to tell times and notes. A request for plain counts gets only what it asks for."""

    @property
    def parameters(self) -> dict[str, Any]:
        return asdict(self.measure) | (self.windows.parameters if self.windows else {})

    @property
    def memory(self) -> int:
        """The bytes that `run` can take, generously."""
        held = sum(len(each.values) for each in self.series.with_partner())
        at_once = self.windows.longest * len(self.series.with_partner()) if self.windows else held
        return _BYTES_HELD * held + _BYTES_OF_SCRATCH * at_once

    def run(self, progress: Progress, workers: int = 1) -> Result:
        """Raises ValueError if the series or the parameters will not do."""
        measure, windows = self.measure, self.windows
        with livesampen.monitor(progress):
            if windows is None:
                parts = [each.values for each in self.series.with_partner()]
                return measure.axes() | measure.run_on(parts, workers)
            found = measure.roll(windows, workers) or windows.apply(
                lambda parts: self._in_window(parts, workers), progress
            )
        timed = self.extended and (self.series.rate or self.series.times is not None)
        places = {"index": windows.index} | ({"end": windows.end} if timed else {})
        return measure.axes() | places | found

    def heart(self, progress: Progress) -> Result:
        """Heart rate and its relatives, beside the measure; nothing for a plain series."""
        if self.series.intervals is None:
            return {}
        return self.windows.heart_summaries(progress) if self.windows else self.series.whole_heart()

    def notes(self) -> Iterator[str]:
        yield from self.series.notes
        yield from self.measure.notes(self.series)
        yield from self.windows.notes() if self.windows else ()

    def table(self, result: Result) -> Result | None:
        """Columns of one length, the first of them the axis; None for a result of one value."""
        if self.windows is None:
            return self.measure.table(result)
        axes = self.measure.axes()
        columns: Result = {}
        for name, values in result.items():
            if values.ndim == 2:
                (axis,) = axes.values()
                columns |= {f"{name}_{place}": values[:, k] for k, place in enumerate(axis)}
            elif name not in axes:
                columns[name] = values
        return columns

    def _in_window(self, parts: list[Series], workers: int) -> Result:
        """A window in time can hold too little for the measure, which only leaves it undefined."""
        assert self.windows is not None
        if min(map(len, parts)) < (shortest := self.measure.shortest) <= self.windows.longest:
            parts = [np.full(shortest, np.nan)] * len(parts)
        return self.measure.run_on(parts, workers)


@dataclass(frozen=True)
class Request:
    """A measure with its parameters, checked as far as they can be without the series."""

    name: str
    measure: Measure
    windows: WindowOptions
    given: frozenset[str]

    def fitted(self, series: Prepared, default_step: int | None = None) -> Analysis:
        series = self.measure.adapt(series, self.given)
        windows = self.windows.along(series, default_step)
        measure = self.measure.fitted(windows.longest if windows else len(series.values))
        extended = not (series.as_read and self.windows.only_counts)
        return Analysis(self.name, measure, series, windows, extended)

    def notes(self) -> Iterator[str]:
        """About parameters that may not do what was meant."""
        yield from self.windows.notes()
        if "sd" in self.given and (self.windows.window is None or "tolerance" in self.given):
            yield "`sd` is ignored: it needs a `window`, and `r` in place of `tolerance`"
        if "r" in self.given:
            for name in sorted(self.given & {"r_from", "r_to", "r_count"}):
                yield f"`{name}` is ignored, since `r` gives the grid"


def canonical(name: str) -> str:
    spelled = name.lower().replace("-", "_")
    if (found := ALIASES.get(spelled, spelled)) not in MEASURES:
        raise UnknownMeasureError(
            f"there is no measure {name[:80]!r}; there are: {', '.join(MEASURES)}"
        )
    return found


def defaults(name: str) -> dict[str, Any]:
    """Every parameter of a measure, with its default."""
    kind = MEASURES[name]
    windows = {"window": kind.default_window, "step": None} if kind.takes_windows else {}
    return asdict(kind()) | windows


def request(name: str, given: Mapping[str, Any], sensor: Mapping[str, Any] = {}) -> Request:
    """Check a measure's name and parameters, which default to a sensor's. Raises ValueError."""
    name = canonical(name)
    kind, values = MEASURES[name], defaults(name)
    known = [*values, *(("from", "to") if kind.takes_windows else ())]
    if unknown := [each for each in given if each not in known]:
        raise ValueError(f"{name} has no parameter {unknown[0][:80]!r}; it has: {', '.join(known)}")
    given = {each: value for each, value in given.items() if value is not None}
    if "r" in given and "tolerance" in given:
        raise ValueError("give r or tolerance, not both")
    values |= {each: sensor[each] for each in kind.from_sensor if each in sensor}
    if "r" in given or "tolerance" in given:
        values |= {each: None for each in ("r", "tolerance") if each in kind.from_sensor}
    values |= given
    if kind is curves.Profile and not isinstance(values["r"], list | None):
        values["r"] = [values["r"]]
    if kind is not curves.Profile:
        _refuse_lists(name, given)
    windows = WindowOptions.checked(values)
    if windows.since is not None and values.get("sd") == "first":
        raise ValueError("`sd=first` cannot go with `from`: give the first window's `tolerance`")
    return Request(name, checked(values, kind), windows, frozenset(given))


def _refuse_lists(name: str, given: Mapping[str, Any]) -> None:
    for parameter, value in given.items():
        if isinstance(value, list):
            raise ValueError(
                f"{name} takes one value of {parameter}, not {len(value)}; "
                "a decimal is written with a point, as in 0.2"
            )
