"""`livesampen replay`."""

import contextlib
import json
import math
import sys
from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from livesampen_service.commands import files, remote
from livesampen_service.protocol.ids import LONGEST_ID, as_id

if TYPE_CHECKING:
    from livesampen_service.client import AsyncClient, AsyncGateway, AsyncSender
    from livesampen_service.playback import Track
    from livesampen_service.recordings import Recording
    from livesampen_service.recordings.model import Options


class Signal(StrEnum):
    plain = "plain"
    rr = "rr"
    ecg = "ecg"


def _setting(description: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=description, rich_help_panel="The sensor's settings", **more)


def replay(
    file: files.FileArgument,
    sensor: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The sensor to send to.", show_default="the file's name"),
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option(
            metavar="HZ",
            min=0,
            help="Samples a second; 0 is as fast as the server takes them.",
            show_default="the file's own pace, else 0",
        ),
    ] = None,
    signal: Annotated[
        Signal | None,
        typer.Option(
            help="rr: the samples are beat intervals. ecg: they are an ECG, and its beat "
            "intervals are measured.",
            show_default="the sensor's, at first plain",
        ),
    ] = None,
    speed: Annotated[float, typer.Option(help="Go this many times faster.")] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    every_channel: Annotated[
        bool, typer.Option("--all", help="Send every channel, each to the sensor ID.CHANNEL.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the last reading as JSON.")
    ] = False,
    url: remote.UrlOption = None,
    token: remote.TokenOption = None,
    patience: remote.PatienceOption = None,
    window: Annotated[
        str | None, _setting("Samples in the window, or a length of time.", metavar="300|5m")
    ] = None,
    m: Annotated[int | None, _setting("Template length.", "--m", "-m")] = None,
    r: Annotated[float | None, _setting("Tolerance as a multiple of SD.", "--r", "-r")] = None,
    tolerance: Annotated[float | None, _setting("Tolerance in the signal's unit.")] = None,
    step: Annotated[int | None, _setting("A reading at every so many samples.")] = None,
    others: Annotated[
        list[str] | None,
        _setting("Any other, such as min=300. Repeatable.", "--set", metavar="NAME=VALUE"),
    ] = None,
    column: files.ColumnOption = None,
    delimiter: files.DelimiterOption = None,
    decimal: files.DecimalOption = None,
    sheet: files.SheetOption = None,
    mark_gaps: files.MarkGapsOption = False,
) -> None:
    """Send a recording as a device would."""
    if every_channel and column is not None:
        raise typer.BadParameter("give --all or --column, not both")
    if not 0 < speed < math.inf or not math.isfinite(rate or 0):
        raise typer.BadParameter("--rate must be finite, and --speed finite and above 0")
    named = {
        "signal": signal and signal.value,
        "m": m,
        "r": r,
        "tolerance": tolerance,
        "step": step,
    }
    settings = remote.parse_settings(others or [], "--set") | _window(window)
    settings |= {name: value for name, value in named.items() if value is not None}
    options: Options = {
        "delimiter": delimiter, "decimal": decimal, "sheet": sheet, "mark_gaps": mark_gaps,
        "signal": settings.get("signal"),
    }  # fmt: skip
    sensor = sensor or as_id(_stem(file)) or "replay"
    if every_channel:
        channels = _by_sensor(sensor, files.load_all(file, **options))
    else:
        channels = {sensor: files.load(file, column, **options)}
    own = {name: _settings_for(channel, rate, settings) for name, channel in channels.items()}
    tracks = [_track(name, channel, rate, loop, own[name]) for name, channel in channels.items()]

    async def send(client: "AsyncClient") -> None:
        from livesampen_service.client import AsyncGateway

        link = client.gateway() if every_channel else client.sender(sensor, **own[sensor])
        async with link:
            for track in tracks:
                if isinstance(link, AsyncGateway):
                    await link.add(track.sensor, **own[track.sensor])
                print(f"Sending to {track.sensor} {_pace(track, rate, speed)}", file=sys.stderr)
            readings = await _send_tracks(link, tracks, speed)
        for reading in readings:
            print(json.dumps(reading) if as_json else _summary(reading))

    remote.talk(send, url, token, patience)


