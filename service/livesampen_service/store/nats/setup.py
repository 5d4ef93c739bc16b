"""Making the streams, and giving them a node's settings."""

import contextlib
import logging
from typing import Any

from livesampen_service.config import Config
from livesampen_service.errors import StartupError
from livesampen_service.store.base import Retention, unavailable
from livesampen_service.store.nats import records
from livesampen_service.store.nats.layout import RECORDS_KEPT, Layout
from livesampen_service.store.nats.stream import STREAM_NOT_FOUND, Refused, Reply, Stream

log = logging.getLogger(__name__)

Settings = dict[str, Any]

_SMALLEST_HISTORY = 2**17  # room for one run
_ROOM_FOR_A_CHANGE = 2**14
_FORMAT_KEY = "livesampen.format"
_NOT_CLUSTERED = 10074
_FULL_SHARE = 0.98
_SAFE_SHARE = 0.9


class Setup:
    def __init__(self, layout: Layout, config: Config, retention: Retention):
        self._layout, name = layout, layout.name
        shared: Settings = {"num_replicas": config.nats_replicas} if config.nats_replicas else {}
        sensors = shared | {"max_age": 0}
        if config.nats_sensors_size:
            sensors |= {"max_bytes": int(config.nats_sensors_size), "discard": "new"}
        # History is last: a change to it may drop readings, so nothing may fail after that.
        self._wanted: dict[Stream, Settings] = {
            layout.logs: {
                **sensors,
                "subjects": [f"{name}.log.>", layout.probe],
                "max_msgs_per_subject": RECORDS_KEPT,
                "republish": {"src": f"{name}.log.>", "dest": f"{name}.live.>"},
                "allow_direct": True,
            },
            layout.windows: {**sensors, "subjects": [f"{name}.window.>"]},
            layout.history: {
                **shared,
                "subjects": [f"{name}.history.>"],
                "max_age": int(min(max(retention.age, 1), 9e9) * 1e9),
                "max_bytes": max(int(retention.size), _SMALLEST_HISTORY),
                "duplicate_window": 10**9,  # unused, but NATS wants it within the age
                "allow_direct": True,
            },
        }

    async def start(self) -> None:
        """Unless this succeeds, the streams that were there are left as they were."""
        found = await self.provide()
        changes = {stream: self._changes(stream, info) for stream, info in found.items()}
        layout = self._layout
        try:
            await layout.logs.append(layout.probe, b"")
            if changes.get(layout.history):
                # On a full disk NATS would drop the readings, and then refuse the change.
                await layout.history.append(layout.history_probe, bytes(_ROOM_FOR_A_CHANGE))
                await layout.history.purge(layout.history_probe)
        except Refused as refusal:
            if not refusal.quota:
                raise
            log.warning("%s", refusal)  # a node can still read and delete, and may bring the remedy
        async with contextlib.AsyncExitStack() as on_failure:
            for stream, info in found.items():
                if changes[stream]:
                    await stream.call("STREAM.UPDATE", info.config | changes[stream])
                    on_failure.push_async_callback(stream.call, "STREAM.UPDATE", info.config)
            on_failure.pop_all()
        for stream, changed in changes.items():
            if changed:
                log.warning("changing the stream %s: %s", stream.name, changed)

    async def provide(self) -> dict[Stream, Reply]:
        """Make the streams that are missing, and return what is known of the others."""
        found = {stream: info for stream in self._wanted if (info := await _info(stream))}
        for stream, info in found.items():
            _check_format(stream, info.config)
        for stream in reversed(self._wanted):  # the likeliest to be refused goes first
            if stream not in found:
                await _create(stream, self._wanted[stream])
        return found

    async def probe(self) -> None:
        """Raise unless samples can be stored. Only a write shows that there is a majority."""
        await self._layout.logs.append(self._layout.probe, b"")
        for stream in self._wanted:
            info = await stream.info()
            limit = info.config["max_bytes"] if info.config["discard"] == "new" else 0
            if info.state.bytes > _FULL_SHARE * limit > 0:
                raise unavailable(f"{stream.name} has used up LIVESAMPEN_NATS_SENSORS_SIZE")

    def _changes(self, stream: Stream, info: Reply) -> Settings:
        metadata = info.config["metadata"] | {_FORMAT_KEY: str(records.FORMAT)}
        wanted = self._wanted[stream] | {"metadata": metadata}
        changes = {key: value for key, value in wanted.items() if info.config.get(key) != value}
        # NATS would meet the limit by dropping the oldest messages, which are sensors.
        is_limited = "max_bytes" in changes and wanted.get("discard") == "new"
        if is_limited and info.state.bytes > _SAFE_SHARE * wanted["max_bytes"]:
            raise StartupError(
                f"the stream {stream.name} holds {info.state.bytes:,} bytes; "
                "LIVESAMPEN_NATS_SENSORS_SIZE must be well above that"
            )
        return changes


async def _info(stream: Stream) -> Reply | None:
    try:
        return await stream.info()
    except Refused as refusal:
        if refusal.number != STREAM_NOT_FOUND:
            raise
        return None


async def _create(stream: Stream, wanted: Settings) -> None:
    """Unless a count is set, there are three replicas in a cluster and one on a lone server."""
    config = {"name": stream.name, "metadata": {_FORMAT_KEY: str(records.FORMAT)}, **wanted}
    try:
        await stream.call("STREAM.CREATE", {"num_replicas": 3} | config)
    except Refused as refusal:
        if refusal.number != _NOT_CLUSTERED or "num_replicas" in wanted:
            raise
        await stream.call("STREAM.CREATE", config)
    log.info("created the stream %s", stream.name)


def _check_format(stream: Stream, config: Settings) -> None:
    version = (config.get("metadata") or {}).get(_FORMAT_KEY, "")
    if not version.isdecimal():
        raise StartupError(
            f"the stream {stream.name} is not livesampen's: choose another LIVESAMPEN_NATS_STREAM"
        )
    if int(version) > records.FORMAT:
        raise StartupError(records.too_new(f"the stream {stream.name}", int(version)))
