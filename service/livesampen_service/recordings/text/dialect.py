"""Find what separates the cells of a line, and split lines by it."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from livesampen_service.recordings.errors import Choice, RecordingError, quoted
from livesampen_service.recordings.text import cells
from livesampen_service.recordings.text.cells import Kind

ONE_COLUMN = ""
SPACES = " "
# The last line above an Apple Watch's samples, in the wearer's language: a setting, not two names.
UNIT_SETTING = re.compile(r"(?:unit\w{0,3}|unidade?|e[ie]nheid?t?|enhe[dt]),([µμ]V)\s*", re.I)
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_QUOTED = re.compile(r'"[^"]*"')
# A date with its clock time is one cell, and so is a name with its unit.
_SPACED_CELL = re.compile(
    rf""""[^"]*"|'[^']*'|(?:[\d./-]{{8,10}}|{cells.WORDY_DATE}) \d\d?:\d\S*(?: [AP]M\b\S*)?"""
    r"|[^ \t]+(?: [\[(][^\d\s][^\s\])]*[\])])?"
)
_REMARK = re.compile(r"(?<=\d)[ \t]+(#[ *]|// ).*")


class Line(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells up to the last that holds something."""
        if self.cells and self.cells[-1]:
            return len(self.cells)
        return max((place for place, cell in enumerate(self.cells, 1) if cell), default=0)


def split(text: str, delimiter: str) -> list[str]:
    if ("#" in text or "//" in text) and '"' not in text:
        text = _REMARK.sub("", text)
    if delimiter == ONE_COLUMN:
        parts = [text]
    elif delimiter == SPACES:
        parts = _SPACED_CELL.findall(text)
    elif '"' in text:
        parts = _split_quoted(text, delimiter)
    else:
        parts = text.split(delimiter)
    return [part.strip().strip("\"'").strip() for part in parts]


def _split_quoted(text: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell too long for the csv module
        return text.split(delimiter)


def declared_delimiter(line: str) -> str | None:
    """The delimiter that a first line such as `sep=;` tells Excel to use."""
    match = _SEP_LINE.fullmatch(line.strip(" "))
    return match[1] if match and match[1] != '"' else None


def given_delimiter(option: str) -> str:
    delimiter = _NAMED.get(option.lower(), option)
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0':
        raise RecordingError(f"the delimiter must be one sign, tab or space, not {quoted(option)}")
    return delimiter


def typical(lines: Sequence[Line]) -> list[Line]:
    """Lines that are surely past the titles: the later ones with digits."""
    numeric = [line for line in lines if _DIGIT.search(line.text)] or list(lines)
    return numeric[-min(max(len(numeric) // 2, 2), 50) :]


def detect_delimiter(lines: Sequence[Line], decimal: str | None) -> str:
    body = [_REMARK.sub("", line.text) for line in typical(lines)]
    bare = [_QUOTED.sub("q", text) for text in body]
    present = [sign for sign in "\t;|," if sum(sign in text for text in bare) > len(bare) / 2]
    # A tab after a comma or a semicolon is padding.
    padded = all(re.search(r"[,;]\t", text) for text in bare)
    for sign in present:
        if sign in ";|" or (sign == "\t" and not padded):
            return sign
    with_spaces = (text for text in body if " " in text or "\t" in text)
    spaced = sum(len(split(text, SPACES)) > 1 for text in with_spaces) > len(body) / 2
    if spaced and "," in present and all(map(_has_stamp_between_commas, body)):
        return ","
    if "," in present and not (spaced and _fit(body, SPACES) > _fit(body, ",")):
        return ONE_COLUMN if _commas_are_in_numbers(lines, decimal) else ","
    return SPACES if spaced else ONE_COLUMN


def _has_stamp_between_commas(text: str) -> bool:
    """As in `5 Mar 2024 09:00,825`, whose spaces would also give numbers."""
    return any(
        re.fullmatch(rf"{cells.WORDY_DATE}( [\d:.]+)?", cell) for cell in split(text, ",")[:-1]
    )


def _fit(body: Sequence[str], delimiter: str) -> float:
    """How much like a table of numbers the lines look when split this way."""
    parts = [cell for text in body for cell in split(text, delimiter)[:100]]
    kinds = [
        Kind.TEXT
        if cell.endswith(",") or re.fullmatch(r"[\d-]+ \d+", cell)
        else cells.kind_of(cell)
        for cell in parts
    ]
    sound = sum(kind not in (Kind.TEXT, Kind.DAMAGED) for kind in kinds)
    return sound / len(kinds) if Kind.NUMBER in kinds else 0


def _commas_are_in_numbers(lines: Sequence[Line], decimal: str | None) -> bool:
    """Whether lines such as `812,5` hold one number rather than two."""
    if lines[0].text.strip() == ",0":  # the heading that pandas gives a series
        return False
    if not all(_is_one_cell(line.text.strip(), decimal) for line in _without_damage(lines)):
        return False
    numeric = [line for line in lines if cells.kind_of(line.text.strip()) is Kind.NUMBER]
    if decimal or not numeric:
        return bool(numeric)
    above = [line for line in lines if line.number < numeric[0].number]
    pairs = [line.text.strip().partition(",") for line in numeric]
    padded = any(whole == "-0" or re.match(r"0\d", rest) for whole, _, rest in pairs)
    if above and len(split(above[-1].text, ",")) > 1:
        is_title = padded and above[-1].number + 1 < numeric[0].number
        return is_title or bool(UNIT_SETTING.fullmatch(above[-1].text))
    if padded or not all(comma for _, comma, _ in pairs):
        return True
    steps = _steps([whole for whole, _, _ in pairs])
    if len(set(steps)) == 1 and steps[0] > 0:  # a counter or a clock
        return False
    rises = len(steps) >= 10 and min(steps) > 0
    # A second column of single digits is a flag or a code, which would not take all ten values.
    tenths = {rest for _, _, rest in pairs} == set("0123456789")
    if not rises and (above or tenths):
        return True
    first = numeric[0]
    columns = Choice("delimiter", ",", "separate columns")
    raise cells.ambiguous_number(first.text.strip(), first.number, columns)


def _without_damage(lines: Sequence[Line]) -> list[Line]:
    """Typical lines, but for a rare one with letters, which is reported when its turn comes."""
    body = typical(lines)
    plain = [line for line in body if not re.search(r"[^\W\deE]", line.text)]
    return plain if len(plain) >= 0.8 * len(body) else body


def _is_one_cell(text: str, decimal: str | None) -> bool:
    signs = decimal or ".,"
    return not text.endswith(",") and any(cells.number(text, sign) is not None for sign in signs)


def _steps(wholes: Sequence[str]) -> list[int]:
    if len(wholes) < 3 or not all(whole.isdecimal() for whole in wholes):
        return []
    return [int(later) - int(earlier) for earlier, later in pairwise(wholes)]
