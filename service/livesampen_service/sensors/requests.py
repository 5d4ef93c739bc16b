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
PASSING_REFUSALS = frozenset(
    {"store_unavailable", "rate_limited", "busy", "over_limit", "internal"}
)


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
    owed_start: int | None = None
    """The lowest `start` among the messages that must come again."""
    owes_settings: bool = False
    reminded_at: float | None = None
    """When it was first told to resend what it still owes."""

    @property
    def is_in_order(self) -> bool:
        """It has taken its sensor, has not lost it, and owes no resend."""
        owes = self.owed_start is not None or self.owes_settings
        return self.created is not None and self.loss is None and not owes

    def note_refusal(self, message: Message, error: ServiceError) -> None:
        if error.code not in PASSING_REFUSALS and error.code != "resend":
            return
        if message.start is None:
            self.owes_settings |= bool(message.settings)
        elif self.owed_start is None or message.start < self.owed_start:
            self.owed_start = message.start

    def check_order(self, message: Message, next_index: int) -> None:
        """Refuse what was sent ahead of a refused message.

        Its `start` would mark the refused samples as missing, and its answer acknowledge them.
        Or it would be counted without the refused settings.
        """
        start, owed = message.start, self.owed_start
        if start is None and not len(message.samples):  # a greeting makes up for no samples
            self.owes_settings &= not message.settings
        elif self.owes_settings and not message.settings:
            raise self._remind("send the settings again, and then the samples", next_index)
        elif owed is not None and start is not None and start > max(owed, next_index):
            raise self._remind("send again", next_index)
        else:
            self.owes_settings = False
            if owed is not None and (start is None or max(start, next_index) >= owed):
                self.owed_start = None
        if self.owed_start is None and not self.owes_settings:
            self.reminded_at = None

    def _remind(self, what: str, next_index: int) -> ServiceError:
        self.reminded_at = self.reminded_at or time.monotonic()
        return ServiceError(
            "resend",
            f"an earlier message was refused: {what} from start={next_index}",
            next=next_index,
        )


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


Outcome = Answer | ServiceError | None


class Request(msgspec.Struct):
    action: Action
    message: Message
    reply: Callable[["Request", Outcome], None]
    link: Link | None = None
    arrival: float = msgspec.field(default_factory=time.time)
    overhead: int = 0
    """The bytes that it holds on to while it waits, besides its samples."""

    @property
    def size(self) -> int:
        return self.message.samples.nbytes + self.overhead