async def _send_tracks(
    link: "AsyncSender | AsyncGateway", tracks: Sequence["Track"], speed: float
) -> list[dict[str, Any]]:
    """Send everything, and return each sensor's last reading."""
    from livesampen_service.client import AsyncGateway
    from livesampen_service.playback import play

    total = sum(track.length for track in tracks)
    with files.progress_bar("Sending", shown_from=0) as show:
        async for due in play(tracks, speed=speed):
            for sensor, samples in due.items():
                await (
                    link.send(sensor, samples)
                    if isinstance(link, AsyncGateway)
                    else link.send(samples)
                )
            if not any(track.paced for track in tracks):
                await link.flush()
            show(sum(track.position for track in tracks) - link.pending, total)
    if isinstance(link, AsyncGateway):
        return list((await link.flush()).values())
    return [await link.flush() or {}]


def _window(text: str | None) -> dict[str, Any]:
    if text is None:
        return {}
    try:
        return {"window": int(text)}
    except ValueError:
        return remote.parse_settings([f"window={text}"], "--window")


def _settings_for(
    channel: "Recording", pace: float | None, given: dict[str, Any]
) -> dict[str, Any]:
    """What the file tells of a channel, unless the user says otherwise."""
    from livesampen_service.errors import ServiceError
    from livesampen_service.protocol.settings import parse_patch

    signal = given.get("signal")
    told: dict[str, Any] = {"rate": channel.rate, "unit": channel.unit}
    if signal == "rr":
        told = {"unit": channel.interval_unit}
    elif pace and (signal or given.get("duration")):  # otherwise --rate is only the pace
        told["rate"] = pace
    settings: dict[str, Any] = {}
    for name, value in told.items():
        with contextlib.suppress(ServiceError):  # a label that no sensor takes stops no replay
            settings |= parse_patch({name: value}) if value else {}
    if signal == "ecg" and not (settings | given).get("rate"):
        raise typer.BadParameter("the file gives no rate, and an ECG needs one: give --rate")
    return settings | given


def _track(
    sensor: str, channel: "Recording", rate: float | None, loop: bool, settings: dict[str, Any]
) -> "Track":
    from livesampen_service.playback import Track

    beat_unit = None
    if rate is None and settings.get("signal") == "rr":
        beat_unit = 1.0 if settings.get("unit") == "s" else 0.001
    elif rate is None:
        rate, beat_unit = settings.get("rate") or channel.rate, channel.beat_unit
    track = Track(sensor, channel.samples, rate=rate, beat_unit=beat_unit, repeat=loop)
    if loop and not track.paced:
        raise typer.BadParameter("--loop needs a pace: give a --rate above 0")
    return track


def _pace(track: "Track", rate: float | None, speed: float) -> str:
    if track.rate:
        return f"at {track.rate * speed:g} Hz"
    if track.paced:
        return "beat by beat" + (f", {speed:g} times as fast" if speed != 1 else "")
    return "as fast as the server takes it" + (
        "; the file gives no rate, and --rate sets one" if rate is None else ""
    )


def _summary(reading: dict[str, Any]) -> str:
    is_heart = "heart_rate" in reading
    status = {
        "warming": "warming up" + f", {reading['n']:,} of {reading['window']:,}" * (not is_heart),
        "flat": "flat signal",
        "b_zero": "undefined: no matches",
        "a_zero": "undefined: no match goes on",
    }.get(reading["status"], reading["status"])
    summary = (
        f"{reading['sensor']}: SampEn {remote.sampen_in_words(reading)} "
        f"({status}) after {reading['index']:,} samples"
    )
    if reading.get("heart_rate") is not None:
        summary += (
            f"; {reading['heart_rate']:.0f} beats a minute, coverage {reading['coverage']:.0%}"
        )
    return summary


def _stem(file: Path) -> str:
    return Path(file.name.removesuffix(".gz") or "-").stem


def _by_sensor(prefix: str, channels: Sequence["Recording"]) -> dict[str, "Recording"]:
    """Each channel goes by its name, or by its number where names would clash or not fit."""
    prefix = prefix[: LONGEST_ID - len(".4096")]
    names = [as_id(channel.name) for channel in channels]
    uses = Counter(names)
    found = {}
    for name, channel in zip(names, channels, strict=True):
        fits = uses[name] == 1 and 0 < len(name) < LONGEST_ID - len(prefix)
        found[f"{prefix}.{name if fits and not name.isdecimal() else channel.column}"] = channel
    return found
