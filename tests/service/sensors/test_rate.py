from types import SimpleNamespace

import pytest

from livesampen_service.errors import ServiceError
from livesampen_service.sensors import rate


def test_two_seconds_can_be_saved_up_and_a_refusal_says_how_long_to_wait(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(rate, "time", clock)
    limit = rate.RateLimit(100)
    clock.now = 1000
    limit.spend(150)
    with pytest.raises(ServiceError) as refusal:
        limit.spend(100)
    assert refusal.value.details["retry_after"] == pytest.approx(0.5, abs=0.01)
    clock.now += refusal.value.details["retry_after"]
    limit.spend(100)
