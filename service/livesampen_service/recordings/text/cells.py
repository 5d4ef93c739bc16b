"""What one cell holds, and its value under either decimal sign."""

import math
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto

from livesampen_service.recordings.errors import Choice, ChoiceError, RecordingError, quoted
from livesampen_service.recordings.text import lists

DASHES = frozenset(["-", "--", "---", "–", "—"])
_MISSING = DASHES | {"", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "-nan", "null", "none"}
_SPREADSHEET_ERROR = r"#(DIV/0!|[A-Z]{3,7}[!?]|####+\s*(?:[,;\t]|$))"
_COMMENT = re.compile(rf'\s*"?(?!{_SPREADSHEET_ERROR}|#(?i:N/A|NV)\b)(#|%|//|```)')
_DAMAGED = re.compile(rf"{_SPREADSHEET_ERROR}|(?i:[+-]?inf(inity)?$)|[(+-]?\d[\d.,]* ?\S{{0,3}}$")
_MONTH = r"[^\W\d]{3,9}\.?"
WORDY_DATE = (
    rf"(?:{_MONTH},? )?(?:\d\d?\.?[ -]{_MONTH}[ -]\d\d(?:\d\d)?"
    rf"|{_MONTH} +\d\d?(?:,? \d{{4}}|(?= \d\d:\d\d)))"
)
_TIME = re.compile(rf"\[?(\d+:\d\d|\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}|{WORDY_DATE})")
_GROUPED_BY = {
    decimal: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(\1\d{{3}})*(\{decimal}\d*)?"  # noqa: RUF001
    )
    for decimal, other in (".,", ",.")
}
_PLAIN = re.compile(r"-?[0-9]{1,20}(\.[0-9]*)?")
_LONGEST_NUMBER = 400


class Kind(Enum):
    EMPTY = auto()
    MISSING = auto()
    NUMBER = auto()
    DAMAGED = auto()  # meant as a number, so neither a name nor a remark
    TIME = auto()
    TEXT = auto()


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_stamp(cell: str) -> bool:
    """Whether the cell starts with a date or the time of day."""
    return bool(_TIME.match(cell))


def kind_of(cell: str) -> Kind:
    if _PLAIN.fullmatch(cell):
        return Kind.NUMBER
    if not cell:
        return Kind.EMPTY
    if is_missing(cell):
        return Kind.MISSING
    if number(cell, ".") is not None or number(cell, ",") is not None:
        return Kind.NUMBER
    if is_stamp(cell):
        return Kind.TIME
    if lists.looks_like_one(cell):
        return Kind.NUMBER
    return Kind.DAMAGED if _DAMAGED.match(cell[:_LONGEST_NUMBER]) else Kind.TEXT


def number(cell: str, decimal: str) -> float | None:
    """The cell's value if it is a finite number written with this decimal sign."""
    if not cell or len(cell) > _LONGEST_NUMBER or "_" in cell:
        return None
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if grouped := _GROUPED_BY[decimal].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if decimal == "," and "." in cell:
        return None
    try:
        value = float(cell.replace(decimal, "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def decimal_shown(cells: Sequence[str]) -> str | None:
    """The decimal sign of the cells that make sense with one sign only, by majority."""
    joined = "".join(cells)
    leads = (
        (number(cell, ".") is not None) - (number(cell, ",") is not None)
        for cell in map(str.strip, cells if "." in joined or "," in joined else ())
        if "." in cell or "," in cell
    )
    lead = sum(leads) if "," in joined else next(filter(None, leads), 0)
    return None if lead == 0 else "." if lead > 0 else ","


def sample(cell: str, decimal: str | None, line: int, column: str) -> float:
    """The cell as a sample. With the sign unknown, a point is decimal and `1,234` is refused."""
    cell = cell.strip()
    if is_missing(cell):
        return math.nan
    values = [value for sign in decimal or ".," if (value := number(cell, sign)) is not None]
    if not values:
        raise RecordingError(f"line {line}: {quoted(cell)} in {column} is not a finite number")
    if "," in cell and values[0] != values[-1]:
        raise ambiguous_number(cell, line)
    return values[0]


def ambiguous_number(cell: str, line: int, *others: Choice) -> ChoiceError:
    readings = [(sign, number(cell, sign)) for sign in ",."]
    choices = [
        Choice("decimal", sign, f"the number {value:.15g}")
        for sign, value in readings
        if value is not None
    ]
    problem = f"line {line}: {quoted(cell)} is ambiguous"
    return ChoiceError(problem, "decimal", [*choices, *others])
