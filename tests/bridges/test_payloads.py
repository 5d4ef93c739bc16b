import json

import numpy as np
import pytest

from livesampen_service.bridges.mqtt.ledger import Ledger
from livesampen_service.bridges.mqtt.ordering import Ordering
from livesampen_service.bridges.mqtt.payloads import Decoder, PayloadError

DATE = 1_790_000_000


def decode(payload, sensor="{topic}", field=None, counter=None, time=None):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return Decoder(sensor, field, counter, time).decode("a/b", payload)


@pytest.mark.parametrize(
    "time", [DATE, DATE * 10**3, DATE * 10**6, DATE * 10**9, "2026-09-21T16:13:20+02:00"]
)
def test_a_date_is_read_in_any_unit(time):
    assert decode({"samples": ["1.5"], "timestamp": time}).time == DATE


def test_only_a_mark_that_was_named_must_be_there():
    assert decode({"samples": 1, "time": 12, "seq": "x"}).time is None
    assert decode({"samples": 1, "seq": 3}, counter="").counter is None
    with pytest.raises(PayloadError, match="--counter finds no whole number"):
        decode({"samples": 1}, counter="n")


@pytest.mark.parametrize(
    ("payload", "options"),
    [
        *[(each, {}) for each in (b"", b"\xff", b"[" * 10**5, b"9" * 5000, [True], [[1]], b"inf")],
        (b"1" + b" " * 2**20, {}),
        ({"v": "x"}, {"field": "abs(v)"}),
        (1, {"sensor": "{3}"}),
        ({"samples": 1, "id": {}}, {"sensor": "{id}"}),
    ],
    ids=lambda each: repr(each)[:20],
)
def test_a_bad_payload_raises_only_its_own_error(payload, options):
    with pytest.raises(PayloadError):
        decode(payload, **options)


@pytest.mark.parametrize("rate", [130, None])
@pytest.mark.parametrize("jitter", [0, 0.03])
def test_times_show_the_messages_that_are_lost_and_no_others(rate, jitter):
    times = np.arange(200) * 73 / 130.1 + np.random.default_rng(0).uniform(0, jitter, 200)
    ordering, kept = Ordering(rate, None), np.delete(np.arange(200), [50, 120, 121, 122])
    lost = {int(k): ordering.lost_before(times[k], False, 73, now=0) for k in kept}
    gaps = {k: count for k, count in lost.items() if count}
    assert gaps == {
        51: pytest.approx(73, abs=9 * bool(jitter)),
        123: pytest.approx(219, abs=9 * bool(jitter)),
    }
    assert ordering.lost_before(times[121], False, 73, now=0) is None


def test_one_date_far_ahead_does_not_make_all_others_late_for_ever():
    ordering, times = Ordering(1, None), [0, 1, 1e9, *range(3, 16)]
    lost = [ordering.lost_before(time, False, 1, now) for now, time in enumerate(times)]
    assert lost[3:] == [*[None] * 10, 1, 0, 0]


def test_a_path_that_cannot_compare_the_values_makes_a_bad_payload():
    with pytest.raises(PayloadError, match="does not fit"):
        decode([{"v": "off"}], field="[?v > `0`].v")


def test_a_new_round_of_a_counter_leaves_only_the_last_messages_of_that_sensor(tmp_path):
    ledger = Ledger(tmp_path / "ledger.db")
    for number in range(200):
        for sensor in "ab":
            ledger.enter(sensor, bytes([number]), number, until=number)
    ledger.begin_round("a")
    found = [ledger.has(sensor, bytes([number])) for sensor in "ab" for number in (0, 199)]
    assert found == [False, True, True, True]
    ledger.close()


def test_a_ledger_that_cannot_be_written_still_serves_this_run(tmp_path, caplog):
    (tmp_path / "file").touch()
    ledger = Ledger(tmp_path / "file/ledger.db")
    for number in (1, 2):
        ledger.enter("a", bytes([number]), number, until=10 * number)
    assert (ledger.resume("a", 10), ledger.has("a", b"\1"), ledger.has("a", b"\2")) == (
        1,
        True,
        False,
    )
    assert "a restart may double" in caplog.text
