"""Find the column that was asked for, or the only one that can be meant."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from livesampen_service.recordings import names
from livesampen_service.recordings.errors import Choice, ChoiceError, RecordingError, quoted
from livesampen_service.recordings.model import Column, Role, Table

# Each column that starts empty costs a pass over the file; past this, the user is asked.
_MOST_SEARCHED = 8


def choose(table: Table, wanted: str | int | None, signal: str | None) -> Column:
    if wanted is None:
        found = signals(table, signal)
        problem = f"{len(found)} columns could be the signal"
    else:
        found = _matching(table.columns, str(wanted).strip())
        problem = f"{len(found)} columns are called {quoted(wanted)}"
    if not found:
        raise _ask(f"there is no column {quoted(wanted)}", table.columns)
    if len(found) > 1:
        raise _ask(problem, found)
    return found[0]


def signals(table: Table, signal: str | None) -> list[Column]:
    """The columns that hold samples, not time, counters or text: of this signal, if any says so."""
    if len(table.columns) == 1:
        return list(table.columns)
    found = [column for column in table.columns if column.role in (Role.SIGNAL, Role.EMPTY)]
    found = [column for column in found if _is_called(column, signal)] or found
    if sum(column.role is Role.EMPTY for column in found) <= _MOST_SEARCHED:
        found = [each for each in found if each.role is Role.SIGNAL or _fills_later(table, each)]
    fallbacks = [Role.RISING, Role.FEW, *([Role.TIME] if signal == "rr" else [])]
    for role in fallbacks:
        found = found or [column for column in table.columns if column.role is role]
    if not found:
        raise _ask("no column looks like a signal", table.columns)
    return found


def _is_called(column: Column, signal: str | None) -> bool:
    if signal == "rr":
        return names.is_interval(column.name) and not names.is_per_minute(column.unit)
    return signal == "ecg" and any(map(names.is_ecg, (column.name, *column.aliases)))


def _fills_later(table: Table, column: Column) -> bool:
    try:
        return not np.isnan(table.load([column])[0].samples).all()
    except RecordingError:  # remarks, not numbers
        return False


def _matching(columns: Sequence[Column], wanted: str) -> list[Column]:
    if re.fullmatch(r"[0-9]{1,9}", wanted):
        return [column for column in columns if column.number == int(wanted)]
    columns = [column for column in columns if column.role is not Role.MIXED]
    for spelling in (str.strip, str.casefold, _letters_and_digits):
        key = spelling(wanted)
        named = [column for column in columns if key == spelling(column.title)]
        found = named or [column for column in columns if key in map(spelling, column.aliases)]
        if key and found:
            return found
    return []


def _letters_and_digits(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def _ask(problem: str, columns: Sequence[Column]) -> ChoiceError:
    choices = [Choice("column", str(column.number), _label(column)) for column in columns]
    return ChoiceError(problem, "column", choices)


def _label(column: Column) -> str:
    return column.title if column.role is Role.SIGNAL else f"{column.title} ({column.role.value})"
