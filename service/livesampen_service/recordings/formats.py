"""Recognise a file's format by its first bytes, since names mislead and pipes have none."""

from pathlib import Path

from livesampen_service.recordings import edf, json_arrays, npy, physionet, spreadsheet, text
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.model import Options, Table
from livesampen_service.recordings.source import Source

SUFFIXES = frozenset({
    ".csv", ".tsv", ".txt", ".dat", ".asc", ".awd", ".ibi", ".rr", ".json", ".jsonl", ".ndjson",
    ".npy", ".xlsx", ".edf", ".bdf", ".hea", ".fit", ".hrm", ".xdf", ".xdfz", ".mat", ".wav",
    ".parquet",
})  # fmt: skip
"""The endings by which recordings are found in a folder."""

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file; export it as text, EDF or .npy",
    b"MATLAB ": "a MATLAB file; export it as text or .npy",
    b"PAR1": "a Parquet file; export it as CSV or .npy",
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


def open_table(source: Source, options: Options) -> Table:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option: {', '.join(sorted(unknown))}")
    start = source.read(4096)
    for magic, description in _UNSUPPORTED.items():
        if start.startswith(magic):
            raise RecordingError(f"this is {description}")
    if source.suffix == ".hea":
        return physionet.open_table(source)
    if start.startswith(b"\x93NUMPY"):
        return npy.open_table(source)
    if start.startswith(b"PK\x03\x04"):
        return spreadsheet.open_table(source, options)
    if edf.recognises(start):
        return edf.open_table(source)
    if json_arrays.recognises(start, source.suffix):
        return json_arrays.open_table(source)
    return text.open_table(source, options)
