"""The measures by name, and an analysis: one of them with checked parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec
from msgspec.structs import asdict

import livesampen
from livesampen_service.analysis import measures
from livesampen_service.analysis.measures import Measure
from livesampen_service.analysis.windows import Progress, Result, Series, WindowParameters, Windows
from livesampen_service.protocol.settings import query_value

S = TypeVar("S", bound=msgspec.Struct)

MEASURES: dict[str, type[Measure]] = {
    "sampen": measures.SampEn,
    "rolling": measures.Rolling,
    "orders": measures.Orders,
    "apen": measures.ApEn,
    "qse": measures.Quadratic,
    "cosen": measures.Cosen,
    "mse": measures.Multiscale,
    "hierarchical": measures.Hierarchical,
    "estimate": measures.Estimate,
    "profile": measures.Profile,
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
}


class UnknownMeasureError(ValueError):
    pass


@dataclass(frozen=True)
class Analysis:
    """A measure with its parameters, fitted to a series of a known length."""

    name: str
    measure: Measure
    windows: Windows | None

    @property
    def parameters(self) -> dict[str, Any]:
        windows = self.windows
        along = {"window": windows.window, "step": windows.step} if windows else {}
        return asdict(self.measure) | along

    def run(self, x: Series, progress: Progress, workers: int = 1) -> Result:
        """Raises ValueError if the series or the parameters will not do."""
        measure = self.measure
        with livesampen.monitor(progress):
            if self.windows is None:
                return measure.axes() | measure.run(x, workers)
            return measure.axes() | measure.run_in_windows(x, self.windows, progress, workers)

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


@dataclass(frozen=True)
class Request:
    """A measure with its parameters, checked as far as they can be without the series."""

    name: str
    measure: Measure
    windows: WindowParameters

    def fitted(self, length: int, default_step: int | None = None) -> Analysis:
        windows = self.windows.along(length, default_step)
        return Analysis(
            self.name, self.measure.fitted(windows.window if windows else length), windows
        )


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
    windows = asdict(WindowParameters(kind.default_window)) if kind.takes_windows else {}
    return asdict(kind()) | windows


def from_text(text: str) -> Any:
    """A parameter as it is typed: a number where it can be one, a list if it has commas."""
    return [*map(query_value, text.split(","))] if "," in text else query_value(text)


def request(name: str, given: Mapping[str, Any], sensor: Mapping[str, Any] = {}) -> Request:
    """Check a measure's name and parameters, which default to a sensor's. Raises ValueError."""
    name = canonical(name)
    kind, values = MEASURES[name], defaults(name)
    if unknown := [each for each in given if each not in values]:
        raise ValueError(
            f"{name} has no parameter {unknown[0][:80]!r}; it has: {', '.join(values)}"
        )
    given = {each: value for each, value in given.items() if value is not None}
    if "r" in given and "tolerance" in given:
        raise ValueError("give r or tolerance, not both")
    values |= {each: sensor[each] for each in kind.from_sensor if each in sensor}
    if "r" in given or "tolerance" in given:
        values |= {each: None for each in ("r", "tolerance") if each in kind.from_sensor}
    values |= given
    if kind is measures.Profile and isinstance(values["r"], int | float):
        values["r"] = [values["r"]]
    if kind is not measures.Profile:
        _refuse_lists(name, given)
    windows = _convert(values, WindowParameters)
    if windows.step and not windows.window:
        raise ValueError("step needs a window")
    return Request(name, _convert(values, kind), windows)


def _refuse_lists(name: str, given: Mapping[str, Any]) -> None:
    for parameter, value in given.items():
        if isinstance(value, list):
            raise ValueError(
                f"{name} takes one value of {parameter}, not {len(value)}; "
                "a decimal is written with a point, as in 0.2"
            )


def _convert(values: Mapping[str, Any], kind: type[S]) -> S:
    try:
        return msgspec.convert(values, kind, strict=False)
    except (msgspec.ValidationError, OverflowError) as error:
        raise ValueError(f"bad parameter: {error}") from None
