"""A real ECG through a real server, which is killed on the way."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import livesampen
from livesampen import heart
from tests.end_to_end.peers import Device, bare
from tests.end_to_end.server import ALWAYS_IN_BATCHES

RATE = 360


def test_after_kills_and_resends_the_window_holds_the_librarys_intervals(serve, recording):
    ecg, server = recording("ecg_mitdb100")[: 400 * RATE], serve(constants=ALWAYS_IN_BATCHES)
    size, readings = 20 * RATE + 7, []
    for first in range(0, len(ecg), 7 * size):
        with Device(server, "bed", signal="ecg", rate=RATE) as device:
            for start in range(max(first - size, 0), min(first + 7 * size, len(ecg)), size):
                answer = device.ask(
                    {"samples": ecg[start : start + size], "start": start, "time": 1}
                )
                readings += [] if answer["duplicates"] else [bare(answer)]
        server.restart()
    with Device(server, "unbroken", signal="ecg", rate=RATE) as device:
        for start, reading in zip(range(0, len(ecg), size), readings, strict=True):
            answer = device.ask({"samples": ecg[start : start + size], "time": 1})
            assert bare(answer) == reading | {"sensor": "unbroken"}
    with server.http() as http:
        window = http.get("/v1/sensors/bed/window").json()
        analysis = http.get("/v1/sensors/bed/analysis/apen").json()
    whole, last = heart.intervals(ecg, RATE), readings[-1]
    held = slice(np.searchsorted(whole.time, last["elapsed"] - 300), window["start"] + last["n"])
    assert held.stop > len(whole) - 8
    for name, expected in (("samples", whole.nn), ("rr", whole.rr), ("time", whole.time)):
        assert_array_equal(np.array(window[name], dtype=float), expected[held])
    assert (last["status"], last["index"], last["elapsed"]) == ("ok", len(ecg), len(ecg) / RATE)
    assert last["sampen"] == pytest.approx(livesampen.sample_entropy(whole.nn[held]))
    assert analysis["apen"] == pytest.approx(livesampen.approximate_entropy(whole.nn[held]))
    assert 70 < last["heart_rate"] < 80
    assert 0.95 < last["coverage"] < 1
