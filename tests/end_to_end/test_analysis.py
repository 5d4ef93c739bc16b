"""The analysis routes and the live measures, on a real server."""

import gzip
import json
import socket

import numpy as np
import psutil
import pytest
from pytest import approx

import livesampen
from livesampen_service.analysis.registry import MEASURES
from tests.end_to_end.peers import wait_until
from tests.end_to_end.server import SECRET, ForkedServer

X = np.round(np.random.default_rng(3).normal(800, 40, 400))
TEXT = "".join(f"{value:g}\n" for value in X).encode()
TWO_COLUMNS = ("left;right\n" + "".join(f"{-value:g};{value:g}\n" for value in X)).encode()
LONG = json.dumps(np.random.default_rng(4).integers(0, 10**6, 300_000).tolist())
ENDLESS = "/v1/analysis/profile?max_m=20&r_from=0.5&r_to=2&r_count=1000"


@pytest.fixture(scope="module")
def server():
    with ForkedServer(max_analysis_samples=300_000, max_work_per_analysis=5) as server:
        yield server
        assert "Traceback" not in server.log


def analyse(http, measure, **query):
    sent = {"samples": X.tolist(), "with": X[::-2].tolist()} if measure == "cross" else X.tolist()
    response = http.post(f"/v1/analysis/{measure}", params=query, json=sent)
    assert response.status_code == 200, response.text
    return response.json()


def as_json(values):
    return np.where(np.isfinite(values), values, None).tolist()


def refusal(response):
    return response.status_code, response.json()["code"]


def test_every_measure_equals_the_library(http):
    tree = livesampen.hierarchical_entropy(X, 2)
    expected = {
        "sampen": ({"m": 1, "r": ".3"}, "a", livesampen.match_counts(X, 1, r=0.3).a),
        "rolling": ({"step": 7}, "sampen", as_json(livesampen.rolling(X, 300, 7).sampen)),
        "orders": ({"m": 6}, "orders", as_json(livesampen.sample_entropies(X, 6))),
        "apen": ({"delay": 2}, "apen", livesampen.approximate_entropy(X, delay=2)),
        "qse": ({"tolerance": 9}, "qse", livesampen.quadratic_entropy(X, tolerance=9)),
        "cosen": ({}, "cosen", livesampen.cosen(X)),
        "mse": ({}, "mse", as_json(livesampen.multiscale_entropy(X))),
        "hierarchical": ({"levels": 2}, "hierarchical", [as_json(level) for level in tree]),
        "estimate": (
            {"n0": 200, "seed": 1},
            "stderr",
            livesampen.estimate_sample_entropy(X, n0=200, seed=1).stderr,
        ),
        "profile": (
            {"r": "0,0.5", "max_m": 3, "apen": "true"},
            "sampen",
            as_json(livesampen.entropy_profile(X, 3, [0, 0.5]).sampen),
        ),
        "ci": ({"m": 1}, "ci_low", livesampen.confidence_interval(X, 1).low),
        "fuzzy": ({"power": 1}, "fuzzy", livesampen.fuzzy_entropy(X, power=1)),
        "cross": ({"r": 0.3}, "cross", livesampen.cross_sample_entropy(X, X[::-2], r=0.3)),
    }
    listed = [each["name"] for each in http.get("/v1/analysis").json()["measures"]]
    assert listed == list(expected) == list(MEASURES)
    for measure, (query, field, value) in expected.items():
        answer = analyse(http, measure, **query)
        assert (answer["measure"], answer["n"], answer[field]) == (measure, 400, value)


def test_the_euclidean_metric(http):
    expected = livesampen.sample_entropy(X, r=0.4, metric="euclidean")
    assert analyse(http, "sampen", r=0.4, metric="euclidean")["sampen"] == expected


def test_a_measure_in_each_window(http):
    answer = analyse(http, "cosen", window=12, step=100)
    assert answer["index"] == [12, 112, 212, 312]
    assert answer["cosen"] == [livesampen.cosen(X[end - 12 : end]) for end in answer["index"]]


