"""The measures whose result is a curve, a tree or a grid."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from msgspec import Meta
from msgspec.structs import replace

import livesampen
from livesampen_service.analysis.measures import Delay, Matched, Measure, Relative, Strict
from livesampen_service.analysis.preparation import Series
from livesampen_service.analysis.windows import Result

_DEFAULT_SCALES = 20
_DEFAULT_LEVELS = 3


class Orders(Matched, frozen=True):
    """Sample entropy for each template length from 0 to m."""

    def run(self, x: Series, workers: int) -> Result:
        keywords = self.keywords("m")
        return {"orders": livesampen.sample_entropies(x, self.m, **keywords, workers=workers)}

    def axes(self) -> Result:
        return {"m": np.arange(self.m + 1)}

    def table(self, result: Result) -> Result:
        return {"m": result["m"], "sampen": result["orders"]}

    def headings(self) -> list[str]:
        return [f"orders_{m}" for m in range(self.m + 1)]

    def cells(self, result: Result) -> Iterable[Any]:
        return list(result["orders"].T)


class Multiscale(Matched, frozen=True):
    """Multiscale entropy: sample entropy of block means, for blocks of 1 to `scales` samples."""

    scales: (
        Annotated[int, Meta(ge=1, le=1000, description="20, or as many as the series allows")]
        | None
    ) = None
    method: Annotated[
        Literal["coarse", "composite", "refined-composite"],
        Meta(description="The last two use every offset of the blocks"),
    ] = "coarse"

    @property
    def shortest(self) -> int:
        offsets = self.method != "coarse"
        return (self.m * self.delay + 2 + offsets) * (self.scales or 1) - offsets

    def fitted(self, length: int) -> Self:
        offsets = self.method != "coarse"
        possible = (length + offsets) // (self.m * self.delay + 2 + offsets)
        scales = self.scales or max(min(possible, _DEFAULT_SCALES), 1)
        return replace(super().fitted(length), scales=scales)

    def run(self, x: Series, workers: int) -> Result:
        return {"mse": livesampen.multiscale_entropy(x, **self.keywords(), workers=workers)}

    def axes(self) -> Result:
        return {"scale": np.arange(self.scales or 0) + 1}

    def table(self, result: Result) -> Result:
        return {"scale": result["scale"], "mse": result["mse"]}

    def headings(self) -> list[str]:
        return [f"mse_{scale + 1}" for scale in range(self.scales or _DEFAULT_SCALES)]

    def cells(self, result: Result) -> Iterable[Any]:
        return list(result["mse"].T)


class Hierarchical(Matched, frozen=True):
    """Hierarchical entropy: sample entropy of each node in a tree of averages and differences."""

    takes_windows = False

    levels: Annotated[int, Meta(ge=1, le=16, description="The series itself is the first")] = (
        _DEFAULT_LEVELS
    )

    def run(self, x: Series, workers: int) -> Result:
        levels = livesampen.hierarchical_entropy(x, **self.keywords(), workers=workers)
        return {"hierarchical": levels}

    def table(self, result: Result) -> Result:
        levels = result["hierarchical"]
        return {
            "level": np.repeat(np.arange(len(levels)), [len(nodes) for nodes in levels]),
            "node": np.concatenate([np.arange(len(nodes)) for nodes in levels]),
            "sampen": np.concatenate(levels),
        }

    def headings(self) -> list[str]:
        nodes = ((level, node) for level in range(self.levels) for node in range(2**level))
        return [f"hierarchical_{level}_{node}" for level, node in nodes]

    def cells(self, result: Result) -> Iterable[Any]:
        return list(np.concatenate(result["hierarchical"]))


class Profile(Measure, frozen=True):
    """Sample entropy, correlation sums and escaping vectors over a grid of m and r."""

    from_sensor = ("delay", "strict")
    takes_windows = False

    max_m: Annotated[int, Meta(ge=1, le=livesampen.MAX_M, description="The grid's largest m")] = 4
    r: (
        Annotated[
            tuple[Relative, ...],
            Meta(min_length=1, max_length=1000, description="The grid's r, in place of a range"),
        ]
        | None
    ) = None
    r_from: Annotated[float, Meta(ge=1e-9, le=1e9, description="The grid's first r")] = 0.01
    r_to: Annotated[float, Meta(ge=1e-9, le=1e9, description="The grid's last r")] = 5.0
    r_count: Annotated[int, Meta(ge=1, le=1000, description="Evenly spaced in log r")] = 100
    apen: Annotated[bool, Meta(description="Also ApEn, and the r at which it peaks")] = False
    delay: Delay = 1
    strict: Strict = False

    @property
    def template_length(self) -> int:
        return self.max_m + 1

    def run(self, x: Series, workers: int) -> Result:
        grid = self.r or np.geomspace(self.r_from, self.r_to, self.r_count)
        profile = livesampen.entropy_profile(
            x, self.max_m, grid, self.delay, strict=self.strict, apen=self.apen, workers=workers
        )
        return {name: value for name, value in vars(profile).items() if value is not None}

    def axes(self) -> Result:
        return {"m": np.arange(self.max_m) + 1}

    def table(self, result: Result) -> Result:
        return {name: result[name] for name in ("m", *self._choices)}

    def headings(self) -> list[str]:
        return [f"{name}_{m + 1}" for name in self._choices for m in range(self.max_m)]

    def cells(self, result: Result) -> Iterable[Any]:
        return [value for name in self._choices for value in result[name]]

    @property
    def _choices(self) -> tuple[str, ...]:
        return ("r_max", "sampen_at_r_max", *(["r_max_apen"] if self.apen else []))
