"""What the commands that talk to a server share: their options, and how they start and end."""

import logging
import os
import sys
from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from livesampen_service.commands.files import fail
from livesampen_service.durations import parse_duration

if TYPE_CHECKING:
    from livesampen_service.client import AsyncClient

_PANEL = "The server"
_HINTS = {
    "unreachable": "Is `livesampen serve` running there? Another server is named with --url.",
    "unauthorized": "Give a token from `livesampen token` with --token or LIVESAMPEN_TOKEN.",
}

SensorsArgument = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[SENSOR]...", help="Ids, or patterns such as 'ward3-*'.", show_default="all"
    ),
]
UrlOption = Annotated[
    list[str] | None,
    typer.Option(
        "--url",
        envvar="LIVESAMPEN_URL",
        metavar="URL",
        help="Its address. Repeat it for the servers of a cluster.",
        show_default="http://127.0.0.1:8000",
        rich_help_panel=_PANEL,
    ),
]
TokenOption = Annotated[
    str | None,
    typer.Option(
        envvar="LIVESAMPEN_TOKEN", help="A token, if it has a secret.", rich_help_panel=_PANEL
    ),
]
PatienceOption = Annotated[
    float | None,
    typer.Option(
        parser=parse_duration,
        metavar="DURATION",
        help="Give up after an outage of this length, such as 30s or 10m.",
        show_default="never",
        rich_help_panel=_PANEL,
    ),
]


class _Notes(logging.Handler):
    """Looks up sys.stderr at every line, since a live display replaces it to keep lines whole."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"Note: {record.getMessage()}", file=sys.stderr)


def talk(
    conversation: Callable[["AsyncClient"], Awaitable[None]],
    urls: list[str] | None,
    token: str | None,
    patience: float | None,
) -> None:
    """Run a conversation with the server, and turn what goes wrong into a message."""
    import asyncio

    from livesampen_service.client import AsyncClient, ClientError
    from livesampen_service.client.endpoint import DEFAULT_URL

    async def converse() -> None:
        async with AsyncClient(urls or DEFAULT_URL, token=token, patience=patience) as client:
            await conversation(client)

    log = logging.getLogger("livesampen_service")
    log.setLevel(logging.INFO)
    log.handlers = [_Notes()]
    try:
        asyncio.run(converse())
    except ClientError as error:
        fail(f"{error}\n{_HINTS.get(error.code, '')}".strip())
    except ValueError as error:
        fail(str(error))
    except BrokenPipeError:  # as after `| head`; Python's last flush must not meet it again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def parse_settings(assignments: Sequence[str], option: str) -> dict[str, Any]:
    """They are read as the server reads those of a query."""
    from livesampen_service.errors import ServiceError
    from livesampen_service.protocol.settings import parse_query

    if not all("=" in each for each in assignments):
        raise typer.BadParameter("write it as NAME=VALUE", param_hint=option)
    try:
        return dict(parse_query(each.partition("=")[::2] for each in assignments))
    except ServiceError as error:
        raise typer.BadParameter(error.message, param_hint=option) from None


def sampen_in_words(reading: dict[str, Any]) -> str:
    return "–" if reading["sampen"] is None else f"{reading['sampen']:.4f}"