def test_defaults_fit_the_series_and_are_told(http):
    answer = analyse(http, "multiscale", m=30, method="composite")
    assert answer["scale"] == list(range(1, 13))
    assert answer["parameters"].items() >= {"scales": 12, "r": 0.2, "m": 30}.items()


@pytest.mark.parametrize(
    "sent",
    [
        {"json": {"samples": X.tolist()}, "params": {"m": 1}},
        {"json": {"samples": X.tolist(), "m": 1}},
        {"content": json.dumps(X.tolist()), "params": {"m": 1}},
        {"content": TEXT, "params": {"m": 1}},
        {"content": gzip.compress(TEXT), "params": {"m": 1}},
        {"content": TWO_COLUMNS, "params": {"m": 1, "column": "right", "delimiter": ";"}},
        {"files": {"file": ("rr.csv", TWO_COLUMNS)}, "data": {"m": "1", "column": "2"}},
        {"files": {"file": ("rr.json", json.dumps({"rr": X.tolist()}))}, "params": {"m": 1}},
    ],
)
def test_the_ways_to_send_samples(http, sent):
    answer = http.post("/v1/analysis/apen", **sent).json()
    assert answer["apen"] == livesampen.approximate_entropy(X, 1)


def test_a_long_array_is_read_whole(http):
    x = np.array(json.loads(LONG)[:60_000], float)
    x[::1000] = np.nan
    answer = http.post("/v1/analysis/sampen", json=as_json(x)).json()
    assert answer.items() >= livesampen.match_counts(x).as_dict().items()


def test_long_arrays_in_an_object_are_read_whole(http):
    x, y = np.array(json.loads(LONG)[:24_000]).reshape(2, -1)
    sent = {"m": 1, "with": y.tolist(), "strict": True, "samples": x.tolist(), "r": 0.1}
    answer = http.post("/v1/analysis/cross", json=sent).json()
    assert answer["cross"] == livesampen.cross_sample_entropy(x, y, 1, r=0.1, strict=True)
    pairs = http.post("/v1/analysis/sampen", json={"samples": np.c_[x, y].tolist()})
    assert "flat array" in pairs.json()["message"]


def test_a_long_file_and_its_answer_pass_whole(http):
    assert http.post("/v1/recordings", content=LONG).json()["samples"] == json.loads(LONG)


def test_cross_entropy_of_columns_and_of_sensors(http):
    expected = livesampen.cross_sample_entropy(-X, X)
    answer = http.post("/v1/analysis/cross?column=left&with=2", content=TWO_COLUMNS).json()
    assert answer["cross"] == expected
    asked = http.post("/v1/analysis/cross?column=left&with=3", content=TWO_COLUMNS).json()
    assert asked["choices"][1] == {"option": "with", "value": "2", "label": "right"}
    for sensor, x in (("left", -X), ("right", X)):
        http.post(f"/v1/sensors/{sensor}/samples?window=400", json=x.tolist())
    assert http.get("/v1/sensors/left/analysis/cross?with=right").json()["cross"] == expected


def test_cross_entropy_of_two_files(http):
    def send(second, field="with_file", path="analysis/cross", **query):
        files = [(field, ("second.csv", second)), ("file", ("first.txt", TEXT))]
        return http.post(f"/v1/{path}", files=files, params=query)

    shorter = "\n".join(map(str, X[:250] ** 2))
    assert send(shorter).json()["cross"] == livesampen.cross_sample_entropy(X, X[:250] ** 2)
    asked = send(TWO_COLUMNS).json()
    assert asked["problem"].startswith("in the second file")
    assert asked["choices"][0] == {"option": "with", "value": "1", "label": "left"}
    answer = send(TWO_COLUMNS, **{"with": "left"}).json()
    assert answer["cross"] == livesampen.cross_sample_entropy(X, -X)
    assert "in the second file" in send("1\n2\n3\nfour\n5\n").json()["message"]
    assert "as `with_file`" in send(TEXT, field="other").json()["message"]
    assert "only cross" in send(TEXT, path="analysis/apen").json()["message"]
    assert refusal(send(TEXT, path="recordings")) == (422, "bad_request")


