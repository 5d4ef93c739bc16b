"""The modules whose hard cases are easier to reach directly than through the page."""

import json

import numpy as np
import pytest

import livesampen
from tests.browser.actions import until


@pytest.fixture
def run(page, server):
    """Evaluate an expression, with a module of the dashboard as `module`."""
    page.goto(f"{server.url}/#/recording")

    def run(path, expression, given=None):
        body = f"const module = await import('./dashboard/{path}'); return {expression};"
        return page.evaluate(f"async (given) => {{ {body} }}", given)

    return run


def test_readings_are_placed_whatever_the_senders_clock_does(run):
    def places(*times):
        readings = [{"index": i + 1, "time": time} for i, time in enumerate(times)]
        found = run(
            "charts/timeline.js", "module.timeline(given, module.bestAxis(given))", readings
        )
        return [round(place["x"]) for place in found]

    assert places(10, 10, 12, 12, 14, 14) == [9, 10, 11, 12, 13, 14]
    assert places(10, 11, 12, 50, 50) == [10, 11, 12, 12, 49, 49, 50]
    assert places(10, 70, 130, 200) == [10, 70, 130, 200]
    for useless in ((10, 11, 5, 6), (10, 10, 10, 10), (1e300, 2e300, 3e300, 4e300)):
        assert places(*useless) == [1, 2, 3, 4]
    for speed, axis in ((1, "clock"), (100, "elapsed")):
        readings = [{"index": i, "time": i, "elapsed": speed * i} for i in range(1, 9)]
        assert run("charts/timeline.js", "module.bestAxis(given)", readings) == axis


def test_a_million_points_make_a_short_path_that_keeps_its_spike(run):
    y = "(i) => i === 654_321 ? 99 : i % 3 ? 1 : null"
    path = run("charts/geometry.js", f"module.linePath(1e6, (i) => i / 2000, {y})")
    assert "V99.0" in path
    assert len(path) < 500 * 30


@pytest.mark.parametrize("match", [{"r": 0.2}, {"tolerance": 0.5}])
def test_a_recording_has_the_gaps_that_a_live_sensor_would(run, match):
    noise = np.random.default_rng(0).integers(0, 2, 30).tolist()
    samples = [*noise, *[7] * 9, None, *[7] * 9, *[None] * 14, 1, 2, *noise]
    rolled = livesampen.rolling(np.array(samples, dtype=float), 12, **match)
    given = {name: getattr(rolled, name).tolist() for name in ("index", "a", "b")}
    given["sampen"] = [value if np.isfinite(value) else None for value in rolled.sampen.tolist()]
    windows = [given | {"parameters": {"window": 12}}, {"samples": samples}]
    places = run("views/recording/windows.js", "module.windowPlaces(...given)", windows)
    gaps = run("wording.js", "given.map(({reading}) => module.gapOf(reading)?.label)", places)

    labels = {"flat": "Flat signal", "b_zero": "No matches", "a_zero": "Too few matches"}
    readings = livesampen.SlidingSampEn(12, **match).push_steps(samples, 1)[11:]
    assert gaps == [
        "Samples missing" if r.missing == 12 else labels.get(r.status) for r in readings
    ]
    assert [place["reading"]["missing"] for place in places] == [r.missing for r in readings]
    assert {None, "Flat signal", "Samples missing", "No matches"} <= set(gaps)


def test_a_trace_stays_bounded_and_covers_its_range(run):
    indices = run(
        "api/trace.js",
        """(() => {
            const feed = { sensors: new Map(), watch: (_, w) => Object.assign(feed, w) };
            const extent = { seconds: 60, points: 50 };
            const trace = new module.Trace(feed, "a", extent, new AbortController().signal);
            for (let index = 1; index <= 100_000; index++) {
                feed.reading({ index, time: index / 500 });
            }
            return trace.readings.map(({ index }) => index);
        })()""",
    )
    assert len(indices) <= 100
    assert 70_000 <= indices[0] < 72_000
    assert indices[-1] == 100_000
    assert max(np.diff(indices)) < 2000


def test_the_sender_resends_what_was_not_acknowledged(page, run):
    """The test plays the server, to lose messages and answers at chosen moments."""
    sockets, messages = [], []

    def accept(socket):
        socket.on_message(lambda text: messages.append(json.loads(text)))
        sockets.append(socket)

    def greet(number, next_index):
        until(page, lambda: len(sockets) == number)
        sockets[-1].send(json.dumps({"type": "hello", "next": next_index}))

    def taken():
        return until(page, lambda: messages and messages.pop())

    page.route_web_socket("**/ingest*", accept)
    page.reload()
    run("api/sender.js", "(window.sender = new module.Sender('a', {min: 1}, null)).push([1, 2])")
    greet(1, 0)
    assert taken() == {"samples": [1, 2], "start": 0}
    page.evaluate("sender.push([3])")
    sockets[-1].close()
    greet(2, 2)  # stored, but the answer was lost
    assert taken() == {"samples": [1, 2, 3], "start": 0}
    sockets[-1].send(json.dumps({"type": "reading", "index": 3}))
    page.evaluate("sender.push([4])")
    assert taken() == {"samples": [4], "start": 3}
    sockets[-1].send(json.dumps({"type": "error", "code": "store_unavailable", "message": ""}))
    greet(3, 10)  # another source has written meanwhile
    assert taken() == {"samples": [4], "start": 11}
    sockets[-1].close()
    greet(4, 0)  # the server has lost the sensor
    greet(5, 0)
    assert taken() == {"samples": [4], "start": 0}
    assert ["min=1" in socket.url for socket in sockets] == [True, False, False, False, True]
