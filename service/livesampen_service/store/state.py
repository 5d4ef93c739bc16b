"""What is stored of a sensor with each change."""

import msgspec

from livesampen_service.protocol.settings import Settings


class SensorState(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """All that is known of a sensor but its samples and history.

    Stores encode it by position: a new field goes at the end, with a default.
    """

    settings: Settings
    created: float
    """Tells a sensor from an earlier one of the same id."""
    next: int
    filled: int
    """Places in the window, the last of them at `next - 1`."""
    frozen_tolerance: float | None
    reading: bytes
    """The current reading, as JSON."""
    owner: str | None
    """The connection that holds the sensor, as `<node>/<number>`."""
