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

_DESCRIBE_SECONDS = 1.0
_MOST_DESCRIBED = 200


def watch(
    sensors: remote.SensorsArgument = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON lines on a terminal too.")
    ] = False,
    states: Annotated[
        bool, typer.Option("--states", help="Put each sensor's changes of state among the lines.")
    ] = False,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after so many readings.")] = None,
    url: remote.UrlOption = None,
    token: remote.TokenOption = None,
    patience: remote.PatienceOption = None,
) -> None:
    """Print live readings: a table on a terminal, and JSON lines in a pipe."""
    as_table = sys.stdout.isatty() and not as_json

    async def show(client: "AsyncClient") -> None:
        async with client.subscribe(
            *sensors or (), events=as_table, states=as_table or states
        ) as subscription:
            if as_table:
                await _draw_table(client, subscription, count)
            else:
                await _print_lines(subscription, count)

    with contextlib.suppress(KeyboardInterrupt):
        remote.talk(show, url, token, patience)


async def _print_lines(subscription: "AsyncSubscription", count: int | None) -> None:
    async for reading in _up_to(count, subscription):
        print(json.dumps(reading, separators=(",", ":")), flush=True)


async def _draw_table(
    client: "AsyncClient", subscription: "AsyncSubscription", count: int | None
) -> None:
    import asyncio

    from rich.live import Live

    from livesampen_service.client import ClientError
    from livesampen_service.commands.watch_table import WatchTable

    table = WatchTable(lambda: subscription.connected)

    async def describe_shown() -> None:
        """Readings hold no name or unit, and only a screenful of those is needed."""
        with contextlib.suppress(ClientError):  # the table tells of an outage
            if shown := table.shown(live.console.height)[:_MOST_DESCRIBED]:
                table.describe(await client.sensors(*shown))

    async def keep_describing() -> None:
        while True:
            await asyncio.sleep(_DESCRIBE_SECONDS)
            await describe_shown()

    with Live(table, refresh_per_second=4) as live:
        describing = asyncio.create_task(keep_describing())
        try:
            async for item in _up_to(count, subscription):
                table.take(item)
        finally:
            describing.cancel()
        await describe_shown()


async def _up_to(
    count: int | None, subscription: "AsyncSubscription"
) -> AsyncIterator[dict[str, Any]]:
    readings = 0
    while readings != count:
        yield (item := await subscription.get())
        readings += "index" in item
