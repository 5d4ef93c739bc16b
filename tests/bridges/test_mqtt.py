"""`livesampen bridge mqtt` between real brokers and a real server."""

import json
import re
import shlex
import signal
import subprocess
from pathlib import Path

import pytest
import trustme

from tests.bridges.brokers import Mosquitto, NatsBroker, Publisher
from tests.end_to_end.peers import wait_until
from tests.end_to_end.server import PATIENCE
from tests.nats_servers import free_port

MANUAL = (Path(__file__).parents[2] / "docs/bridges.md").read_text()
ROWS = re.findall(r"^\| .+ \| `(\S+)` `(.+)` \| `(--.+)` \| `(.+)` \|$", MANUAL, re.M)
either_broker = pytest.mark.parametrize("broker", [Mosquitto, NatsBroker], indirect=True)


@pytest.fixture
def broker(request):
    with getattr(request, "param", Mosquitto)() as running:
        yield running


@pytest.fixture
def device(broker):
    with Publisher(broker) as publisher:
        yield publisher


@pytest.fixture
def bridge(command, broker):
    def start(server, *options, **more):
        return command("mqtt", broker.mqtt_url, *options, url=server.url, **more).wait_for(
            "subscribed"
        )

    return start


def window(server, sensor, ending_in):
    def arrived():
        with server.http() as http:
            samples = http.get(f"/v1/sensors/{sensor}/window").json().get("samples", [])
        return samples[-1:] == [ending_in] and samples

    return wait_until(arrived)


def counted(*numbers):
    return [json.dumps({"seq": number, "samples": [number]}) for number in numbers]


def test_every_line_of_the_manual_works(server, http, bridge, device):
    expected = [("plain", 1), ("rr", 2), ("plain", 1), ("rr", 2), ("ecg", 2), ("plain", 1)]
    for (topic, payload, options, sensor), (kind, index) in zip(ROWS, expected, strict=True):
        running = bridge(server, *shlex.split(options))
        device.publish(topic, payload)
        path = f"/v1/sensors/{sensor}"
        wait_until(lambda: http.get(path).json().get("reading", {}).get("index"))  # noqa: B023
        found = http.get(path).json()
        assert (found["settings"]["signal"], found["reading"]["index"]) == (kind, index)
        assert running.stop() == 0


@either_broker
def test_what_is_left_out_is_counted_and_the_rest_goes_on(serve, bridge, device):
    server = serve("memory")
    device.publish("a", "9", retain=True)
    running = bridge(server, "--topic", "#")
    device.publish("a", "1", *["on"] * 50, '{"x": 1}', "nan", "[2, 1e999]")
    device.publish("Küche", "5")
    device.publish("a", *counted(1, 2, 2, 5, 3, 6, 0, 7))
    assert window(server, "a", 7) == [1, None, 1, 2, None, None, 5, 6, None, 0, *[None] * 6, 7]
    assert running.stop() == 0
    assert running.log.count("'a': the payload is neither a number nor JSON: 'on'") == 1
    assert "'Küche' is not a sensor id" in running.log
    for count in ("retained: 1", "bad payloads: 53", "duplicates: 1", "too late: 1"):
        assert count in running.log


def test_after_a_counter_starts_again_the_same_values_are_new_samples(serve, bridge, device):
    server = serve("memory")
    bridge(server, "--topic", "a")
    device.publish("a", *counted(0, 1, 2), '{"seq": 0, "samples": [9]}', *counted(1, 2, 2, 3))
    assert window(server, "a", 3) == [0, 1, 2, None, 9, 1, 2, 3]


@either_broker
def test_a_restart_of_the_server_loses_and_doubles_nothing(serve, bridge, device, broker):
    server = serve()
    running = bridge(
        server, "--topic", "a", constants={"bridges.mqtt.broker.MOST_HELD_BYTES": 10**4}
    )
    device.publish("a", *range(100))
    server.kill()
    device.publish("a", *range(100, 200))
    running.wait_for("trying again")
    server.start()
    assert window(server, "a", 199) == list(range(200))


