"""Recognise a file's format by its first bytes, since names mislead and pipes have none.

Each format is a module with `open_table(source, options)`, which is imported when it is needed.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from livesampen_service.recordings.errors import MissingExtraError, RecordingError
from livesampen_service.recordings.model import Options, Table
from livesampen_service.recordings.source import Source

SUFFIXES = frozenset({
    ".csv", ".tsv", ".txt", ".dat", ".asc", ".awd", ".ibi", ".rr", ".json", ".jsonl", ".ndjson",
    ".npy", ".xlsx", ".edf", ".bdf", ".hea", ".fit", ".hrm", ".xdf", ".xdfz", ".mat", ".wav",
    ".parquet",
})  # fmt: skip
"""The endings by which recordings are found in a folder."""


class Format(NamedTuple):
    """A module of this package, the library and extra that it needs, and the options it takes.

    A library is `unbounded` if a small file can make it take any amount of memory or time.
    """

    module: str
    library: str = ""
    extra: str = ""
    unbounded: bool = False
    options: tuple[str, ...] = ()


_TEXT, _JSON = Format("..text", options=("delimiter", "decimal")), Format("..jsons")
_WFDB = Format(".physionet", "wfdb", "wfdb")
_MATLAB = Format(".matlab", "scipy.io", "mat", unbounded=True)
_BY_START = {
    rb"\x93NUMPY": Format(".npy"),
    rb"PK\x03\x04": Format(
        ".spreadsheet", "openpyxl", "xlsx", unbounded=True, options=("sheet", "decimal")
    ),
    rb"\xffBIOSEMI|0[ \0]{7}[^\r\n]{160}[\d .:/y\0-]{16}[^\r\n]{72}": Format(".edf"),
    rb"[\x0c\x0e].{7}\.FIT": Format(".fit", "fitdecode", "fit", unbounded=True),
    rb"XDF:": Format(".xdf", "pyxdf", "xdf", unbounded=True),
    rb"(?:RIF[FX]|RF64).{4}WAVE": Format(".wav", "scipy.io.wavfile", "wav"),
    rb"PAR1\x15": Format(".parquet", "pyarrow.parquet", "parquet", unbounded=True),
    rb"MATLAB \d\.\d MAT|.{124}(?:\0\x01IM|\x01\0MI)": _MATLAB,
    rb"(?:\xef\xbb\xbf)?\s*\[Params\]": Format(".polar"),
    # A name, a date, a time, a code, three more lines and a count.
    rb"[^\n]*\n\d\d?-\w{3}-\d+\s*\n\d\d?:\d\d\S*\s*\n *\w\w? *\r?\n(?:[^\n]*\n){3} *\d": (
        Format(".actiwatch")
    ),
}
_STARTS = re.compile(b"|".join(b"(%b)" % pattern for pattern in _BY_START), re.DOTALL)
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
    if source.suffix == ".hea":
        # A header names the files to open, so only one on the user's own disk is obeyed.
        if source.path is None:
            raise RecordingError(
                "a WFDB header holds no samples, and is read only from a folder with its signal"
                " files; use livesampen compute or replay there, or convert it to EDF or CSV"
            )
        return _WFDB
    if match := _STARTS.match(start):
        return list(_BY_START.values())[(match.lastindex or 0) - 1]
    if source.suffix == ".mat" and b"\0" in start[:4]:  # its first version has no mark
        return _MATLAB
    ascii_part = start.translate(None, b"\x00\xef\xbb\xbf\xff\xfe")  # any BOM, and UTF-16's zeros
    return _JSON if source.suffix == ".json" or _JSON_OPENING.match(ascii_part) else _TEXT


def notes_on_unused(found: Format, options: Options) -> list[str]:
    unused = (name for name in ("delimiter", "decimal", "sheet") if name not in found.options)
    return [f"--{name} does not apply to this format" for name in unused if options.get(name)]


def import_library(found: Format) -> None:
    try:
        for name in (found.library.partition(".")[0], found.library) if found.library else ():
            import_module(name)
    except ImportError as error:
        what = "WFDB records" if found is _WFDB else f".{found.extra} files"
        raise MissingExtraError(f"reading {what}", found.extra) from error


def open_table(found: Format, source: Source, options: Options) -> Table:
    import_library(found)
    table: Table = import_module(found.module, __name__).open_table(source, options)
    return table
