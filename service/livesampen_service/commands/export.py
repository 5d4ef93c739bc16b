"""`livesampen export`."""

import contextlib
import os
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from livesampen_service.commands import remote
from livesampen_service.commands.files import fail
from livesampen_service.durations import parse_duration

if TYPE_CHECKING:
    from livesampen_service.client import AsyncClient

_MOMENT = "2026-03-01T14:30 (UTC, unless it has an offset), Unix seconds, or so long ago: 24h"


def export(
    sensors: remote.SensorsArgument = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"Readings from this time on: {_MOMENT}.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Readings before this time.")
    ] = None,
    settings: Annotated[
        bool, typer.Option("--settings", help="Add the settings that gave each reading.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", dir_okay=False, help="Write to this file, if all goes well."
        ),
    ] = None,
    url: remote.UrlOption = None,
    token: remote.TokenOption = None,
) -> None:
    """Print the history of many sensors as one CSV."""

    async def download(client: "AsyncClient") -> None:
        lines = 0
        pieces = client.export(
            *sensors or (), since=_moment(since), until=_moment(until), settings=settings
        )
        with _destination(output) as file:
            async for piece in pieces:
                file.write(piece)
                lines += piece.count(b"\n")
        if lines < 2:
            print("Note: no reading matches", file=sys.stderr)

    try:
        remote.talk(download, url, token, patience=None)
    except OSError as error:
        fail(f"cannot write {output or 'the output'}: {error.strerror}")


def _moment(text: str | None) -> str | float | None:
    """The server reads all but a length of time."""
    if text and re.fullmatch(r"[\d.]+ ?[smhdwy]", text):
        return time.time() - parse_duration(text)
    return text


@contextlib.contextmanager
def _destination(path: Path | None) -> Iterator[BinaryIO]:
    """An export that breaks off must neither pass for a whole one nor replace an earlier one."""
    if path is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with path.open("wb") as file:
            yield file
    else:
        path = path.resolve()
        partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
        try:
            with partial.open("wb") as file:
                yield file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