@either_broker
def test_a_bridge_that_dies_between_the_two_acknowledgements_doubles_nothing(serve, bridge, device):
    server = serve()
    never_acknowledges = {"bridges.mqtt.broker.Broker.settle": print}
    first = bridge(server, "--topic", "a", constants=never_acknowledges)
    device.publish("a", *counted(*range(10)))
    window(server, "a", 9)
    server.signal(signal.SIGSTOP)
    device.publish("a", *counted(*range(10, 15)))
    first.stop(signal.SIGKILL)
    server.restart()
    second = bridge(server, "--topic", "a")
    assert window(server, "a", 14) == list(range(15))
    second.stop()
    assert "duplicates: 10" in second.log


def test_without_a_counter_what_was_not_stored_stays_with_the_broker(serve, bridge, device):
    server = serve()
    first = bridge(server, "--topic", "a")
    device.publish("a", 0)
    window(server, "a", 0)
    assert first.stop() == 0
    second = bridge(server, "--topic", "a")
    server.signal(signal.SIGSTOP)
    device.publish("a", *range(1, 50))
    second.stop(signal.SIGKILL)
    server.restart()
    bridge(server, "--topic", "a")
    assert window(server, "a", 49) == list(range(50))


@either_broker
def test_a_restart_of_the_broker_doubles_nothing_and_hides_no_loss(serve, bridge, broker):
    server = serve("memory")
    running = bridge(server, "--topic", "a")
    with Publisher(broker) as device:
        device.publish("a", *counted(*range(100)))
    broker.restart()
    running.wait_for("subscribed", times=2)
    with Publisher(broker) as device:
        device.publish("a", *counted(*range(100, 150)))
    held = window(server, "a", 149)
    assert [place for place, sample in enumerate(held) if sample not in (place, None)] == []
    assert isinstance(broker, NatsBroker) or None not in held


def test_a_refused_sensor_holds_up_no_other_and_comes_back(serve, bridge, device):
    server = serve("memory")
    running = bridge(server, "--topic", "+", "--set", "signal=rr")
    device.publish("a", "0.8")
    running.wait_for("look like seconds")
    device.publish("a", json.dumps([800] * 20))
    device.publish("b", json.dumps([700] * 20))
    assert {window(server, "a", 800)[0], window(server, "b", 700)[0]} == {800, 700}


def test_readings_and_states_are_published_and_not_fed_back(serve, bridge, device):
    server = serve("memory")
    device.subscribe("out/#")
    running = bridge(server, "--topic", "#", "--publish", "out", "--set", "window=4")
    device.publish("bed/7", "[1, 1, 1, 1]")
    heard = {}
    while heard.get("out/bed.7/state") != b"flat" or "out/bed.7" not in heard:
        message = device.heard.get(timeout=PATIENCE)
        heard[message.topic] = message.payload
    assert json.loads(heard["out/bed.7"])["index"] == 4
    device.publish("out/bed.8", "5")
    device.publish("bed/7", "2")
    window(server, "bed.7", 2)
    running.stop()
    assert "so far: messages stored: 2\n" in running.log


def test_a_password_and_tls_work_and_stay_out_of_the_log(server, command, tmp_path):
    authority, port, secret = trustme.CA(), free_port(), "open@sesame"
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    lines = [f"password_file {tmp_path}/users", f"listener {port} 127.0.0.1"]
    broker = Mosquitto(*lines, f"certfile {tmp_path}/pem", f"keyfile {tmp_path}/pem")
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "ward", secret], check=True)

    def log_of(user, *options, until, **more):
        url = f"mqtts://{user}@127.0.0.1:{port}"
        return (
            command("mqtt", url, "--topic", "a", *options, url=server.url, **more)
            .wait_for(until)
            .log
        )

    with broker:
        logs = [
            log_of("ward", "--ca-file", ca, mqtt_password=secret, until="subscribed"),
            log_of("ward:not%40sesame", "--ca-file", ca, until="refuses us: Not authorized"),
            log_of("ward:open%40sesame", until="certificate verify failed"),
        ]
    assert "sesame" not in "".join(logs)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--topic a/#/b", "no filter"),
        ("--topic $share/x/a", "split"),
        ("--topic a/# --publish a", "its own output"),
        ("--topic a --field [", "JMESPath"),
        ("--topic a --sensor bed/{1}", "cannot give an id"),
        ("--topic a --set signal=ecg", "needs rate"),
        ("--topic a", "cannot reach the broker"),
    ],
)
def test_a_bad_option_is_named(server, command, options, cause):
    running = command("mqtt", f"127.0.0.1:{free_port()}", *options.split(), url=server.url)
    assert running.wait_for(cause).process.wait(PATIENCE) != 0
