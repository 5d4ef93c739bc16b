"""Which of a broker's deliveries are repeats. The races are too narrow to await from a real one."""

import pytest

from livesampen_service.bridges.mqtt.broker import Address, Broker, Delivery


@pytest.mark.parametrize(
    ("story", "taken", "acknowledged"),
    [
        ("first repeat settle", 1, 1),
        ("first settle repeat", 1, 1),
        ("first reconnect settle repeat", 1, 1),
        ("first settle first", 2, 1),
        ("first settle reconnect repeat", 2, 1),
    ],
)
async def test_a_repeat_is_not_taken_even_after_its_original_is_stored(story, taken, acknowledged):
    deliveries, acknowledgements = [], []
    broker = Broker(Address.parse("127.0.0.1", None, None), "id", ["a"], deliveries.append, print)
    broker._client.ack = lambda *which: acknowledgements.append(which)
    for step in story.split():
        if step == "settle":
            broker.settle(deliveries[0])
        elif step == "reconnect":
            broker._connection += 1
        else:
            delivery = Delivery("a", b"1", b"digest", False, 7, 1, broker._connection)
            broker._hold(delivery, again=step == "repeat")
    assert (len(deliveries), len(acknowledgements)) == (taken, acknowledged)
