"""Recognise a file's format by its first bytes, since names mislead and pipes have none.

Each format is a module with `open_table(source, options)`, which is imported when it is needed.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from livesampen_service.recordings.errors import RecordingError, importing
from livesampen_service.recordings.model import Options, Table
from livesampen_service.recordings.source import Source

SUFFIXES = frozenset({
    ".csv", ".tsv", ".txt", ".dat", ".asc", ".awd", ".ibi", ".rr", ".json", ".jsonl", ".ndjson",
    ".npy", ".xlsx", ".edf", ".bdf", ".hea", ".fit", ".hrm", ".xdf", ".xdfz", ".mat", ".wav",
    ".parquet",
})  # fmt: skip
"""The endings by which recordings are found in a folder."""


class Library(NamedTuple):
    module: str
    extra: str
    reads: str


class Format(NamedTuple):
    """`start` matches a file's first bytes. Only a format that they may not show has a `suffix`.

    A library is `unbounded` if a small file can make it take any amount of memory or time.
    """

    module: str
    start: bytes | None
    suffix: str | None = None
    library: Library | None = None
    unbounded: bool = False


_TEXT = Format("text", None)
_BOM = rb"(?:\xef\xbb\xbf)?"
_FORMATS = [
    Format("formats.physionet", None, ".hea", Library("wfdb", "wfdb", "WFDB records")),
    Format("formats.npy", rb"\x93NUMPY"),
    Format(
        "formats.spreadsheet",
        rb"PK\x03\x04",
        None,
        Library("openpyxl", "xlsx", ".xlsx files"),
        True,
    ),
    Format("formats.edf", rb"\xffBIOSEMI|0[ \0]{7}[^\r\n]{160}[\d .:/y\0-]{16}[^\r\n]{72}"),
    Format(
        "formats.fit", rb"[\x0c\x0e].{7}\.FIT", None, Library("fitdecode", "fit", "FIT files"), True
    ),
    Format("formats.xdf", rb"XDF:", None, Library("pyxdf", "xdf", "XDF files"), True),
    Format(
        "formats.wav",
        rb"(RIF[FX]|RF64).{4}WAVE",
        None,
        Library("scipy.io.wavfile", "wav", "WAV files"),
    ),
    Format(
        "formats.parquet",
        rb"PAR1\x15",
        None,
        Library("pyarrow.parquet", "parquet", "Parquet files"),
        True,
    ),
    Format(
        "formats.matlab",
        rb"MATLAB \d\.\d MAT",
        ".mat",
        Library("scipy.io", "mat", "MATLAB files"),
        True,
    ),
    Format("formats.polar", _BOM + rb"\s*\[Params\]"),
    Format(
        "formats.actiwatch",
        _BOM
        + rb"[^\n]*\n\d\d?-\w{3}-\d{2,4}\s*\n\d\d?:\d\d[^\n]*\n *\w\w? *\r?\n(?:[^\n]*\n){3} *\d",
    ),
]
_JSON = Format("jsons", None)
_JSON_OPENING = re.compile(rb'\s*(\{\s*"|\[\s*([\[\]{"]|null|NaN|-?[\d.eE+-]+\s*(,|\]\s*$)))')
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file; export it as text, EDF or .npy",
    b"MATLAB 7.3": "a MATLAB 7.3 file, which is HDF5; save it again with save(..., '-v7')",
    b"%PDF": "a PDF document, not a recording",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"BZh9": "packed with bzip2; unpack it, or use gzip",
    b"<?xml": "an XML file; export it as CSV",
}


def file_to_open(path: Path) -> Path:
    """A WFDB record goes by its header, its signal file or its bare name."""
    if path.name and (path.suffix.lower() in (".dat", ".mat") or not path.exists()):
        header = path.with_suffix(".hea")
        if (path.exists() or not path.suffix) and header.is_file():
            return header
    return path


def recognise(source: Source) -> Format:
    start = source.read(4096)
    for magic, description in _UNSUPPORTED.items():
        if start.startswith(magic):
            raise RecordingError(f"this is {description}")
    # A header names the files to open, so only one that lies on the user's own disk is obeyed.
    if source.suffix == ".hea" and source.path is None:
        raise RecordingError(
            "a WFDB header holds no samples, and is read only from a folder with its signal files;"
            " use livesampen compute or replay there, or convert the record to EDF or CSV"
        )
    for each in _FORMATS:
        if each.start and re.match(each.start, start, re.DOTALL):
            return each
        # MATLAB's first format has no mark, and text may be called .mat too.
        if source.suffix == each.suffix and (not each.start or b"\0" in start[:4]):
            return each
    ascii_part = start.translate(None, b"\x00\xef\xbb\xbf\xff\xfe")  # any BOM, and UTF-16's zeros
    return _JSON if source.suffix == ".json" or _JSON_OPENING.match(ascii_part) else _TEXT


def import_library(found: Format) -> None:
    if library := found.library:
        with importing(library.reads, library.extra):
            import_module(library.module.partition(".")[0])
            import_module(library.module)


def open_table(source: Source, options: Options) -> Table:
    found = recognise(source)
    import_library(found)
    table: Table = import_module(f"livesampen_service.recordings.{found.module}").open_table(
        source, options
    )
    return table
