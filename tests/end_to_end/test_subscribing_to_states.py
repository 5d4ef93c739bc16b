"""`/v1/stream?states=true`, plainly and through the client."""

from livesampen import signals
from livesampen_service.client import Client
from tests.end_to_end.peers import subscriber, wait_until
from tests.end_to_end.server import PATIENCE, SECRET

SIGNAL = signals.mix(100, 0.5, seed=2).tolist()


def story(peer, last):
    """All but readings, up to the given state or event."""
    frames = peer.receive_until(lambda frame: last in (frame.get("state"), frame.get("event")))
    return [frame.get("state") or frame["event"] for frame in frames if "sensor" in frame]


def test_states_come_at_first_and_at_each_change_to_those_who_ask(server, http, sensor):
    path = f"/v1/sensors/{sensor}"
    http.put(path, json={"window": 100, "m": 1})
    with subscriber(server, sensor, states="true") as asking, subscriber(server, sensor) as plain:
        assert asking.receive()["type"] == "readings"
        assert asking.receive() == {"type": "state", "sensor": sensor, "state": "warming"}
        for samples in (SIGNAL, SIGNAL, [None] * 50, [5] * 100):
            http.post(f"{path}/samples", json=samples)
        assert story(asking, "flat") == ["ok", "poor", "flat"]
        http.put(path, json={"silent_after": 0.3})
        assert "silent" in story(asking, "silent")
        http.delete(path)
        assert story(asking, "deleted")[-1:] == ["deleted"]
        assert story(plain, "deleted") == ["configured", "deleted"]


def test_the_first_listing_holds_what_the_token_covers_over_many_pages(serve):
    server = serve("memory", secret=SECRET, constants={"web.subscribers._PAGE": 2})
    names = [f"ward{ward}-{bed}" for bed in range(5) for ward in (3, 4)]
    with Client(server.url, token=server.token("admin")) as admin:
        for name in names:
            admin.configure(name)
        token = server.token("read", sensors=["ward3-*"])
        with subscriber(server, "*", states="true", token=token) as peer:
            admin.delete("ward3-0")
            frames = peer.receive_until(lambda frame: "event" in frame)
    assert [frame["sensor"] for frame in frames if "state" in frame] == names[::2]


def test_a_value_that_is_no_switch_is_refused(server):
    assert subscriber(server, states="ok").ending() == ("bad_request", 4400)


def test_the_client_gives_each_state_once_over_a_restart(serve):
    server = serve()
    with Client(server.url) as client:
        client.configure("a", window=100, m=1, name="007", silent_after="1h")
        with client.subscribe(states=True) as items:
            assert items.get(PATIENCE)["index"] == 0
            assert items.get(PATIENCE)["state"] == "warming"
            server.restart()
            wait_until(lambda: server.log.count("subscriber from") == 2)
            with client.gateway(window=50) as gateway:
                gateway.add("a", duration="10s", rate=10)
                gateway.send("a", SIGNAL)
            assert next(item for item in items if "state" in item)["state"] == "ok"
        (found,) = client.sensors(state=["ok", "low"])
        assert (found["settings"]["name"], found["reading"]["elapsed"]) == ("007", 10)
        assert client.sensors(state="silent") == []
