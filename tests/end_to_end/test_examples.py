"""The examples run against a real server."""

import asyncio
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import bleak
import pytest
from bleak.exc import BleakError

from tests.end_to_end.server import PATIENCE

EXAMPLES = Path(__file__).parents[2] / "examples"
HEART_RATE = bleak.uuids.normalize_uuid_16(0x180D)


def test_device_outlasts_a_restart(serve):
    server = serve()
    command = [sys.executable, EXAMPLES / "device.py", server.ws_url, "12"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as device:
        assert device.stdout.readline().startswith("1 warming")
        server.restart()
        assert device.wait(PATIENCE) == 0
    with server.http() as http:
        reading = http.get("/v1/sensors/example-device/sampen").json()
    assert (reading["index"], reading["missing"], reading["window"]) == (12, 0, 100)


class Finished(Exception):
    pass


def simulate_strap(monkeypatch, sessions):
    """Replace the radio. Each session is a list of packets, or an error when connecting."""

    async def find(is_wanted):
        if not sessions:
            raise Finished
        nearby = [("lamp", []), ("strap", [HEART_RATE]), ("other strap", [HEART_RATE])]
        for name, services in nearby if len(sessions) == 3 else reversed(nearby):
            device = SimpleNamespace(name=name, address=name)
            if is_wanted(device, SimpleNamespace(service_uuids=services)):
                return device
        return None

    class Link:
        def __init__(self, device, disconnected_callback):
            assert device.name == "strap"
            self.disconnected, self.packets = disconnected_callback, sessions.pop(0)

        async def __aenter__(self):
            if isinstance(self.packets, Exception):
                raise self.packets
            return self

        async def __aexit__(self, *exception):
            return None

        async def start_notify(self, characteristic, callback):
            assert characteristic == bleak.uuids.normalize_uuid_16(0x2A37)
            for packet in self.packets:
                callback(None, bytearray.fromhex(packet))
            self.disconnected(self)

    monkeypatch.setattr(bleak.BleakScanner, "find_device_by_filter", find)
    monkeypatch.setattr(bleak, "BleakClient", Link)


def test_bluetooth_strap(server, http, monkeypatch):
    first = ["10 3e b1 03", "00 3e", "19 3e 00 05 00 00 04 00 03", "14 3e 00 04", "16 3e 00 00", ""]
    simulate_strap(monkeypatch, [first, BleakError("out of range"), ["16 3e 00 02"] * 20])
    main = runpy.run_path(str(EXAMPLES / "bluetooth_strap.py"))["main"]
    with pytest.raises(Finished):
        asyncio.run(main(server.url))
    intervals = http.get("/v1/sensors/strap/window").json()["rr"]
    assert intervals[:8] == [922.8515625, 1000, 750, None, 0, None, None, 500]
