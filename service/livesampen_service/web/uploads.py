"""The samples that a request brings: as JSON, as a form's file, or as a file's bare bytes."""

import asyncio
import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO, Any

import msgspec
from fastapi import Request
from msgspec.structs import asdict, replace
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
class _Body:
    spool: IO[bytes]
    filename: str | None = None

    def unpacked_size(self) -> int:
        """At most."""
        size = spools.size_of(self.spool)
        return size * _MOST_PACKING if self.spool.read(8).startswith(_PACKED) else size

    def take(self) -> bytes:
        with self.spool:
            self.spool.seek(0)
            return self.spool.read()


@dataclass(frozen=True)
class Upload:
    """A body that has arrived. Each method can take seconds, and raises ValueError."""

    body: _Body
    is_file: bool
    given: Sequence[tuple[str, str]]
    second_file: _Body | None = None

    def memory(self, config: Config) -> int:
        """The bytes that reading it can take."""
        size = sum(body.unpacked_size() for body in (self.body, self.second_file) if body)
        return min(
            size * _BYTES_FOR_A_BYTE, config.max_body_size * _BYTES_FOR_A_BYTE_OF_THE_LARGEST
        )

    def open(self) -> "Opened":
        if self.is_file:
            return self._open_files()
        arrays, members = json_samples.split(self.body.take())
        given = parse_parameters([*self.given, *members])
        if "with" in given:
            raise ValueError('with JSON, send the second series as {"samples": […], "with": […]}')
        return Opened([arrays[name] for name in sorted(arrays)], *_split_off_preparation(given))

    def _open_files(self) -> "Opened":
        given = {"filename": self.body.filename} | parse_parameters(self.given)
        options = {name: given.pop(name, None) or None for name in FileOptions.__struct_fields__}
        first = _Column(self.body.take(), checked(options, FileOptions))
        other = replace(first.options, column=given.pop("with", None) or None)
        columns = [first]
        if second := self.second_file:
            other = replace(other, filename=second.filename)
            columns.append(_Column(second.take(), other, "with", "in the second file, "))
        elif other.column:
            columns.append(_Column(first.content, other, "with"))
        return Opened(columns, *_split_off_preparation(given))


@dataclass(frozen=True)
class Opened:
    series: "Sequence[_Column | json_samples.Array]"
    preparation: Preparation
    parameters: dict[str, Any]

    @property
    def has_partner(self) -> bool:
        return len(self.series) > 1

    def read(self, job: Job, config: Config) -> list[Recording]:
        """The series, and its partner if it has one."""
        if arrays := [each for each in self.series if not isinstance(each, _Column)]:
            job.require_size(sum(array.length() for array in arrays))
            return [Recording(array.decode(), None, "samples", None, 1) for array in arrays]
        columns = [each for each in self.series if isinstance(each, _Column)]
        channels = [each.read(self.preparation.signal, job, config) for each in columns]
        job.require_size(sum(len(channel.samples) for channel in channels))
        return channels


@dataclass(frozen=True)
class _Column:
    content: bytes
    options: FileOptions
    chosen_by: str = "column"
    place: str = ""
    """The words that an error about it starts with."""

    def read(self, signal: str | None, job: Job, config: Config) -> Recording:
        options: dict[str, Any] = asdict(self.options) | {"filename": self.options.filename or ""}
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
            choices = [
                choice._replace(option=self.chosen_by) if choice.option == "column" else choice
                for choice in error.choices
            ]
            asked = recordings.ChoiceError(self.place + error.problem, error.option, choices)
            listed = [choice._asdict() for choice in choices]
            raise ServiceError(
                "ambiguous_file", str(asked), problem=asked.problem, choices=listed
            ) from None
        except recordings.TooLongError as error:
            limit = "(LIVESAMPEN_MAX_ANALYSIS_SAMPLES); `livesampen compute` has no such limit"
            raise ServiceError("too_large", f"{error} {limit}") from None
        except recordings.TooLargeError as error:
            raise ServiceError("too_large", f"{error} (LIVESAMPEN_MAX_BODY_SIZE)") from None
        except recordings.RecordingError as error:
            raise ServiceError("bad_file", f"{self.place}{error}") from None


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
            upload = await _receive(request, held, always_a_file)
    except TimeoutError:
        raise ServiceError("too_slow", f"the body did not arrive in {seconds:g} s") from None
    if not spools.size_of(upload.body.spool) and upload.body.filename is None:
        raise ServiceError("bad_request", "the body is empty: send a JSON array, or a file")
    return upload


async def _receive(request: Request, held: contextlib.ExitStack, always_a_file: bool) -> Upload:
    query = request.query_params.multi_items()
    kind = request.headers.get("content-type", "").lower()
    if kind.startswith("multipart/form-data"):
        return await _form(request, held, query)
    body = held.enter_context(await spools.receive(request.stream()))
    body.seek(0)
    is_json = "json" in kind or body.read(64).lstrip()[:1] in (b"[", b"{")
    is_file = always_a_file or any(name in FileOptions.__struct_fields__ for name, _ in query)
    return Upload(_Body(body), is_file or not is_json, query)


async def _form(
    request: Request, held: contextlib.ExitStack, query: list[tuple[str, str]]
) -> Upload:
    with spools.needing_room():
        form = await request.form(max_files=2, max_fields=_MOST_FIELDS)
    fields = [(name, value) for name, value in form.multi_items() if isinstance(value, str)]
    files = [
        (name == "with_file", _Body(held.enter_context(value.file), value.filename or ""))
        for name, value in form.multi_items()
        if isinstance(value, UploadFile)
    ]
    match files:
        case [(_, only)]:
            return Upload(only, True, [*query, *fields])
        case [(False, first), (True, second)] | [(True, second), (False, first)]:
            return Upload(first, True, [*query, *fields], second)
    problem = "two files; send the second as `with_file`" if files else "no file; send it as `file`"
    raise ServiceError("bad_request", f"the form has {problem}")


def _split_off_preparation(given: dict[str, Any]) -> tuple[Preparation, dict[str, Any]]:
    rest = {
        name: value for name, value in given.items() if name not in Preparation.__struct_fields__
    }
    return checked(given, Preparation), rest
