"""States, alerts and pinned settings, as a real server tells them to REST and to Prometheus."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.end_to_end.peers import Device, history, metric, wait_until
from tests.end_to_end.server import SECRET

RULES = Path(__file__).parents[2] / "docker/prometheus-rules.yaml"
NAME = 'Bed "7"\n=1+1 \\'
NOISE = np.random.default_rng(0).integers(0, 4, 100).tolist()
WARD = {
    "flat": [1] * 100,
    "low": [0, 1, 2, 3] * 25,
    "ok": NOISE,
    "poor": [None] * 30 + NOISE[:70],
    "silent": [0, 1, 2, 3] * 25,
    "warming": [0, 1, 2, 3] * 5,
}


def fill_ward(http):
    """Each sensor is named for the state that it comes to."""
    for state, samples in WARD.items():
        settings = {"window": 100, "alert_below": 0.5, "name": NAME if state == "low" else None}
        settings["silent_after"] = 0.3 if state == "silent" else "1h"
        http.put(f"/v1/sensors/{state}", json=settings).raise_for_status()
        http.post(f"/v1/sensors/{state}/samples", json={"samples": samples, "time": 4e9})
    wait_until(lambda: metric(http, "sensors", state="silent"))


def states(http, **query):
    page = http.get("/v1/sensors", params=query).json()
    return {found["sensor"]: found["state"] for found in page["sensors"]}, page["next"]


def test_rest_and_metrics_agree_and_a_restart_changes_nothing(serve):
    server = serve(secret=SECRET)
    with server.http(server.token("admin")) as http:
        fill_ward(http)
        server.restart()
        assert states(http) == ({state: state for state in WARD}, None)
        assert [metric(http, "sensors", state=state) for state in WARD] == [1] * len(WARD)
        trouble = {"state": ["low", "silent"], "limit": 1}
        assert states(http, **trouble) == ({"low": "low"}, "low")
        assert states(http, **trouble, cursor="low") == ({"silent": "silent"}, None)
        assert http.get("/v1/sensors?state=fine").status_code == 422
        http.post("/v1/sensors/low/samples", json=NOISE)
        assert http.get("/v1/sensors/low").json()["state"] == "ok"
        assert [reading["alert"] for reading in history(http, "low")] == ["low", None]
        assert metric(http, "sensors", state="ok") == 2
    with server.http(server.token("read", sensors=["flat"])) as narrow:
        assert metric(narrow, "sensors") == 1


def test_the_shipped_rules_fire_on_what_the_server_reports(serve, tmp_path):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    with serve("memory").http() as http:
        fill_ward(http)
        families = list(text_string_to_metric_families(http.get("/metrics?sensor=*").text))
    series = [
        {"series": selector(sample, node), "values": f"{sample.value}x5"}
        for family in families
        for sample in family.samples
        for node in ("one", "two")
        if sample.name.startswith(("livesampen_sensor", "livesampen_ready"))
    ]
    series.append({"series": 'up{job="livesampen",instance="three"}', "values": "0x5"})
    series.append({"series": 'livesampen_ready{instance="four"}', "values": "0x5"})

    def alert(summary, severity, **labels):
        labels["severity"] = severity
        return {"exp_labels": labels, "exp_annotations": {"summary": summary}}

    expected = {
        "SampleEntropyBeyondLimit": [
            alert(f"SampEn of {NAME} is low", "critical", sensor="low", state="low", name=NAME)
        ],
        "SensorSilent": [
            alert("silent sends no samples", "warning", sensor="silent", state="silent")
        ],
        "SensorSignalUnusable": [
            alert(f"The signal of {sensor} is flat or poor", "warning", sensor=sensor)
            for sensor in ("flat", "poor")
        ],
        "LivesampenDown": [
            alert("three does not answer", "critical", job="livesampen", instance="three")
        ],
        "LivesampenCannotStore": [alert("four cannot store samples", "critical", instance="four")],
    }
    checks = [{"eval_time": "4m", "alertname": n, "exp_alerts": a} for n, a in expected.items()]
    case = {"interval": "1m", "input_series": series, "alert_rule_test": checks}
    (path := tmp_path / "test.json").write_text(
        json.dumps({"rule_files": [str(RULES)], "tests": [case]})
    )
    run = subprocess.run(["promtool", "test", "rules", path], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def selector(sample, node):
    labels = {**sample.labels, "job": "livesampen", "instance": node}
    return f"{sample.name}{{{','.join(f'{k}={json.dumps(v)}' for k, v in labels.items() if v)}}}"


def test_a_reconnect_does_not_undo_what_an_operator_has_pinned(server, http, sensor):
    Device(server, sensor, window=100, m=1).close()
    http.put(f"/v1/sensors/{sensor}", json={"window": 500, "m": 2, "pinned": ["window"]})
    with Device(server, sensor, window=100, m=1) as device:
        in_force = device.hello["settings"]
    assert (in_force["window"], in_force["m"], in_force["pinned"]) == (500, 1, ["window"])
    assert http.post(f"/v1/sensors/{sensor}/samples?window=100", json=1).json()["window"] == 500
    assert http.post(f"/v1/sensors/{sensor}/samples?pinned=m", json=1).status_code == 422
    assert http.put(f"/v1/sensors/{sensor}", json={"window": 9}).json()["settings"]["window"] == 9