def test_the_step_auto_skips_no_sample_and_a_range_gives_detail(http):
    def rolling(**query):
        return http.post(
            "/v1/analysis/rolling", params={"window": 50, **query}, content=LONG
        ).json()

    by_default, whole = rolling(), rolling(step="auto")
    assert set(by_default) == {
        "measure",
        "n",
        "parameters",
        "index",
        "sampen",
        "a",
        "b",
        "tolerance",
    }
    assert (by_default["parameters"]["step"], whole["parameters"]["step"]) == (300, 50)
    assert "83% of the samples are in no window" in rolling(rate=10)["notes"][0]
    detail = rolling(step="auto", rate=10, **{"from": "100s", "to": 1200})
    assert (detail["index"], detail["end"][-1]) == (list(range(1000, 1201)), 120)
    assert detail["b"] == livesampen.rolling(json.loads(LONG)[950:1200], 50).b.tolist()


def test_an_uploaded_heart(http):
    beats = np.cumsum(np.insert(X[:150], 30, [450, 1150])) / 1000
    time = np.arange(0, beats[-1] + 1, 1 / 130)
    ecg = np.exp(-(((time[:, None] - beats) / 0.015) ** 2)).sum(axis=1).round(4)
    judged = livesampen.heart.intervals(ecg, 130)

    def post(path, **query):
        query |= {"signal": "ecg", "rate": 130, "filename": "ecg.json"}
        return http.post(f"/v1/{path}", params=query, json=ecg.tolist()).json()

    read = post("recordings")
    assert read["beats"] == livesampen.heart.beats(ecg, 130).tolist()
    assert read["intervals"] == {
        name: as_json(getattr(judged, name)) for name in ("time", "rr", "nn")
    }
    assert (read["duration"], read["heart_rate"]) == (len(ecg) / 130, approx(75, abs=1))
    for measure in ("rolling", "ci"):
        answer = post(f"analysis/{measure}", window="1m", step="10s", r=1, **{"from": "75s"})
        assert answer["end"] == [75, 85, 95, 105, 115] and len(answer["coverage"]) == 5
        windows = (
            judged.nn[(judged.time > end - 60) & (judged.time <= end)] for end in answer["end"]
        )
        assert answer["sampen"] == [livesampen.sample_entropy(nn, r=1) for nn in windows]


def test_a_file_is_read_once_its_column_is_chosen(http):
    files = {"file": ("rr.csv", TWO_COLUMNS)}
    asked = http.post("/v1/recordings", files=files)
    assert refusal(asked) == (422, "ambiguous_file")
    choice = asked.json()["choices"][1]
    answer = http.post("/v1/recordings", files=files, params={choice["option"]: choice["value"]})
    assert answer.json().items() >= {"name": "right", "column": 2, "samples": X.tolist()}.items()


