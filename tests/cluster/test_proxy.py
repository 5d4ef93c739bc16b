"""The shipped configuration of HAProxy, before two nodes."""

import contextlib
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import httpx
import pytest
from websockets.exceptions import ConnectionClosed

from tests.end_to_end.peers import Device, wait_until
from tests.nats_servers import NatsServer, free_port

CONFIGURATION = Path(__file__).parents[2] / "docker" / "haproxy.cfg"

pytestmark = pytest.mark.skipif(not shutil.which("haproxy"), reason="needs haproxy")


class Proxy:
    def __init__(self, nodes, folder):
        self.port, self._log = free_port(), folder / "haproxy.log"
        self._variables = {f"NODE{k}": f"127.0.0.1:{node.port}" for k, node in enumerate(nodes, 1)}
        self._variables["BIND"] = f"127.0.0.1:{self.port}"

    def __enter__(self):
        with self._log.open("wb") as log:
            command, variables = ["haproxy", "-f", CONFIGURATION], os.environ | self._variables
            self._process = subprocess.Popen(command, env=variables, stdout=log, stderr=log)
        wait_until(lambda: self.status("/healthz") == 200)
        return self

    def __exit__(self, *exception):
        self._process.kill()
        self._process.wait()

    def has_logged(self, text):
        return text in self._log.read_text()

    def status(self, path):
        with contextlib.suppress(httpx.ConnectError):
            return httpx.get(f"http://127.0.0.1:{self.port}{path}", trust_env=False).status_code


def test_a_shared_outage_takes_no_node_out_and_a_hung_node_goes(start_node, tmp_path):
    """Each node has a NATS server of its own here, so that one can be cut off alone."""
    with NatsServer() as first, NatsServer() as second:
        nodes = start_node(first.url), start_node(second.url)
        with Proxy(nodes, tmp_path) as proxy:
            devices = {sensor: Device(proxy, sensor) for sensor in "ab"}
            devices = [devices["a" if "device a " in node.log else "b"] for node in nodes]
            assert devices[0] is not devices[1]

            first.kill()
            wait_until(lambda: proxy.has_logged("ready/node1 is stopping"))
            assert [proxy.status("/v1/sensors") for _ in range(4)] == [200] * 4
            second.kill()
            wait_until(lambda: proxy.has_logged("ready/node2 is stopping"))
            assert (proxy.status("/"), proxy.status("/readyz")) == (200, 503)
            for device in devices:
                assert device.ask([1])["code"] == "store_unavailable"

            nodes[0].signal(signal.SIGSTOP)
            hung_at = time.monotonic()
            second.start()
            with pytest.raises(ConnectionClosed):
                devices[0].receive()
            assert time.monotonic() - hung_at < 15
            wait_until(lambda: proxy.status("/readyz") == 200)
            assert devices[1].ask([1])["index"] == 1
