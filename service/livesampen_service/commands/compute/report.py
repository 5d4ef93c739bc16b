"""What `compute` prints: the result on standard output, progress and advice on standard error."""

import csv
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import rich.progress
from rich.console import Console

from livesampen_service.analysis.encoding import encode
from livesampen_service.analysis.registry import Analysis
from livesampen_service.analysis.windows import Progress, Result
from livesampen_service.commands.compute.plan import respell

_SECONDS_BEFORE_BAR = 0.5
_SECONDS_BETWEEN_BARS = 0.1
_SECONDS_BETWEEN_LINES = 5
_ROWS_AT_ONCE = 16_384
_ENTROPIES = ("sampen", "orders", "apen", "qse", "cosen", "mse", "hierarchical", "fuzzy", "cross")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, and a line now and then in a log. Short work shows neither."""
    console = Console(stderr=True, soft_wrap=True)
    on_terminal, told, done = console.is_terminal, time.monotonic(), 0.0
    pause = _SECONDS_BEFORE_BAR if on_terminal else _SECONDS_BETWEEN_LINES
    # It is drawn without a thread, since the process may fork. Rows on a terminal pass above it.
    with rich.progress.Progress(
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not on_terminal,
    ) as bar:
        task = bar.add_task("Computing", total=1, visible=False)

        def advance(fraction: float) -> None:
            nonlocal told, done, pause
            if (now := time.monotonic()) - told <= pause:
                return
            told, done = now, max(done, fraction)
            if on_terminal:
                pause = _SECONDS_BETWEEN_BARS
                bar.update(task, completed=done, visible=True, refresh=True)
            else:
                print(f"Computing: {done:.0%}", file=sys.stderr)

        yield advance


def share(progress: Progress, place: int, parts: int) -> Progress:
    """The progress of one of several parts."""
    return lambda fraction: progress((place + fraction) / parts)


def show(analysis: Analysis, result: Result, *, as_json: bool) -> None:
    if as_json:
        print(encode(result).decode())
    elif table := analysis.table(result):
        _print_csv(table)
    else:
        _print_values(result)


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {respell(note)}", file=sys.stderr)


def _print_values(result: Result) -> None:
    width = max(map(len, result))
    for name in sorted(result, key=lambda name: name not in _ENTROPIES):
        value = result[name]
        print(f"{name:{width}}  {value:{'.7g' if isinstance(value, float) else ''}}")


def _print_csv(table: Result) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(table)
    for first in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
        columns = (column[first : first + _ROWS_AT_ONCE].tolist() for column in table.values())
        writer.writerows(zip(*columns, strict=True))


def advice(analysis: Analysis, result: Result) -> Iterator[str]:
    if result.get("status") == "flat":
        yield "all samples are equal"
    if analysis.name not in (
        "cosen",
        "profile",
    ):  # a profile's smallest r are meant to be too small
        found = next(result[name] for name in _ENTROPIES if name in result)
        values = np.concatenate(found) if isinstance(found, list) else np.ravel(found)
        if undefined := np.count_nonzero(~np.isfinite(values)):
            part = f"{undefined:,} of {len(values):,} values are" if len(values) > 1 else "it is"
            yield f"{part} undefined: too few templates match. Try a larger r or a smaller m"
        elif analysis.name == "ci" and np.isnan(result["stderr"]).any():
            yield "an interval needs at least 50 whole templates, and a SampEn above 0"
