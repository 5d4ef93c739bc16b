"""`livesampen watch`."""

import contextlib
import json
import sys
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from livesampen_service.commands import remote

if TYPE_CHECKING:
    from livesampen_service.client import AsyncClient, AsyncSubscription


def watch(
    sensors: remote.SensorsArgument = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON lines on a terminal too.")
    ] = False,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after so many readings.")] = None,
    url: remote.UrlOption = None,
    token: remote.TokenOption = None,
    patience: remote.PatienceOption = None,
) -> None:
    """Print live readings: a table on a terminal, and JSON lines in a pipe."""
    as_table = sys.stdout.isatty() and not as_json

    async def show(client: "AsyncClient") -> None:
        async with client.subscribe(*sensors or (), events=as_table) as subscription:
            await (_draw_table if as_table else _print_lines)(subscription, count)

    with contextlib.suppress(KeyboardInterrupt):
        remote.talk(show, url, token, patience)


async def _print_lines(subscription: "AsyncSubscription", count: int | None) -> None:
    async for reading in _up_to(count, subscription):
        print(json.dumps(reading, separators=(",", ":")), flush=True)


async def _draw_table(subscription: "AsyncSubscription", count: int | None) -> None:
    from rich.live import Live

    from livesampen_service.commands.watch_table import WatchTable

    table = WatchTable(lambda: subscription.connected)
    with Live(table, refresh_per_second=4):
        async for item in _up_to(count, subscription):
            table.take(item)


async def _up_to(
    count: int | None, subscription: "AsyncSubscription"
) -> AsyncIterator[dict[str, Any]]:
    readings = 0
    while readings != count:
        yield (item := await subscription.get())
        readings += "event" not in item
