"""What is stored of a sensor with each change."""

import msgspec
from msgspec.structs import force_setattr

from livesampen_service.protocol.frames import stamp
from livesampen_service.protocol.settings import Settings
from livesampen_service.protocol.states import Alert, State

_NOT_STORED = -1  # format 1 lacks the field


class Period(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Settings, and the readings that they gave: those with `after < index <= last`."""

    settings: Settings
    time: float
    """When they were set."""
    after: int
    last: int


class Condition(msgspec.Struct, array_like=True, gc=False):
    """How a sensor is doing, and what is remembered to judge that. Stored by position too."""

    state: State = "warming"
    """By its last reading, so never `silent`."""
    heard: float | None = None
    """When samples last came, by the server's clock."""
    usual_interval: float = 0.0
    last_sample: float | None = None
    repeats: int = 0
    """How many samples in a row have had the last one's value."""
    alert: Alert | None = None
    side: Alert | None = None
    """The limit that the readings have passed, ever since `side_since`."""
    side_since: float = 0.0
    back_since: float | None = None
    """Since when they no longer pass the alert's limit."""


class SensorState(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """All that is known of a sensor but its window and history.

    Stores encode it by position: a new field goes at the end, with a default.
    """

    settings: Settings
    created: float
    """Tells a sensor from an earlier one of the same id."""
    next: int
    """The number of samples sent."""
    filled: int
    """The number of floats in the stored window. What they mean is the sensor's business."""
    frozen_tolerance: float | None
    reading: bytes
    """The current reading, as JSON."""
    owner: str | None
    """The connection that holds the sensor, as `<node>/<number>`."""
    window_end: int = _NOT_STORED
    """The position after the window's last float. It grows by at least the floats added."""
    settings_after: int = _NOT_STORED
    """What `next` was when the settings were set."""
    settings_time: float = 0.0
    stage: bytes = b""
    """The state of what turns samples into the window's floats, such as a beat detector."""
    condition: Condition | None = None

    def __post_init__(self) -> None:
        if self.window_end == _NOT_STORED:
            force_setattr(self, "window_end", self.next)
        if self.settings_after == _NOT_STORED:  # earlier readings may have had other settings
            force_setattr(self, "settings_after", self.next)
            time = stamp(self.reading).time if self.reading else self.created
            force_setattr(self, "settings_time", time)

    @property
    def period(self) -> Period:
        return Period(self.settings, self.settings_time, self.settings_after, self.next)
