"""What is asked of a sensor, by whom, and what comes back."""

import enum
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import msgspec

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.messages import Message
from livesampen_service.protocol.settings import Settings

# Refusals that are no fault of the message, which its sender will want to send again.
PASSING_REFUSALS = frozenset({"store_unavailable", "rate_limited", "busy", "internal"})


class Connection(Protocol):
    @property
    def closed(self) -> bool: ...

    def lose(self, sensor: str, loss: ServiceError) -> None:
        """Hear that a sensor was taken over or deleted."""


@dataclass(slots=True, eq=False)
class Link:
    """A connection's hold on a sensor."""

    id: str
    sensor: str
    connection: Connection
    created: float | None = None
    """That of the sensor, once the link has taken it."""
    loss: ServiceError | None = None
    resend_from: int | None = None
    refused_at: float = 0.0

    @property
    def is_in_order(self) -> bool:
        """It has taken its sensor, has not lost it, and owes no resend."""
        return self.created is not None and self.loss is None and self.resend_from is None

    def note_refusal(self, message: Message, error: ServiceError) -> None:
        if (
            error.code in PASSING_REFUSALS
            and message.start is not None
            and self.resend_from is None
        ):
            self.resend_from, self.refused_at = message.start, time.monotonic()

    def check_order(self, start: int | None, next_index: int) -> None:
        """Refuse what was sent ahead of a refused message.

        Its `start` would mark the refused samples as missing, and its answer acknowledge them.
        """
        if self.resend_from is None:
            return
        if start is not None and start > max(self.resend_from, next_index):
            raise ServiceError(
                "resend",
                f"an earlier message was refused: send again from start={next_index}",
                next=next_index,
            )
        if start is None or start >= self.resend_from or next_index >= self.resend_from:
            self.resend_from = None


class Action(enum.Enum):
    WRITE = enum.auto()
    """Apply a message. The first through a link takes the sensor over."""
    GREET = enum.auto()
    """As WRITE, for a message with no samples, which a socket answers with hello."""
    CONFIGURE = enum.auto()
    RELEASE = enum.auto()
    """End a link."""
    REFRESH = enum.auto()
    """Catch up with the store, and with links that ended while it was failing."""
    DELETE = enum.auto()


class Answer(msgspec.Struct, gc=False):
    """A sensor just after a request, given once that is stored."""

    reading: bytes
    duplicates: int
    next: int
    settings: Settings
    connected: bool


Outcome = Answer | ServiceError | None


class Request(msgspec.Struct):
    action: Action
    message: Message
    reply: Callable[["Request", Outcome], None]
    link: Link | None = None
    arrival: float = msgspec.field(default_factory=time.time)


def unknown_sensor(sensor: str) -> ServiceError:
    return ServiceError("not_found", f"there is no sensor {sensor}")
