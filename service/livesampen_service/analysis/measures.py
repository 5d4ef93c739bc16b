"""The measures that give one value: their parameters, their call to the library, their result.

A class's docstring and fields are what `GET /v1/analysis` and the OpenAPI page show.
"""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Iterator, Set
from typing import Annotated, Any, ClassVar, Literal, Self

import msgspec
import numpy as np
from msgspec import Meta
from msgspec.structs import asdict, replace

import livesampen
from livesampen_service.analysis.preparation import Prepared, Series
from livesampen_service.analysis.windows import Result, Windows
from livesampen_service.protocol.settings import DEFAULT_R

_LARGEST = 2**53

Order = Annotated[int, Meta(ge=0, le=livesampen.MAX_M, description="Template length")]
Relative = Annotated[float, Meta(ge=0, description="Tolerance as a multiple of the SD")]
Absolute = Annotated[float, Meta(ge=0, description="Tolerance in the signal's unit")]
Delay = Annotated[int, Meta(ge=1, le=_LARGEST, description="Spacing of a template's samples")]
Strict = Annotated[bool, Meta(description="Match by < in place of <=")]


class Measure(msgspec.Struct, frozen=True):
    from_sensor: ClassVar[tuple[str, ...]] = ("m", "r", "tolerance", "delay", "strict")
    """The parameters that default to a sensor's settings."""
    takes_windows: ClassVar[bool] = True
    default_window: ClassVar[int | None] = None
    fields: ClassVar[tuple[str, ...]] = ()
    """Those of the result that go into a table of many files."""

    @property
    def template_length(self) -> int:
        raise NotImplementedError

    @property
    def shortest(self) -> int:
        """The fewest samples that can be measured."""
        return self.template_length + 1

    def adapt(self, series: Prepared, given: Set[str]) -> Prepared:
        """The series as this measure takes it. `given` names the parameters that the user set."""
        return series if series.partner is None else dataclasses.replace(series, partner=None)

    def notes(self, series: Prepared) -> Iterator[str]:
        yield from ()

    def fitted(self, length: int) -> Self:
        """With the defaults filled in that depend on the series or on other parameters."""
        return self

    def run(self, x: Series, workers: int) -> Result:
        raise NotImplementedError

    def run_on(self, parts: list[Series], workers: int) -> Result:
        """For the series, and its partner if it has one."""
        return self.run(parts[0], workers)

    def roll(self, windows: Windows, workers: int) -> Result | None:
        """The result in all windows, if there is a quicker way than one by one."""
        return None

    def axes(self) -> Result:
        """What the places in the result's arrays stand for."""
        return {}

    def table(self, result: Result) -> Result | None:
        """The heart of a result that is more than one value, as columns of one length."""
        return None

    def headings(self) -> list[str]:
        """Of its columns in a table of many files."""
        return list(self.fields)

    def cells(self, result: Result) -> Iterable[Any]:
        """What stands under each heading: a value, or one for each window."""
        return [result[name] for name in self.fields]


class _Templates(Measure, frozen=True):
    """Its fields, and those of a subclass, are keywords of the library's function."""

    m: Order = 2
    r: Relative | None = None
    tolerance: Absolute | None = None
    delay: Delay = 1

    @property
    def template_length(self) -> int:
        return self.m + 1

    @property
    def shortest(self) -> int:
        return self.m * self.delay + 2

    def fitted(self, length: int) -> Self:
        return replace(self, r=DEFAULT_R) if self.r is None and self.tolerance is None else self

    def keywords(self, *but: str) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name not in but}


class Matched(_Templates, frozen=True):
    strict: Strict = False


class SampEn(Matched, frozen=True):
    """Sample entropy, with its counts."""

    fields = ("sampen", "a", "b", "tolerance")

    metric: Annotated[
        Literal["chebyshev", "euclidean"], Meta(description="The distance between templates")
    ] = "chebyshev"
    sd: Annotated[
        Literal["window", "first"], Meta(description="The window whose SD `r` multiplies")
    ] = "window"

    def run(self, x: Series, workers: int) -> Result:
        return dict(livesampen.match_counts(x, **self.keywords("sd"), workers=workers).as_dict())

    def roll(self, windows: Windows, workers: int) -> Result:
        if self.metric != "chebyshev":
            raise ValueError("only the chebyshev metric can slide: leave out metric or window")
        rolled = windows.roll(**self.keywords("metric"), workers=workers)
        return {name: getattr(rolled, name) for name in self.fields}


class Rolling(SampEn, frozen=True):
    """Sample entropy of a window that slides along the series."""

    default_window = 300


