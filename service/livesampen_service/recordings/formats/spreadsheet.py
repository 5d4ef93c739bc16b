"""Excel workbooks. A sheet becomes tab-separated text, so that one set of rules reads both."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import openpyxl

from livesampen_service.recordings import text
from livesampen_service.recordings.errors import (
    Choice,
    ChoiceError,
    RecordingError,
    TooLargeError,
    naming_damage,
    quoted,
)
from livesampen_service.recordings.model import MAX_COLUMNS, Options, Table, check_width
from livesampen_service.recordings.source import Source
from livesampen_service.recordings.text.cells import Kind, kind_of

_MAX_ROWS = 1 << 20
_ROWS_PER_REPORT = 256
_BREAKS = re.compile(r'[\t\r\n\0"]')


def open_table(source: Source, options: Options) -> Table:
    data = source.read()
    with naming_damage("workbook"):
        _check_archive(data, source.max_bytes)
        table, notes = _read_sheet(data, source, options.get("sheet"))
    sheet = text.open_table(source.holding(table), options | {"delimiter": "\t"})
    return replace(sheet, notes=[*notes, *sheet.notes])


def _check_archive(data: bytes, max_bytes: int | None) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise RecordingError("this is a zip archive but no .xlsx workbook; unpack it first")
    # zipfile never gives more than a member's stated size, and deflate is unpacked in steps.
    if any(
        each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members
    ):
        raise RecordingError("this workbook is packed in a way that Excel never uses")
    if max_bytes is not None and sum(member.file_size for member in members) > max_bytes:
        raise TooLargeError(max_bytes)


def _read_sheet(data: bytes, source: Source, wanted: str | None) -> tuple[bytes, list[str]]:
    archive = io.BytesIO(data)

    def report() -> None:
        source.report(archive.tell(), len(data))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        book = openpyxl.load_workbook(archive, read_only=True, data_only=True, keep_links=False)
        sheet = _choose_sheet(book.worksheets, wanted)
        notes = [f"took the sheet {quoted(sheet.title)}"] if len(book.worksheets) > 1 else []
        return _as_text(sheet, source.max_bytes, report), notes


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    if wanted is None:
        found = [sheet for sheet in sheets if _holds_numbers(sheet)] or sheets[:1]
        problem = f"{len(found)} sheets hold numbers"
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        problem = f"there is no sheet {quoted(wanted)}"
    if len(found) != 1:
        choices = [Choice("sheet", sheet.title, "") for sheet in found or sheets]
        raise ChoiceError(problem, "sheet", choices)
    return found[0]


def _holds_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), 200)
    cells = (cell for row in rows for cell in row[:MAX_COLUMNS] if cell is not None)
    return any(kind_of(str(cell)) is Kind.NUMBER for cell in cells)


def _as_text(sheet: Any, max_bytes: int | None, report: Callable[[], None]) -> bytes:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table
    table = io.BytesIO()
    for number, row in enumerate(islice(sheet.iter_rows(values_only=True), _MAX_ROWS)):
        if number % _ROWS_PER_REPORT == 0:
            report()
        check_width(len(row))
        # Every row ends in a tab, so that an empty one is an empty cell and not a blank line.
        table.write(("\t".join(map(_cell_text, row)) + "\t\n").encode())
        if max_bytes is not None and table.tell() > max_bytes:
            raise TooLargeError(max_bytes)
    return table.getvalue()


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from looking like a thousand and more.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    return "" if cell is None else _BREAKS.sub(" ", str(cell)[:200])
