import json
import random
import tracemalloc
from types import SimpleNamespace

import pytest

from livesampen_service.delivery import mailbox as module
from livesampen_service.delivery.mailbox import READINGS_PER_FRAME, READINGS_PER_TURN, Mailbox
from livesampen_service.metrics import Metrics


def reading(sensor, index):
    return json.dumps({"sensor": sensor, "time": 0, "index": index}).encode()


def drain(mailbox):
    """Readings and events, in order."""
    items = []
    while mailbox.filled.is_set():
        for frame in map(json.loads, mailbox.take()):
            items += frame.get("readings", [frame])
    return items


def story(mailbox):
    return [item.get("event") or (item["index"], item.get("skipped")) for item in drain(mailbox)]


@pytest.mark.parametrize("capacity", [5, 60, 10**6])
def test_each_reading_is_delivered_in_order_or_counted_as_skipped(capacity, monkeypatch):
    monkeypatch.setattr(module, "READINGS_PER_TURN", 7)
    monkeypatch.setattr(module, "MAX_LAG_SECONDS", 1e9)
    chance, metrics = random.Random(capacity), Metrics()
    mailbox, sent, got = Mailbox(capacity, metrics), dict.fromkeys("abcdefgh", 0), []
    for _ in range(500):
        sensor, count = chance.choice("abcdefgh"), chance.choice([1, 1, 3, 40])
        mailbox.put(
            [(sensor, (), [reading(sensor, sent[sensor] + k + 1) for k in range(count)], None)]
        )
        sent[sensor] += count
        if chance.random() < 0.6:
            got += [item for frame in mailbox.take() for item in json.loads(frame)["readings"]]
    got += drain(mailbox)
    accounted = dict.fromkeys(sent, 0)
    for item in got:
        accounted[item["sensor"]] += 1 + item.get("skipped", 0)
        assert accounted[item["sensor"]] == item["index"]
    assert accounted == sent
    assert metrics.skipped == sum(sent.values()) - len(got)
    assert (metrics.skipped == 0) == (capacity == 10**6)


def test_waiting_too_long_is_falling_behind_too(monkeypatch):
    monkeypatch.setattr(module, "MAX_LAG_SECONDS", -1)
    mailbox = Mailbox(100, Metrics())
    mailbox.put([("a", (), [reading("a", 1), reading("a", 2)], None)])
    assert story(mailbox) == [(2, 1)]


def test_a_backlog_of_events_ends_in_the_true_state():
    mailbox = Mailbox(1, Metrics())
    for turn in range(100):
        mailbox.put([("a", ["connected"], [reading("a", turn)], None)])
        mailbox.put([("a", ["disconnected"], [], None)])
    mailbox.put([("a", ["connected"], [], None)])
    assert story(mailbox) == [(99, 99), "disconnected", "connected"]


def test_live_readings_that_the_first_frame_covers_are_left_out_unless_the_sensor_is_new():
    mailbox = Mailbox(100, Metrics())
    mailbox.put([("a", (), [reading("a", 4), reading("a", 5), reading("a", 6)], None)])
    mailbox.put([("b", ["deleted"], [], None)])
    mailbox.put([("b", (), [reading("b", 1)], None)])
    mailbox.first_frames((name, SimpleNamespace(next=5, reading=reading(name, 5))) for name in "ab")
    assert story(mailbox) == [(6, None), "deleted", (1, None)]


def test_frames_and_turns_are_bounded():
    mailbox = Mailbox(10**6, Metrics())
    mailbox.put([("a", (), [reading("a", index) for index in range(30_000)], None)])
    counts = [len(json.loads(frame)["readings"]) for frame in mailbox.take()]
    assert (max(counts), sum(counts)) == (READINGS_PER_FRAME, READINGS_PER_TURN)


def test_a_mailbox_that_is_never_emptied_stays_small_long_before_its_capacity(monkeypatch):
    monkeypatch.setattr(module, "MAX_LAG_SECONDS", -1)
    mailbox = Mailbox(10**6, metrics := Metrics())
    for index in range(READINGS_PER_TURN + 1):
        mailbox.put([("a", (), [reading("a", index)], None)])
    assert metrics.skipped == READINGS_PER_TURN


def test_subscribers_share_a_long_update_and_its_frames():
    update = ("a", ["connected"], [reading("a", index) for index in range(30_000)], None)
    mailboxes = [Mailbox(10**6, Metrics()) for _ in range(50)]
    tracemalloc.start()
    for mailbox in mailboxes:
        mailbox.put([update])
    sent = [mailbox.take() for mailbox in mailboxes]
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 5 * sum(map(len, sent[0]))
    assert story(mailboxes[0]) == [(index, None) for index in range(READINGS_PER_TURN, 30_000)]


def test_a_backlog_of_states_ends_in_the_true_one_and_in_order_with_a_deletion():
    mailbox = Mailbox(3, Metrics())
    for state in ["ok", "low"] * 50:
        mailbox.put_state("a", state)
        mailbox.put_state("b", state)
    mailbox.put_state("b", None)
    mailbox.put([("a", ["deleted"], [], None), ("b", ["deleted"], [], None)])
    mailbox.put_state("a", "warming")
    told = [(item["sensor"], item.get("state") or item["event"]) for item in drain(mailbox)]
    assert told == [("a", "deleted"), ("a", "warming"), ("b", "low"), ("b", "deleted")]
