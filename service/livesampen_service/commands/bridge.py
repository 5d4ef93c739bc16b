"""`livesampen bridge mqtt` and `livesampen bridge lsl`."""

import contextlib
import hashlib
import re
import signal
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from livesampen_service.commands import remote
from livesampen_service.commands.files import fail

if TYPE_CHECKING:
    import asyncio

    from livesampen_service.client import AsyncClient

_LEVEL = r"(\+|[^/+#\0]*)"
_FILTER = re.compile(rf"({_LEVEL}/)*({_LEVEL}|#)")

app = typer.Typer(no_args_is_help=True, help="Bring samples from MQTT or Lab Streaming Layer.")

SettingsOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting of every sensor. Repeatable."),
]


def _text(metavar: str, description: str, default: str | bool = False, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description, show_default=default)


@app.command()
def mqtt(
    broker: Annotated[
        str, typer.Argument(metavar="BROKER_URL", help="mqtt://[USER@]HOST[:PORT], or mqtts://")
    ],
    topic: Annotated[list[str], _text("FILTER", "Such as 'ward/+/rr'. Repeatable.")],
    field: Annotated[
        str | None, _text("PATH", "A JMESPath to the samples.", "the whole payload")
    ] = None,
    sensor: Annotated[
        str, _text("TEMPLATE", "The id: {topic}, a level such as {2}, or a {PATH}.", True)
    ] = "{topic}",
    counter: Annotated[
        str | None, _text("PATH", "A count of messages; '' for none.", "messageId or seq")
    ] = None,
    time: Annotated[
        str | None, _text("PATH", "The message's date; '' for none.", "timestamp or the like")
    ] = None,
    settings: SettingsOption = None,
    publish: Annotated[str | None, _text("PREFIX", "Send readings and states back.")] = None,
    password: Annotated[
        str | None, typer.Option(envvar="LIVESAMPEN_MQTT_PASSWORD", help="The broker's.")
    ] = None,
    ca_file: Annotated[Path | None, _text("FILE", "Trust this in place of the system's.")] = None,
    client_id: Annotated[
        str | None, _text("ID", "Names the session at the broker.", "made of the options")
    ] = None,
    ledger: Annotated[
        Path | None, _text("FILE", "Remembers messages over a restart.", "in the user's folder")
    ] = None,
    url: remote.UrlOption = None,
    token: remote.TokenOption = None,
    patience: remote.PatienceOption = None,
) -> None:
    """Send what devices publish to an MQTT broker."""
    import platformdirs

    with _needs("mqtt"):
        from livesampen_service.bridges.mqtt import bridge, payloads
        from livesampen_service.bridges.mqtt.broker import Address

    prefix = publish and publish.rstrip("/")
    _check_topics(topic, prefix)
    client_id = client_id or f"livesampen{_digest(sorted(topic), field, sensor, url)}"
    try:
        address = Address.parse(broker, password, ca_file)
        decoder = payloads.Decoder(sensor, field, counter, time)
    except ValueError as error:
        fail(str(error))
    name = f"mqtt-{_digest(address.host, address.port, client_id)}.db"
    ledger = ledger or platformdirs.user_state_path("livesampen") / name
    given = _possible(remote.parse_settings(settings or [], "--set"))
    options = bridge.Options(address, client_id, topic, decoder, given, prefix, ledger)
    _run(lambda client, stop: bridge.Bridge(client, options).run(stop), url, token, patience)


@app.command()
def lsl(
    name: Annotated[
        str | None, _text("NAME", "Only the stream of this name.", False, "--name")
    ] = None,
    kind: Annotated[
        str | None, _text("TYPE", "Only streams of this type.", False, "--type")
    ] = None,
    source_id: Annotated[str | None, _text("ID", "Only the stream from this source.")] = None,
    channel: Annotated[
        list[str] | None, _text("LABEL|NUMBER", "Numbers start at 1. Repeatable.", "all")
    ] = None,
    sensor: Annotated[
        str | None, _text("ID", "Each channel goes to ID.LABEL.", "the stream's name")
    ] = None,
    settings: SettingsOption = None,
    publish: Annotated[bool, typer.Option("--publish", help="Offer SampEn as a stream.")] = False,
    url: remote.UrlOption = None,
    token: remote.TokenOption = None,
    patience: remote.PatienceOption = None,
) -> None:
    """Send the channels of Lab Streaming Layer streams."""
    with _needs("lsl"):
        from livesampen_service.bridges import lsl as bridge

    given = remote.parse_settings(settings or [], "--set")
    options = bridge.Options(name, kind, source_id, channel or [], sensor, given, publish)
    _run(lambda client, stop: bridge.run(client, options, stop), url, token, patience)


def _run(
    bridge: Callable[["AsyncClient", "asyncio.Event"], Awaitable[None]],
    url: list[str] | None,
    token: str | None,
    patience: float | None,
) -> None:
    import asyncio

    async def until_stopped(client: "AsyncClient") -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await bridge(client, stop)

    remote.talk(until_stopped, url, token, patience)


@contextlib.contextmanager
def _needs(extra: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        from livesampen_service.recordings.errors import MissingExtraError

        fail(str(MissingExtraError("this bridge", extra)))


def _check_topics(filters: list[str], prefix: str | None) -> None:
    if prefix is not None and (not prefix or re.search(r"[+#\0]", prefix)):
        raise typer.BadParameter("give a topic without + or #", param_hint="--publish")
    for each in filters:
        if not each or not _FILTER.fullmatch(each):
            fault = "is no filter: + stands for one whole level, and # for the rest"
        elif each.startswith("$share/"):
            fault = "would split each sensor's samples among bridges; give each its own topics"
        elif prefix and each.startswith(f"{prefix}/"):
            fault = "lies under --publish, and a bridge ignores its own output"
        else:
            continue
        raise typer.BadParameter(f"{each!r} {fault}", param_hint="--topic")


def _possible(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings that no new sensor would take are refused now, and not with each message."""
    from livesampen_service.errors import ServiceError
    from livesampen_service.protocol.settings import Settings

    try:
        Settings().updated(Settings().unpinned(settings))
    except ServiceError as error:
        raise typer.BadParameter(error.message, param_hint="--set") from None
    return settings


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
