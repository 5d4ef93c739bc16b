"""With its default `timeout`, the client leaves a server that hangs, and no other."""

import asyncio
import signal

import pytest
from websockets.asyncio.client import ClientConnection

from livesampen_service.client import AsyncClient, failover
from tests.end_to_end.relay import Relay

WELL_BEFORE_TIMEOUT = 20


@pytest.fixture(autouse=True)
def quick_suspicion(monkeypatch):
    monkeypatch.setattr(failover, "PING_SECONDS", 0.01)
    monkeypatch.setattr(failover, "SUSPECT_AFTER_SECONDS", 0.01)
    monkeypatch.setattr(failover, "PROBE_SECONDS", 0.5)


@pytest.mark.parametrize("waits_for", ["an answer", "a handshake", "a query"])
async def test_it_passes_hung_servers_for_one_that_answers(server, sensor, waits_for):
    async with (
        Relay(server) as first,
        Relay(server) as second,
        AsyncClient([first.url, second.url, server.url]) as client,
    ):
        sender = client.sender(sensor)
        if waits_for == "an answer":
            await sender.send(1)
            await sender.flush()
        first.mute = second.mute = True
        async with asyncio.timeout(WELL_BEFORE_TIMEOUT):
            if waits_for == "a query":
                assert (await client.configure(sensor))["sensor"] == sensor
            else:
                await sender.send([2, 3])
                assert (await sender.flush())["index"] == 2 + (waits_for == "an answer")


async def test_it_stays_with_a_server_whose_pongs_are_only_late(server, monkeypatch, sensor):
    async def unanswered_ping(self):
        return asyncio.Future()

    monkeypatch.setattr(ClientConnection, "ping", unanswered_ping)
    monkeypatch.setattr(failover, "PROBE_SECONDS", WELL_BEFORE_TIMEOUT)
    async with (
        Relay(server) as other,
        AsyncClient([server.url, other.url]) as client,
        client.sender(sensor),
        asyncio.timeout(WELL_BEFORE_TIMEOUT),
    ):
        while other.connections < 4:  # noqa: ASYNC110 (each is a probe)
            await asyncio.sleep(0.01)
        assert server.log.count(f"device {sensor} from") == 1


async def test_it_waits_where_no_other_server_answers(server, sensor):
    addresses = [server.url, server.url.replace("127.0.0.1", "localhost")]
    async with AsyncClient(addresses) as client, client.subscribe(sensor) as readings:
        server.signal(signal.SIGSTOP)
        try:
            await asyncio.sleep(2 * failover.PROBE_SECONDS)
            assert readings.connected
        finally:
            server.signal(signal.SIGCONT)