class ConfidenceInterval(Matched, frozen=True):
    """Sample entropy with its standard error and 95% interval: chance alone, if it is steady."""

    fields = ("sampen", "stderr", "ci_low", "ci_high")

    def run(self, x: Series, workers: int) -> Result:
        found = livesampen.confidence_interval(x, **self.keywords(), workers=workers)
        values = (found.sampen, found.stderr, found.low, found.high)
        return dict(zip(self.fields, values, strict=True))


class Fuzzy(_Templates, frozen=True):
    """Fuzzy entropy, which a short series defines where sample entropy is undefined."""

    from_sensor = ("m", "r", "tolerance", "delay")
    fields = ("fuzzy",)

    power: Annotated[float, Meta(gt=0, description="How sharply similarity falls off")] = 2.0

    def run(self, x: Series, workers: int) -> Result:
        return {"fuzzy": livesampen.fuzzy_entropy(x, **self.keywords(), workers=workers)}


class Cross(Matched, frozen=True):
    """Cross sample entropy of two series, of which `with` names the second."""

    fields = ("cross",)

    def adapt(self, series: Prepared, given: Set[str]) -> Prepared:
        return series

    def notes(self, series: Prepared) -> Iterator[str]:
        if (other := series.partner) and series.rate and other.rate not in (None, series.rate):
            yield f"the two series have different rates: {series.rate:g} and {other.rate:g} Hz"

    def run_on(self, parts: list[Series], workers: int) -> Result:
        x, y = parts
        return {"cross": livesampen.cross_sample_entropy(x, y, **self.keywords(), workers=workers)}


class ApEn(Matched, frozen=True):
    """Approximate entropy."""

    fields = ("apen",)

    def run(self, x: Series, workers: int) -> Result:
        return {"apen": livesampen.approximate_entropy(x, **self.keywords(), workers=workers)}


class Quadratic(Matched, frozen=True):
    """Quadratic sample entropy, which can be compared across tolerances."""

    fields = ("qse",)

    def run(self, x: Series, workers: int) -> Result:
        return {"qse": livesampen.quadratic_entropy(x, **self.keywords(), workers=workers)}


class Cosen(Measure, frozen=True):
    """The coefficient of sample entropy, for short runs of beat intervals in milliseconds."""

    from_sensor = ()
    fields = ("cosen",)

    m: Order = 1
    tolerance: Absolute = 30.0
    min_matches: Annotated[
        int, Meta(ge=0, le=_LARGEST, description="The tolerance grows until A reaches this")
    ] = 5
    tolerance_step: Annotated[float, Meta(gt=0, description="By how much it grows")] = 1.0

    @property
    def template_length(self) -> int:
        return self.m + 1

    @property
    def shortest(self) -> int:
        """Enough templates for so many pairs."""
        return self.m + max(math.ceil((1 + math.sqrt(1 + 8 * self.min_matches)) / 2), 2)

    def adapt(self, series: Prepared, given: Set[str]) -> Prepared:
        """The defaults are in milliseconds, but a tolerance given is in the series' unit."""
        # The library warns of seconds, which `notes` tells in the terms of the options.
        warnings.filterwarnings("ignore", category=UserWarning, module=__name__)
        series = super().adapt(series, given)
        if series.unit != "s" or given & {"tolerance", "tolerance_step"}:
            return series
        notes = (*series.notes, "for cosen, the intervals were converted to milliseconds")
        milliseconds = livesampen.heart.to_milliseconds(series.values, "s")
        return dataclasses.replace(series, values=milliseconds, unit="ms", notes=notes)

    def notes(self, series: Prepared) -> Iterator[str]:
        present = series.values[~np.isnan(series.values)]
        if len(present) and np.median(present) < self.tolerance:
            yield (
                "the tolerance is above the median interval. The defaults are in milliseconds; "
                "for seconds, give `unit=s`"
            )

    def run(self, x: Series, workers: int) -> Result:
        return {"cosen": livesampen.cosen(x, **asdict(self))}


class Estimate(Matched, frozen=True):
    """A Monte Carlo estimate of sample entropy, with its standard error."""

    takes_windows = False
    fields = ("sampen", "stderr")

    n0: Annotated[int, Meta(ge=2, le=_LARGEST, description="Templates in a round")] | None = None
    n1: Annotated[int, Meta(ge=1, le=1_000_000, description="Rounds")] | None = None
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1, description="Repeats an estimate")] | None = None

    def run(self, x: Series, workers: int) -> Result:
        return dataclasses.asdict(livesampen.estimate_sample_entropy(x, **self.keywords()))

    def headings(self) -> list[str]:
        return ["estimate", "estimate_stderr"]
