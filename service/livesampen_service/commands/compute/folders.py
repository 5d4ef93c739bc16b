"""The recordings among the files and folders that are named."""

# ruff: noqa: PTH111, PTH112, PTH116, PTH118, PTH122, PTH208
# Paths are text here, which is small and quick in a list of many thousands.

import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from livesampen_service import recordings


def find(names: Sequence[Path]) -> tuple[list[str], list[str]]:
    """The files in order, and notes on those left out.

    A folder in which nothing can be found stands for itself, so that it gets a row.
    """
    found: list[str] = []
    skipped: Counter[str] = Counter()
    for name in names:
        path = os.path.expanduser(name)
        inside = list(_walk(path, skipped, (), _output())) if os.path.isdir(path) else []
        found += inside or [path]
    if not skipped:
        return found, []
    kinds = ", ".join(f"{count:,} {ending}" for ending, count in skipped.most_common(8))
    return found, [
        f"left out files that do not end like recordings ({kinds}); name them to read them"
    ]


def is_folder(name: str | Path) -> bool:
    return os.path.isdir(os.path.expanduser(name))


def why_nothing(folder: str) -> str:
    """Raises OSError if the folder cannot be listed."""
    os.listdir(folder)
    return "this folder holds no file that ends like a recording"


def _walk(
    folder: str, skipped: Counter[str], above: tuple[str, ...], output: os.stat_result | None
) -> Iterator[str]:
    if (real := os.path.realpath(folder)) in above:  # a link to a folder further up
        return
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        yield folder
        return
    for name in names:
        path = os.path.join(folder, name).removeprefix(os.curdir + os.sep)
        ending = os.path.splitext(name.lower().removesuffix(".gz"))[1]
        if name.startswith((".", "~$")):  # hidden, or the lock of an open workbook
            continue
        if os.path.isdir(path):
            yield from _walk(path, skipped, (*above, real), output)
        elif ending not in recordings.SUFFIXES:
            skipped[ending or "with no ending"] += 1
        elif not _is(path, output) and recordings.file_to_open(Path(path)).name == name:
            yield path


def _output() -> os.stat_result | None:
    """The table that is being written may lie in a folder that is read."""
    with suppress(OSError, ValueError):
        return os.fstat(sys.stdout.fileno())
    return None


def _is(path: str, file: os.stat_result | None) -> bool:
    with suppress(OSError):
        return file is not None and os.path.samestat(os.stat(path), file)
    return False
