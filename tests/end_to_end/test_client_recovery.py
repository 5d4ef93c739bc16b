"""The client loses and doubles nothing when the network or the server fails."""

import asyncio
import random

import numpy as np
import psutil
import pytest

from livesampen_service.client import AsyncClient, Client, ClientError, connection
from tests.end_to_end.peers import metric, wait_until
from tests.end_to_end.relay import Relay
from tests.end_to_end.server import PATIENCE

SIGNAL = np.random.default_rng(0).normal(size=3000)
WHOLE = {"start": 0, "samples": SIGNAL.tolist()}


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(connection, "FIRST_DELAY", 0.005)
    monkeypatch.setattr(connection, "LONGEST_DELAY", 0.05)


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not await condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


def test_server_killed_in_midstream(serve):
    server = serve()
    with (
        Client(server.url) as client,
        client.sender("one", window=3000, step=100) as sender,
        client.gateway(window=3000) as gateway,
    ):
        for number, piece in enumerate(np.split(SIGNAL, 100)):
            sender.send(piece)
            gateway.send("two", piece)
            gateway.send("three", piece)
            if number % 30 == 10:
                server.kill()
            elif number % 30 == 20:
                server.start()
                wait_until(lambda: sender.connected and gateway.connected)
        sender.flush(PATIENCE)
        gateway.flush(PATIENCE)
        assert [client.window(name) for name in ("one", "two", "three")] == [WHOLE] * 3
        assert [each["index"] for each in client.history("one")] == list(range(100, 3001, 100))


async def test_connection_cut_at_any_byte(server):
    chance = random.Random(0)
    async with Relay(server) as relay, AsyncClient(relay.url) as client:
        async with (
            client.sender("cut-a", window=3000) as sender,
            client.gateway(window=3000) as hub,
        ):
            for piece in np.split(SIGNAL, 60):
                relay.budget = chance.randrange(1, 3500)
                await sender.send(piece)
                await hub.send("cut-b", piece)
                await asyncio.gather(sender.flush(), hub.flush())
        relay.cut()
        assert await client.window("cut-a") == await client.window("cut-b") == WHOLE
    assert relay.connections > 20


async def test_lost_acknowledgement_doubles_nothing(server, http, sensor):
    async def is_stored():
        return (await direct.reading(sensor))["index"] == 100

    async with Relay(server) as relay, AsyncClient(server.url) as direct:
        async with AsyncClient(relay.url).sender(sensor, window=3000) as sender:
            relay.mute = True
            await sender.send(SIGNAL[:100])
            await until(is_stored)
            await sender.send(SIGNAL[100:])
            assert sender.pending == 3000
            relay.cut()
        assert await direct.window(sensor) == WHOLE


async def test_silent_server_is_noticed_by_pings(server, sensor):
    async with Relay(server) as relay:
        client = AsyncClient(relay.url, timeout=0.3, wait_for_server=True)
        async with client.sender(sensor) as sender:
            relay.mute, before = True, relay.connections
            await sender.send([1, 2, 3])
            await asyncio.to_thread(wait_until, lambda: relay.connections > before)
            relay.mute = False
    assert sender.reading["index"] == 3


def test_full_queue_makes_send_wait_and_takes_all_or_nothing(serve):
    server = serve()
    with Client(server.url) as client, client.sender("a", max_pending=10) as sender:
        server.kill()
        sender.send(SIGNAL[:8])
        with pytest.raises(TimeoutError):
            sender.send([0, 0, 0], timeout=0.05)
        assert sender.pending == 8
        server.start()
        sender.send(SIGNAL[8:30], timeout=PATIENCE)  # larger than the bound, so it goes alone
        sender.flush()
        assert client.window("a")["samples"] == SIGNAL[:30].tolist()


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="limits another process's files")
def test_store_that_fails_for_a_while(serve):
    server = serve()
    process = psutil.Process(server.process.pid)
    plenty = process.rlimit(psutil.RLIMIT_FSIZE)
    with Client(server.url) as client, client.gateway(window=3000) as gateway:
        gateway.add("a")
        impatient = Client(server.url, patience=0.05).sender("b")
        process.rlimit(psutil.RLIMIT_FSIZE, (0, plenty[1]))
        gateway.send("a", SIGNAL)
        with pytest.raises(ClientError, match="gave up") as raised, impatient:
            impatient.send(1)
        assert (raised.value.code, gateway.pending) == ("store_unavailable", 3000)
        process.rlimit(psutil.RLIMIT_FSIZE, plenty)
        gateway.flush(PATIENCE)
        assert client.window("a") == WHOLE


def test_samples_that_the_server_forgot_count_as_missing(serve, caplog):
    server = serve("memory")
    with Client(server.url) as client, client.sender("a", window=10) as sender:
        sender.send([1, 2, 3])
        sender.flush()
        server.restart()
        sender.send([4, 5])
        assert sender.flush(PATIENCE)["window"] == 10
        assert client.window("a")["samples"] == [None, None, None, 4, 5]
    assert "has lost 3 samples of a" in caplog.text


@pytest.mark.parametrize(
    "limit",
    [
        {"max_message_size": 20_000},
        {"max_message_size": 2000},  # so far over that the server closes the socket
        {"max_readings_per_message": 5},
        {"max_samples_per_second": 1300},
    ],
    ids=str,
)
def test_sender_keeps_to_the_servers_limits(serve, limit):
    server = serve("memory", **limit)
    with Client(server.url) as client, server.http() as http:
        with (
            client.sender("a", window=3000, step=100) as sender,
            client.gateway(window=3000, step=100) as hub,
        ):
            sender.send(SIGNAL)
            hub.send("b", SIGNAL)
        assert client.window("a") == client.window("b") == WHOLE
        assert metric(http, "errors_total")


def test_subscription_goes_on_after_a_restart_without_repeating(serve):
    server = serve()
    with Client(server.url) as client, client.subscribe() as live, client.sender("a") as sender:
        sender.send([1, 2])
        assert live.get(PATIENCE)["index"] == 2
        server.kill()
        wait_until(lambda: not live.connected)
        server.start()
        wait_until(lambda: live.connected)
        sender.send(3)
        assert live.get(PATIENCE)["index"] == 3


def test_absent_server(serve):
    server, spare = serve("memory"), serve("memory")
    sender = Client(server.url, patience=0.1).sender("a")
    server.kill()
    with pytest.raises(ClientError, match=r"gave up after 0\.1 s"), sender:
        sender.send([1, 2])
    with Client(server.url) as client:
        for call in (client.sender, client.subscribe, client.reading):
            with pytest.raises(ClientError, match=f"cannot reach {server.url}") as raised:
                call("a")
            assert raised.value.code == "unreachable"
    for call in (Client.sensors, lambda client: client.sender("a").pending):
        with Client([server.url, spare.url]) as client:
            assert not call(client)


async def test_client_can_wait_for_the_server_to_start(serve):
    server = serve("memory")
    server.kill()
    async with AsyncClient(server.url, wait_for_server=True) as client:
        sender = client.sender("a")
        await sender.send([1, 2])
        await asyncio.to_thread(server.start)
        assert (await sender.flush())["index"] == 2
