"""MATLAB's .mat files up to version 7, through SciPy. A series is named by its path of fields."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from livesampen_service.recordings import fields, names
from livesampen_service.recordings.errors import naming_damage
from livesampen_service.recordings.formats import matlab_elements
from livesampen_service.recordings.model import Column, Options, Table, check_width
from livesampen_service.recordings.source import Source

_LABELS = ("labels", "label", "channels", "names")


def open_table(source: Source, options: Options) -> Table:
    with naming_damage("MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = scipy.io.loadmat(
            io.BytesIO(matlab_elements.checked(source.read())), simplify_cells=True
        )
        arrays = dict(_arrays({k: v for k, v in variables.items() if not k.startswith("__")}, ""))
    found: list[tuple[int, fields.Field]] = []
    notes = []
    for path, array in arrays.items():
        if array.size < 2 or array.dtype.kind not in fields.REAL_KINDS + "c":
            continue
        if array.ndim > 2:
            notes.append(f"left out {path[:80]}, which has {array.ndim} dimensions")
            continue
        channels = fields.channels_of(array)
        source.check_samples(channels.shape[1])
        check_width(len(found) + len(channels))
        for values, column in zip(channels, _columns(arrays, path, len(channels)), strict=True):
            field = fields.of_array(replace(column, number=len(found) + 1), values)
            found.append((len(values), field))
    return fields.table(fields.by_length(found), notes)


def _arrays(value: Any, path: str) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _arrays(member, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(item, str | int | float) for item in items):
            yield path, np.array(items)
        elif all(isinstance(item, dict) for item in items):  # a struct for each row, or trial
            for key in items[0]:
                yield from _arrays([item.get(key) for item in items], f"{path}.{key}")
        else:
            for place, item in enumerate(items, 1):
                yield from _arrays(item, f"{path}.{place}")
    else:
        yield path, np.asarray(value)


def _columns(arrays: dict[str, NDArray[Any]], path: str, count: int) -> Iterator[Column]:
    """The rate, the labels and the units stand beside the array, or further out."""
    beside: dict[str, NDArray[Any]] = {}
    for other in sorted(arrays, key=lambda other: other.count(".")):
        parent, _, key = other.rpartition(".")
        if not parent or path.startswith(parent + "."):
            beside[key.casefold()] = arrays[other]
    numbers = {
        k: float(v.flat[0]) for k, v in beside.items() if v.size == 1 and v.dtype.kind in "iuf"
    }
    rate = next((v for k, v in numbers.items() if names.is_rate(k) and 0 < v < np.inf), None)
    texts = {
        key: [text.strip() for text in value.ravel().tolist()]
        for key, value in beside.items()
        if value.dtype.kind == "U" and value.size == count
    }
    labels = next((texts[key] for key in _LABELS if key in texts and count > 1), None)
    units = texts.get("units") or texts.get("unit")
    for place in range(count):
        own = path if count == 1 else f"{path}.{place + 1}"
        aliases = tuple(
            name.split(".", n)[-1] for name in (own, path) for n in range(own.count(".") + 1)
        )
        yield Column(
            0,
            labels[place] if labels else own,
            (units and units[place]) or None,
            rate,
            aliases=aliases,
        )
