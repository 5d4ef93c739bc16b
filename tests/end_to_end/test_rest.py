import csv
import io
import re

import pytest

from livesampen import signals
from tests.end_to_end.peers import Device, Peer, assert_exact, bare, history, metric, wait_until

SIGNAL = signals.mix(1200, 0.5, seed=2)


def test_a_sensor_from_creation_to_deletion(server, http, sensor):
    path = f"/v1/sensors/{sensor}"
    created = http.put(path, json={"window": 100, "r": 0.25}).json()
    assert (created["connected"], created["reading"]["index"]) == (False, 0)
    assert http.get(path).json() == created

    answer = http.post(f"{path}/samples", json={"samples": SIGNAL.tolist(), "start": 0}).json()
    assert_exact(answer, SIGNAL, r=0.25)
    changed = http.put(path, json={"window": 50, "m": 1}).json()
    assert changed["settings"] == created["settings"] | {"window": 50, "m": 1}
    assert_exact(changed["reading"], SIGNAL, r=0.25)
    with Device(server, sensor):
        assert http.get(path).json() == changed | {"connected": True}

    assert http.delete(path).status_code == 204
    for gone in ("", "/sampen", "/window", "/history"):
        assert http.get(path + gone).json()["code"] == "not_found"
    assert http.delete(path).status_code == 404
    fresh = bare(http.post(f"{path}/samples", content="7").json())
    assert (fresh["index"], fresh["window"]) == (1, 300)
    assert history(http, sensor) == [fresh]


def test_the_list_pages_in_order_of_id(http):
    names = [f"paged-{k}" for k in range(5)]
    for name in reversed(names):
        http.put(f"/v1/sensors/{name}", json={})
    query, pages = {"sensor": "paged-*", "limit": 2, "cursor": ""}, []
    while query["cursor"] is not None:
        page = http.get("/v1/sensors", params=query).json()
        pages.append([entry["sensor"] for entry in page["sensors"]])
        query["cursor"] = page["next"]
    assert pages == [names[:2], names[2:4], names[4:]]


def test_history_by_time_thinned_and_as_csv(http, sensor):
    for start in range(0, 1200, 400):
        message = {"samples": SIGNAL[start : start + 400].tolist(), "time": 1000 + start}
        http.post(f"/v1/sensors/{sensor}/samples?step=1&window=20", json=message)
    readings = history(http, sensor)
    assert [reading["index"] for reading in readings] == list(range(1, 1201))
    assert history(http, sensor, since=1400, until=1800, limit=150) == readings[400:800]
    assert history(http, sensor, points=3) == [readings[0], readings[599], readings[-1]]

    def table(**query):
        answer = http.get(f"/v1/sensors/{sensor}/history", params={"format": "csv", **query})
        assert answer.headers["content-type"].startswith("text/csv")
        return list(csv.DictReader(io.StringIO(answer.text)))

    for row, reading in zip(table(), readings, strict=True):
        assert {name: row[name] for name in reading} == {
            name: "" if value is None else str(value) for name, value in reading.items()
        }
    assert (len(table(limit=700)), len(table(points=9))) == (700, 9)


def test_an_empty_parameter_of_history_is_one_left_out(http, sensor):
    reading = bare(http.post(f"/v1/sensors/{sensor}/samples", content="7").json())
    answer = http.get(f"/v1/sensors/{sensor}/history?since=&until=&limit=&cursor=&points=")
    assert answer.json() == {"readings": [reading], "next": None}


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "code", "cause"),
    [
        ("GET", "/v1/sensors/a b", None, 422, "bad_id", "not a sensor id"),
        ("GET", "/v1/nothing", None, 404, "not_found", "/docs"),
        ("PATCH", "/v1/sensors/new", None, 405, "method_not_allowed", "PATCH"),
        ("GET", "/v1/sensors?limit=0", None, 422, "bad_request", "limit"),
        ("GET", "/v1/sensors/new/history?since=nan", None, 422, "bad_request", "since"),
        ("GET", "/v1/sensors/new/history?limit=1&points=1", None, 422, "bad_request", "not both"),
        ("PUT", "/v1/sensors/new", '{"windw": 5}', 422, "bad_settings", "windw"),
        ("PUT", "/v1/sensors/new", '{"m": true}', 422, "bad_settings", "m must be a whole number"),
        ("PUT", "/v1/sensors/new", '{"min": 2, "max": 1}', 422, "bad_settings", "above max"),
        ("POST", "/v1/sensors/new/samples", "[1, NaN]", 422, "bad_message", "malformed"),
        ("POST", "/v1/sensors/new/samples", '[1, "2"]', 422, "bad_message", "$[1]"),
        ("POST", "/v1/sensors/new/samples", "1," * 2**20, 413, "too_large", "MAX_MESSAGE_SIZE"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_names_its_cause_and_creates_nothing(
    http, method, path, body, status, code, cause
):
    answer = http.request(method, path, content=body)
    assert (answer.status_code, answer.json()["code"]) == (status, code)
    assert cause in answer.json()["message"]
    assert http.get("/v1/sensors/new").status_code == 404


def test_a_wrong_method_is_told_the_right_ones(http):
    assert http.patch("/v1/sensors/a").headers["allow"] == "DELETE, GET, PUT"


def test_health_checks_may_use_head(http):
    assert http.head("/healthz").status_code == http.head("/readyz").status_code == 200


def test_the_docs_page_needs_no_other_host(http):
    page = http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    assert "//" not in "".join(assets)
    assert all(http.get(asset).status_code == 200 for asset in assets)
    schemas = http.get("/openapi.json").json()["components"]["schemas"]
    assert schemas["Reading"]["properties"]["a"]["type"] == "integer"


def test_metrics_and_the_log_tell_what_happened(serve):
    server = serve()
    with server.http() as http:
        assert http.get("/healthz").json() == http.get("/readyz").json() == {"status": "ok"}
        with Device(server, "ecg") as device:
            device.ask(SIGNAL[:10])
            answer = device.ask({"samples": SIGNAL[6:300], "start": 6})
            device.ask("oops")
            assert metric(http, "connections", kind="device") == 1
        wait_until(lambda: metric(http, "connections") == 0)
        assert metric(http, "samples_total") == 300
        assert metric(http, "duplicate_samples_total") == 4
        assert metric(http, "readings_total") == metric(http, "end_to_end_seconds_count") == 2
        assert metric(http, "commit_seconds_count") >= 3
        assert metric(http, "errors_total", code="bad_message") == 1
        assert 'sensor="ecg"' not in http.get("/metrics").text
        per_sensor = http.get("/metrics?sensor=*").text
        assert f'livesampen_sensor_sampen{{sensor="ecg"}} {answer["sampen"]}' in per_sensor
    assert re.search(r"device ecg from 127\.0\.0\.1:\d+ connected", server.log)
    assert "closed: the peer closed it with 1000" in server.log


def test_the_log_tells_whose_socket_the_server_closed_and_why(serve):
    server = serve("memory", secret="s" * 32)
    Peer(server, "/v1/sensors/stranger/ingest").ending()
    Peer(server, "/v1/elsewhere").ending()
    device = Device(server, "garbled", token=server.token("ingest"))
    device.socket.socket.sendall(b"\x81\x01x")
    assert device.ending() == (None, 1002)
    wait_until(
        lambda: re.search("device garbled .* closed: it sent a bad frame: .*mask", server.log)
    )
    assert re.search("device stranger .* closed with 4401", server.log)
    assert re.search("closed with 4400: .*no socket at /v1/elsewhere", server.log)
