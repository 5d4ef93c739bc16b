"""Getting data out: ranges of history, the settings behind it, and exports."""

import asyncio
import csv
import io
from datetime import UTC, datetime
from itertools import pairwise
from typing import get_args

import pytest
from typer.testing import CliRunner

from livesampen import signals
from livesampen_service.client import Client
from livesampen_service.commands import app
from livesampen_service.protocol.settings import Measure
from tests.end_to_end.peers import history
from tests.end_to_end.relay import Relay
from tests.end_to_end.server import ForkedServer

SIGNAL = signals.mix(1200, 0.5, seed=2).tolist()
NOON = datetime(2026, 3, 1, 12, tzinfo=UTC).timestamp()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its turns and searches are short, so that little data crosses their edges."""
    constants = {
        "web.tables._ROWS_PER_TURN": 70,
        "web.tables._SENSORS_PER_TURN": 2,
        "web.history._SEARCHED_PER_TURN": 20,
        "web.history.MAX_SEARCHED": 60,
    }
    with ForkedServer(tmp_path_factory.mktemp("store") / "a.db", constants=constants) as server:
        yield server
        assert "Traceback" not in server.log


def send(http, sensor, samples, time=NOON, **settings):
    message = {"samples": samples, "time": time}
    http.post(f"/v1/sensors/{sensor}/samples", params=settings, json=message).raise_for_status()


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def export(server, *arguments, url=None):
    arguments = ["export", *map(str, arguments), "--url", url or server.url]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.parametrize(
    "noon",
    [
        *("2026-03-01T12:00:00Z", "2026-03-01t12:00z", "2026-03-01%2012:00", "20260301T120000"),
        *("2026-03-01T13:00:00%2B01:00", "2026-03-01T13:00:00.0+01:00", "2026-03-01T07:00-0500"),
        NOON,
    ],
)
def test_since_and_until_take_iso_8601(http, sensor, noon):
    for time in (NOON - 0.001, NOON):
        send(http, sensor, [1], time)
    for bound, index in (("since", 2), ("until", 1)):
        page = http.get(f"/v1/sensors/{sensor}/history?{bound}={noon}").json()
        assert [reading["index"] for reading in page["readings"]] == [index]


def test_readings_that_share_a_time_are_enlarged_by_index(http, sensor):
    send(http, sensor, SIGNAL, step=1, window=20)
    readings = history(http, sensor)
    assert history(http, sensor, after=100, last=350, limit=99) == readings[100:350]
    assert history(http, sensor, after=100, last=301, points=3) == readings[100:301:100]


def test_history_tells_which_settings_gave_each_reading(http, sensor):
    tolerances = [0.1, 0.2, 0.3, 0.1]
    for tolerance in tolerances:
        send(http, sensor, SIGNAL[:50], step=1, tolerance=tolerance)
    path = f"/v1/sensors/{sensor}/history"
    for query, given in (({}, tolerances), ({"after": 50, "limit": 51}, [0.2, 0.3])):
        page = http.get(path, params={"settings": True, **query}).json()
        assert [period["settings"]["tolerance"] for period in page["settings"]] == given
        for reading in page["readings"]:
            (period,) = (p for p in page["settings"] if p["after"] < reading["index"] <= p["last"])
            assert period["settings"]["tolerance"] == reading["tolerance"]
    send(http, sensor, [1], delay=2)
    table = rows(http.get(path, params={"settings": True, "format": "csv"}).text)
    assert [(row["delay"], row["strict"]) for row in table[-2:]] == [("1", "false"), ("2", "false")]


def test_the_basic_columns_stay_and_all_is_an_option(http, sensor):
    send(http, sensor, SIGNAL[:50], NOON + 0.25, measures="orders,apen")
    send(http, sensor, [1], 1e300)
    path = f"/v1/sensors/{sensor}/history?format=csv"
    assert http.get(path).text.splitlines()[0] == (
        "sensor,time,index,n,missing,window,m,tolerance,a,b,sampen,status,orders,apen,qse,cosen,mse"
    )
    full = http.get(f"{path}&columns=all").text
    assert [row["time_utc"] for row in rows(full)] == ["2026-03-01 12:00:00.250", ""]
    assert full == http.get(f"/v1/export?sensor={sensor}").text


def test_export_gives_every_reading_of_the_chosen_sensors_in_order(server, http, tmp_path):
    names = [f"study-{k}" for k in range(5)]
    for name in ["other", *reversed(names)]:
        for time in (NOON - 60, NOON, NOON + 60):
            send(http, name, SIGNAL[:140], time, step=1)
    result = export(server, "study-*", "--since", "2026-03-01T12:00", "--until", NOON + 1)
    readings = [reading for name in names for reading in history(http, name)[140:280]]
    for row, reading in zip(rows(result.stdout), readings, strict=True):
        assert {name: row[name] for name in reading} == {
            name: "" if value is None else str(value) for name, value in reading.items()
        }
    with Client(server.url) as client:
        noon = datetime.fromtimestamp(NOON)
        assert b"".join(client.export("study-*", since=noon, until=NOON + 1)) == result.stdout_bytes
    export(server, "study-1", "other", "--settings", "-o", tmp_path / "out.csv")
    table = rows((tmp_path / "out.csv").read_text())
    assert [(row["sensor"], row["step"]) for row in table[::420]] == [
        ("other", "1"),
        ("study-1", "1"),
    ]


def test_export_goes_back_by_a_length_of_time(server, http, sensor):
    send(http, sensor, [1], datetime.now().timestamp() - 7200)
    assert len(rows(export(server, sensor, "--since", "3h").stdout)) == 1
    assert "no reading matches" in export(server, sensor, "--since", "1h").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["mistyped"], "mistyped"),
        (["--since", "1.3.2026"], "neither Unix seconds nor like"),
        (["--until", "yesterday"], "neither Unix seconds nor like"),
        (["-o", "no/such/folder.csv"], "cannot write"),
    ],
)
def test_a_refused_export_names_the_cause(server, arguments, cause):
    result = export(server, *arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr


async def test_an_export_that_breaks_off_leaves_the_earlier_file(server, http, sensor, tmp_path):
    send(http, sensor, SIGNAL, step=1)
    (output := tmp_path / "out.csv").write_text("earlier")
    async with Relay(server) as relay:
        relay.budget = 50_000
        result = await asyncio.to_thread(export, server, sensor, "-o", output, url=relay.url)
    assert (result.exit_code, output.read_text()) == (1, "earlier")
    assert "broke off" in result.stderr
    assert list(tmp_path.iterdir()) == [output]


def test_labels_are_those_of_the_time_and_stay_text(http, sensor):
    send(http, sensor, [1])
    send(http, sensor, [2], name='=1+1, "A"', unit="-µV")
    send(http, sensor, [3], name="Bed 7")
    table = rows(http.get(f"/v1/export?sensor={sensor}").text)
    assert [row["name"] for row in table] == ["Bed 7", '\'=1+1, "A"', "Bed 7"]
    assert {row["unit"] for row in table} == {"'-µV"}


def test_an_export_has_every_field_of_a_reading(http, sensor):
    measures = ",".join(get_args(Measure))
    intervals = [800 + 20 * value for value in SIGNAL[:100]]
    send(http, sensor, intervals, signal="rr", measures=measures, alert_below=1)
    (row,) = rows(http.get(f"/v1/export?sensor={sensor}").text)
    (reading,) = history(http, sensor)
    assert {name for name in reading if row[name]} == {k for k in reading if reading[k] is not None}


@pytest.mark.parametrize("limit", [1, 1000])
def test_the_starts_and_ends_of_alerts_are_found_across_pages(server, http, sensor, limit):
    regular = [0, 1] * 100
    send(http, sensor, (SIGNAL[:200] + regular) * 2, step=1, window=60, m=1, alert_below=0.3)
    readings = history(http, sensor)
    changes = [now for old, now in pairwise(readings) if now["alert"] != old["alert"]]
    assert [reading["alert"] for reading in changes[:3]] == ["low", None, "low"]
    assert history(http, sensor, alerts=True, limit=limit) == changes
    within = changes[0]["index"] + 5
    assert history(http, sensor, alerts=True, after=within) == [readings[within], *changes[1:]]
    with Client(server.url) as client:
        assert list(client.history(sensor, alerts=True)) == changes
