"""The three streams, and their subjects."""

import functools
import os.path

from livesampen_service.protocol.ids import Selection
from livesampen_service.store.nats.connection import Connection
from livesampen_service.store.nats.stream import Stream

RECORDS_KEPT = 64
_END = "$"


class Layout:
    """A log's subject has a token per character of the id, so that NATS can match `ward3-*`."""

    def __init__(self, connection: Connection, name: str):
        self.name = name
        self.logs = Stream(connection, name)
        self.windows = Stream(connection, f"{name}-windows")
        self.history = Stream(connection, f"{name}-history")
        self.probe, self.history_probe = f"{name}.probe", f"{name}.history.{_END}"

    def log(self, sensor: str) -> str:
        return f"{self.name}.log.{_tokens(sensor)}{_END}"

    def logs_of(self, selection: Selection) -> str:
        """One pattern that covers the selection."""
        stems = [stem.rstrip("*") for stem in _stems(selection)]
        prefix = os.path.commonprefix(stems)  # noqa: RUF071 (by character is what is wanted)
        return f"{self.name}.log.{_tokens(prefix)}>"

    def live(self, selection: Selection) -> list[str]:
        """Subjects that cover the selection, no two of which match the same sensor."""
        return [
            f"{self.name}.live.{_tokens(stem.rstrip('*'))}{'>' if '*' in stem else _END}"
            for stem in _stems(selection)
        ]

    def logs_behind(self, live: str) -> str:
        return f"{self.name}.log.{live.split('.', 2)[2]}"

    def sensor(self, subject: str) -> str:
        """The id in a log's subject or a live one."""
        return subject.split(".", 2)[2][:-1:2].replace("/", ".")

    def pieces(self, sensor: str) -> str:
        return f"{self.name}.window.{_token(sensor)}"

    def runs(self, sensor: str, life: str, kind: str = "runs") -> str:
        return f"{self.name}.history.{_token(sensor)}.{life}.{kind}"

    def node(self, node: str) -> str:
        return f"{self.name}.node.{node}"


def _token(sensor: str) -> str:
    return sensor.replace(".", "/")


@functools.lru_cache(maxsize=2**14)
def _tokens(text: str) -> str:
    return "".join(f"{character}." for character in _token(text))


def _stems(selection: Selection) -> list[str]:
    """Ids and `prefix*` patterns that cover the selection, and do not overlap."""
    cut = {"".join(pattern.partition("*")[:2]) for pattern in selection.patterns}
    stems: list[str] = []
    for stem in sorted(cut, key=lambda stem: (stem.rstrip("*"), "*" not in stem)):
        if not (stems and _covers(stems[-1], stem)):
            stems.append(stem)
    if selection.within is None:
        return stems
    return [
        inner if _covers(outer, inner) else outer
        for outer in _stems(selection.within)
        for inner in stems
        if _covers(outer, inner) or _covers(inner, outer)
    ]


def _covers(wide: str, narrow: str) -> bool:
    return narrow.startswith(wide[:-1]) if wide.endswith("*") else wide == narrow
