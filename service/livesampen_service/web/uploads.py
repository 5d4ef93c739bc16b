"""The samples that a request brings: as JSON, as a form's file, or as a file's bare bytes."""

import asyncio
import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO, Any

import msgspec
from fastapi import Request
from starlette.datastructures import UploadFile

from livesampen_service import recordings
from livesampen_service.analysis.options import checked, from_text
from livesampen_service.analysis.preparation import Preparation
from livesampen_service.analysis.runner import Job
from livesampen_service.config import Config
from livesampen_service.errors import ServiceError
from livesampen_service.recordings import Recording
from livesampen_service.web import json_samples, spools

_MOST_FIELDS = 48
# Short numbers take the most memory for their size, but a long file cannot have only those.
_BYTES_FOR_A_BYTE = 32
_BYTES_FOR_A_BYTE_OF_THE_LARGEST = 7
_MOST_PACKING = 1000
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"MATLAB")


class FileOptions(msgspec.Struct, frozen=True):
    """How to read a file, where it leaves that open."""

    filename: str | None = None
    column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    mark_gaps: bool = False


@dataclass(frozen=True)
class Upload:
    """A body that has arrived. Each method can take seconds, and raises ValueError."""

    body: IO[bytes]
    is_file: bool
    given: Sequence[tuple[str, str]]
    filename: str | None = None

    def memory(self, config: Config) -> int:
        """The bytes that reading it can take."""
        size = spools.size_of(self.body)
        if self.body.read(8).startswith(_PACKED):
            size *= _MOST_PACKING
        return min(
            size * _BYTES_FOR_A_BYTE, config.max_body_size * _BYTES_FOR_A_BYTE_OF_THE_LARGEST
        )

    def open(self) -> "Opened":
        self.body.seek(0)
        content = self.body.read()
        self.body.close()
        if self.is_file:
            given = {"filename": self.filename} | parse_parameters(self.given)
            options = {
                name: given.pop(name, None) or None for name in FileOptions.__struct_fields__
            }
            file, partner = checked(options, FileOptions), given.pop("with", None)
            columns = [file.column, partner] if partner else [file.column]
            return Opened(_File(content, file, columns), *_split_off_preparation(given))
        arrays, members = json_samples.split(content)
        given = parse_parameters([*self.given, *members])
        if "with" in given:
            raise ValueError('with JSON, send the second series as {"samples": […], "with": […]}')
        return Opened([arrays[name] for name in sorted(arrays)], *_split_off_preparation(given))


@dataclass(frozen=True)
class Opened:
    content: "_File | list[json_samples.Array]"
    preparation: Preparation
    parameters: dict[str, Any]

    @property
    def has_partner(self) -> bool:
        return len(self.content.columns if isinstance(self.content, _File) else self.content) > 1

    def read(self, job: Job, config: Config) -> list[Recording]:
        """The series, and its partner if it has one."""
        if not isinstance(file := self.content, _File):
            job.require_size(sum(array.length() for array in file))
            return [Recording(array.decode(), None, "samples", None, 1) for array in file]
        channels = [file.read(each, self.preparation.signal, job, config) for each in file.columns]
        job.require_size(sum(len(channel.samples) for channel in channels))
        return channels


@dataclass(frozen=True)
class _File:
    content: bytes
    options: FileOptions
    columns: list[str | None]

    def read(self, column: str | None, signal: str | None, job: Job, config: Config) -> Recording:
        file = self.options
        options: dict[str, Any] = msgspec.structs.asdict(file)
        options |= {"filename": file.filename or "", "column": column}
        try:
            return recordings.read_upload(
                self.content,
                **options,
                signal=signal,
                max_bytes=config.max_body_size,
                max_samples=config.max_analysis_samples,
                max_seconds=config.max_work_per_analysis,
                progress=job.check,
            )
        except recordings.ChoiceError as error:
            if error.option == "column" and column != file.column:
                choices = (choice._replace(option="with") for choice in error.choices)
                error = recordings.ChoiceError(error.problem, "with", choices)
            listed = [choice._asdict() for choice in error.choices]
            raise ServiceError(
                "ambiguous_file", str(error), problem=error.problem, choices=listed
            ) from None
        except recordings.TooLongError as error:
            limit = "(LIVESAMPEN_MAX_ANALYSIS_SAMPLES); `livesampen compute` has no such limit"
            raise ServiceError("too_large", f"{error} {limit}") from None
        except recordings.TooLargeError as error:
            raise ServiceError("too_large", f"{error} (LIVESAMPEN_MAX_BODY_SIZE)") from None
        except recordings.RecordingError as error:
            raise ServiceError("bad_file", str(error)) from None


def parse_parameters(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in pairs:
        if name in given:
            raise ServiceError("bad_request", f"{name[:80]} is given twice")
        if isinstance(value, str) and name not in (*FileOptions.__struct_fields__, "with"):
            value = from_text(value)
        given[name] = value
    return given


async def receive(
    request: Request, config: Config, held: contextlib.ExitStack, *, always_a_file: bool = False
) -> Upload:
    """The body is closed with `held`."""
    seconds = spools.patience(config)
    try:
        async with asyncio.timeout(seconds):
            upload = await _receive(request, always_a_file)
    except TimeoutError:
        raise ServiceError("too_slow", f"the body did not arrive in {seconds:g} s") from None
    held.enter_context(upload.body)
    if not spools.size_of(upload.body) and upload.filename is None:
        raise ServiceError("bad_request", "the body is empty: send a JSON array, or a file")
    return upload


async def _receive(request: Request, always_a_file: bool) -> Upload:
    query = request.query_params.multi_items()
    kind = request.headers.get("content-type", "").lower()
    if kind.startswith("multipart/form-data"):
        return await _form(request, query)
    body = await spools.receive(request.stream())
    body.seek(0)
    is_json = "json" in kind or body.read(64).lstrip()[:1] in (b"[", b"{")
    is_file = always_a_file or any(name in FileOptions.__struct_fields__ for name, _ in query)
    return Upload(body, is_file or not is_json, query)


async def _form(request: Request, query: list[tuple[str, str]]) -> Upload:
    with spools.needing_room():
        form = await request.form(max_files=1, max_fields=_MOST_FIELDS)
    fields = [(name, value) for name, value in form.multi_items() if isinstance(value, str)]
    for _, value in form.multi_items():
        if isinstance(value, UploadFile):
            return Upload(value.file, True, [*query, *fields], value.filename or "")
    raise ServiceError("bad_request", "the form has no file; send it as the field `file`")


def _split_off_preparation(given: dict[str, Any]) -> tuple[Preparation, dict[str, Any]]:
    rest = {
        name: value for name, value in given.items() if name not in Preparation.__struct_fields__
    }
    return checked(given, Preparation), rest
