"""Tell lost samples from a source's unsteady clock."""

_JITTER_KEPT, _JITTERS_FOR_A_LOSS = 0.99, 3


class Losses:
    """A loss can only make things late. So how early they come shows the clock's own jitter."""

    def __init__(self) -> None:
        self._jitter = 0.0

    def seconds(self, interval: float, expected: float) -> float:
        """The time that is lost, if something that should take `expected` came after `interval`."""
        late = interval - expected
        self._jitter = max(_JITTER_KEPT * self._jitter, -late)
        return late if late > max(expected / 2, _JITTERS_FOR_A_LOSS * self._jitter) else 0.0
