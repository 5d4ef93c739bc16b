"""Three NATS servers and two nodes, under traffic from the client."""

import contextlib
import shutil
import signal
import socket

import numpy as np

from tests.cluster.traffic import Traffic
from tests.end_to_end.peers import Device, Peer, assert_exact, subscriber, wait_until
from tests.end_to_end.server import ALWAYS_IN_BATCHES
from tests.nats_servers import NatsServer


def test_a_node_is_killed(nodes):
    first, second = nodes
    with Traffic(nodes) as traffic:
        first.kill()
        traffic.resumes()
        traffic.check(second, first.start())


def test_a_sensor_moves_between_crowded_nodes_with_packets_under_way(nats, start_node):
    nodes = [start_node(nats.url, constants=ALWAYS_IN_BATCHES) for _ in range(2)]
    x = np.random.default_rng(0).integers(0, 30, 2000)
    with contextlib.ExitStack() as sockets:
        watcher = sockets.enter_context(subscriber(nodes[0], "a"))
        for turn in range(10):
            device = sockets.enter_context(Device(nodes[turn % 2], "a", window=100))
            first = device.hello["next"]
            for start in range(first, first + 120, 20):
                device.send({"samples": x[start : start + 20], "start": start})
            device.receive_until(lambda answer, first=first: answer["index"] >= first + 40)
        readings = watcher.readings_until(first + 120)
    assert [reading["index"] for reading in readings] == list(range(20, first + 121, 20))
    for reading in readings:
        assert_exact(reading, x)


def test_the_streams_leader_is_killed(nats, stream, start_node):
    """Each node is given one server, and one of them is the leader: it must find another."""
    start_node(nats.url).stop()
    leader = nats.leader(stream)
    follower = next(server for server in nats.servers if server is not leader)
    nodes = start_node(leader.url), start_node(follower.url)
    with subscriber(nodes[1], "ward.1") as watcher, Traffic(nodes) as traffic:
        leader.kill()
        traffic.resumes()
        traffic.check(*nodes)
        seen = [reading["index"] for reading in watcher.readings_until(traffic.sent)]
    assert seen == list(range(1, traffic.sent + 1))


def test_a_node_is_paused_while_its_sensors_move_and_then_wakes(nodes):
    first, second = nodes
    with Traffic(nodes) as traffic, Device(first, "plain") as former:
        former.ask([1, 2])
        first.signal(signal.SIGSTOP)
        former.send([666])
        abandon_handshake(first, "ward.1")
        traffic.resumes()
        with Device(second, "plain") as current:
            first.signal(signal.SIGCONT)
            assert former.ending() == ("taken_over", 4409)
            assert current.ask([3])["index"] == 3
        traffic.flows()
        traffic.check(first, second)
    with first.http() as http:
        assert http.get("/v1/sensors/plain/window").json()["samples"] == [1, 2, 3]


def abandon_handshake(node, sensor):
    """What a device leaves behind that tried a paused node and went elsewhere."""
    with socket.create_connection(("127.0.0.1", node.port)) as link:
        link.sendall(
            f"GET /v1/sensors/{sensor}/ingest HTTP/1.1\r\nHost: 127.0.0.1\r\n"
            "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
        )


def test_without_nats_nothing_is_acknowledged_and_all_recovers(start_node):
    with NatsServer() as nats:
        node = start_node(nats.url)
        with node.http() as http, Traffic([node]) as traffic, Device(node, "plain") as device:
            nats.kill()
            assert device.ask([1])["code"] == "store_unavailable"
            assert http.get("/healthz").status_code == 200
            for path in ("/readyz", "/v1/sensors", "/v1/sensors/plain/sampen"):
                assert http.get(path).status_code == 503
            with Peer(node, "/v1/sensors/late/ingest") as late:
                assert late.ending() == ("store_unavailable", 1013)
            nats.start()
            traffic.resumes()
            assert http.get("/readyz").status_code == 200
            assert device.ask([2])["index"] == 1
            traffic.check(node)


def test_streams_that_nats_has_lost_are_made_again(start_node):
    with NatsServer() as nats, (node := start_node(nats.url)).http() as http:
        with Device(node, "a") as device:
            nats.kill()
            shutil.rmtree(nats.data)
            nats.start()
            assert device.ending() == ("deleted", 4404)
        wait_until(lambda: http.get("/readyz").status_code == 200)
        assert http.post("/v1/sensors/a/samples", json=[1]).json()["index"] == 1
        nats.kill()
        assert node.stop() == 0