@pytest.mark.parametrize(
    ("path", "body", "expected", "cause"),
    [
        ("analysis/lyapunov", TEXT, (404, "not_found"), "sampen, rolling"),
        ("analysis/apen?scales=3", TEXT, (422, "bad_request"), "no parameter 'scales'"),
        ("analysis/apen?m=2.5", TEXT, (422, "bad_request"), "whole number from 0 to 100, not 2.5"),
        ("analysis/apen?window=soon", TEXT, (422, "bad_request"), "such as 30s or 5m, not 'soon'"),
        ("analysis/apen?mark_gaps=maybe", TEXT, (422, "bad_request"), "true or false"),
        ("analysis/apen?signal=ecg", TEXT, (422, "bad_request"), "give `rate`"),
        ("analysis/apen?signal=rr&unit=s", TEXT, (422, "bad_request"), "milliseconds"),
        ("analysis/apen?clean=false", TEXT, (422, "bad_request"), "only beats"),
        ("analysis/apen?with=1", TEXT, (422, "bad_request"), "only cross"),
        ("analysis/cross", TEXT, (422, "bad_request"), "second series"),
        ("analysis/rolling?to=20", TEXT, (422, "bad_request"), "no window ends"),
        ("analysis/apen?m=1&m=2", TEXT, (422, "bad_request"), "twice"),
        ("analysis/apen?r=inf", TEXT, (422, "bad_request"), "finite"),
        ("analysis/apen?r=1&tolerance=1", TEXT, (422, "bad_request"), "not both"),
        ("analysis/apen?step=2", TEXT, (422, "bad_request"), "needs a window"),
        ("analysis/apen?window=401", TEXT, (422, "bad_request"), "at least 401"),
        ("analysis/mse?scales=101", TEXT, (422, "bad_request"), "at least 404"),
        ("analysis/sampen", b"[1, 2, 3]", (422, "bad_request"), "at least 4"),
        ("analysis/sampen", b"", (422, "bad_request"), "empty"),
        ("analysis/sampen", b"[1, true]", (422, "bad_request"), "$[1]"),
        ("analysis/sampen", b"[1, 1e999]", (422, "bad_request"), "$[1]"),
        ("analysis/sampen", b"[" * 10**5, (422, "bad_request"), "bad samples"),
        ("analysis/sampen", b'{"samples":' + b"[" * 10**5, (422, "bad_request"), "bad JSON"),
        ("analysis/sampen", b'{"rr": [1]}', (422, "bad_request"), '"samples"'),
        ("analysis/sampen", b"[" + b"1," * 65_537 + b"]", (422, "bad_request"), "bad samples"),
        ("analysis/sampen", b"1\n2\n3\nfour\n5\n", (422, "bad_file"), "line 4"),
        ("analysis/sampen", b"[1," + LONG[1:].encode(), (413, "too_large"), "ANALYSIS_SAMPLES"),
        ("analysis/apen?m=4", LONG, (413, "too_large"), "may have 240000"),
        ("analysis/rolling?step=2", LONG, (413, "too_large"), "raise step"),
        (ENDLESS[4:].replace("=20", "=3"), LONG, (413, "too_large"), "WORK_PER_ANALYSIS"),
        ("recordings?m=2", TEXT, (422, "bad_request"), "no option 'm'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str | bytes) else None,
)
def test_a_refusal_names_its_cause(http, path, body, expected, cause):
    response = http.post(f"/v1/{path}", content=body)
    assert refusal(response) == expected
    assert cause in response.json()["message"]


def test_a_window_is_analysed_with_its_sensors_settings(http):
    settings = {"window": 100, "m": 1, "r": 0.3, "sd": "first", "strict": True}
    reading = http.post("/v1/sensors/a/samples", params=settings, json=X.tolist()).json()

    def get(measure, **query):
        return http.get(f"/v1/sensors/a/analysis/{measure}", params=query).json()

    same = ("sensor", "index", "a", "b", "tolerance", "sampen")
    assert get("sampen").items() >= {name: reading[name] for name in same}.items()
    assert get("apen", r=0.5)["apen"] == livesampen.approximate_entropy(
        X[-100:], 1, r=0.5, strict=True
    )
    assert get("cosen")["cosen"] == livesampen.cosen(X[-100:])
    assert get("rolling", window=90, step=5)["index"] == [390, 395, 400]
    assert np.shape(get("profile")["escaping"]) == (4, 100)
    assert refusal(http.get("/v1/sensors/nobody/analysis/apen")) == (404, "not_found")


def test_a_sensor_is_analysed_in_milliseconds_and_in_its_own_time(http):
    for sensor, settings in (("seconds", "unit=s&window=400"), ("strap", "signal=rr&unit=s")):
        http.post(f"/v1/sensors/{sensor}/samples?{settings}", json=(X / 1000).tolist())
    cosen = http.get("/v1/sensors/seconds/analysis/cosen").json()["cosen"]
    assert cosen == approx(livesampen.cosen(X))
    held = http.get("/v1/sensors/strap/window").json()
    nn, time = np.array(held["samples"], float), np.array(held["time"])
    assert http.get("/v1/sensors/strap/analysis/cosen").json()["cosen"] == livesampen.cosen(nn)
    answer = http.get("/v1/sensors/strap/analysis/apen?window=2m&step=1m").json()
    windows = [nn[(time > end - 120) & (time <= end)] for end in answer["end"]]
    assert answer["apen"] == [*map(livesampen.approximate_entropy, windows)] and len(windows) > 1


def test_live_measures_are_in_every_reading(http):
    settings = {"window": 200, "step": 150, "measures": "orders,apen,qse,cosen,mse", "scales": 3}
    http.post("/v1/sensors/b/samples", params=settings, json=X.tolist())
    readings = http.get("/v1/sensors/b/history").json()["readings"]
    readings.append(http.get("/v1/sensors/b/sampen").json())
    assert [reading["index"] for reading in readings] == [150, 300, 400]
    for reading in readings:
        window = X[: reading["index"]][-200:]
        assert reading["orders"] == as_json(livesampen.sample_entropies(window, 2))
        assert reading["apen"] == approx(livesampen.approximate_entropy(window))
        assert reading["qse"] == approx(livesampen.quadratic_entropy(window))
        assert reading["cosen"] == livesampen.cosen(window[-12:])
        assert reading["mse"] == as_json(livesampen.multiscale_entropy(window, 3))
    assert "apen" not in http.put("/v1/sensors/b", json={"measures": []}).json()["reading"]


def test_a_second_sensor_needs_the_token_and_an_unread_answer_loses_its_place(serve):
    server = serve("memory", secret=SECRET, peer_timeout=0.3)
    token = server.token("read", "ingest", sensors=["mine"])
    with server.http(token) as http, server.http(server.token("read")) as operator:
        http.post("/v1/sensors/mine/samples", json=X.tolist())
        assert refusal(http.get("/v1/sensors/mine/analysis/cross?with=theirs")) == (
            403,
            "forbidden",
        )

        body = gzip.compress(b"0.1234567890123456\n" * 600_000, 1)
        with http.stream("POST", "/v1/recordings", content=body) as unread:
            assert unread.status_code == 200
            assert "livesampen_analyses 1" in operator.get("/metrics").text
            wait_until(lambda: "livesampen_analyses 0" in operator.get("/metrics").text)


def start_endless_analysis(server):
    connection = socket.create_connection(("127.0.0.1", server.port))
    head = f"POST {ENDLESS} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(LONG)}\r\n\r\n"
    connection.sendall((head + LONG).encode())
    return connection


def test_analyses_are_few_leave_the_server_free_and_end_with_their_clients(serve):
    server = serve("memory", max_analyses=1, max_work_per_analysis="1d")
    with server.http() as http:
        process = psutil.Process(server.process.pid)
        idle = process.cpu_times().user
        clients = [start_endless_analysis(server) for _ in range(4)]
        wait_until(lambda: "livesampen_analyses 4" in http.get("/metrics").text)
        wait_until(lambda: process.cpu_times().user > idle + 0.3)
        assert refusal(http.post("/v1/analysis/apen", content=TEXT)) == (429, "busy")
        assert http.post("/v1/sensors/c/samples", json=[1, 2]).json()["index"] == 2

        for client in clients:
            client.close()
        # With its one thread still at work, the server could not answer this.
        wait_until(lambda: http.post("/v1/analysis/apen", content=TEXT).status_code == 200)

        with start_endless_analysis(server):
            wait_until(lambda: "livesampen_analyses 1" in http.get("/metrics").text)
            assert server.stop() == 0
