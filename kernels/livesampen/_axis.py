"""`axis=`: a value for each of the many series in an array."""

import math
from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._checks import Samples, as_count, as_samples, as_workers
from livesampen._monitor import stages
from livesampen._workers import run_parts


class Options(TypedDict, total=False):
    """Keywords that the overloads for `axis` pass over."""

    r: float | None
    tolerance: float | None
    delay: int
    workers: int


class MatchOptions(Options, total=False):
    strict: bool


def as_stack(x: ArrayLike, axis: int, name: str = "x") -> Samples:
    """What `as_samples` gives for each series along the axis, which becomes the last one."""
    if isinstance(x, bytearray):
        x = as_samples(x, name)
    try:
        array: NDArray[Any] = np.asanyarray(x)
    except ValueError as error:
        raise ValueError(f"the series in {name} must have the same length") from error
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array of real numbers, not {type(x).__name__}")
    axis = as_count("axis", axis, -array.ndim, array.ndim - 1) % array.ndim
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    array = np.moveaxis(array, axis, -1)
    try:
        return as_samples(array.reshape(-1), name).reshape(array.shape)
    except (TypeError, ValueError) as error:
        unplaced = error
    for index in np.ndindex(array.shape[:-1]):  # to name the series that is at fault
        place = ", ".join(map(str, [*index[:axis], ":", *index[axis:]]))
        as_samples(array[index], f"{name}[{place}]")
    raise unplaced


def for_each(measure: Callable[..., float], workers: int, *stacks: Samples) -> Samples:
    """`measure(*series, workers=…)` for each series of the stacks, which are broadcast together."""
    try:
        shape = np.broadcast_shapes(*(stack.shape[:-1] for stack in stacks))
    except ValueError:
        shapes = " and ".join(str(stack.shape[:-1]) for stack in stacks)
        raise ValueError(f"apart from the axis, the shapes {shapes} do not broadcast") from None
    spread = [np.broadcast_to(stack, (*shape, stack.shape[-1])) for stack in stacks]
    values, count, workers = np.empty(shape), math.prod(shape), as_workers(workers)
    parts = workers if count >= workers else 1

    def fill(part: int) -> None:
        numbers = range(part, count, parts)
        for number, stage in zip(numbers, stages([1] * len(numbers)), strict=True):
            index = np.unravel_index(number, shape)
            with stage:
                values[index] = measure(*(each[index] for each in spread), workers=workers // parts)

    run_parts(fill, parts)
    return values[()]
