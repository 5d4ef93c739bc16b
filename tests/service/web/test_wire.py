"""The short cut for frames, against the general parser and serialiser."""

import asyncio
import random
from unittest import mock

import pytest
import uvicorn
from uvicorn.server import ServerState
from websockets.frames import Frame, Opcode

from livesampen_service.config import Config
from livesampen_service.web.connections.wire import Wire
from tests.end_to_end.peers import UPGRADE

SIZES = (0, 1, 125, 126, 127, 65_535, 65_536)


@pytest.fixture
async def wire():
    accepted = asyncio.Event()

    async def app(scope, receive, send):
        await receive()
        await send({"type": "websocket.accept"})
        accepted.set()
        await asyncio.Event().wait()

    state, transport = ServerState(), mock.Mock(get_extra_info={}.get)
    transport.is_closing = lambda: transport.close.called or transport.abort.called
    transport.get_write_buffer_size.return_value = 0
    options = uvicorn.Config(app, log_config=None, ws_max_size=100_000)
    wire = type("Limited", (Wire,), {"limits": Config()})(options, state, {})
    wire.connection_made(transport)
    wire.data_received(UPGRADE)
    await accepted.wait()
    yield wire
    wire.connection_lost(None)
    for task in state.tasks:
        task.cancel()


def frame(opcode, data=b"", fin=True):
    return Frame(opcode, data, fin).serialize(mask=True)


async def everything(wire):
    messages = []
    while message := await wire.next_message():
        messages.append(message)
    return messages


@pytest.mark.parametrize("longest_read", [3, 200, 10**6])
async def test_messages_are_the_same_however_they_are_framed_and_read(wire, longest_read):
    chance, sent, stream = random.Random(longest_read), [], b""
    for size in (SIZES[:5] if longest_read == 3 else SIZES) * 4:
        data, opcode = chance.randbytes(size), chance.choice([Opcode.TEXT, Opcode.BINARY])
        sent.append((data, opcode is Opcode.TEXT))
        if chance.random() < 0.6:
            stream += frame(opcode, data)
        else:
            stream += frame(opcode, data[:9], False) + frame(Opcode.PING)
            stream += frame(Opcode.CONT, data[9:])
    stream += frame(Opcode.CLOSE) + frame(Opcode.TEXT, b"too late")
    while stream:
        cut = chance.randint(1, longest_read)
        wire.data_received(stream[:cut])
        stream = stream[cut:]
    assert await everything(wire) == sent


@pytest.mark.parametrize(
    ("faulty", "code"),
    [
        (b"\x81\x01x", 1002),
        (b"\xc1" + frame(Opcode.TEXT, b"x")[1:], 1002),
        (frame(Opcode.TEXT, b"x", False) + frame(Opcode.TEXT, b"y"), 1002),
        (frame(Opcode.BINARY, bytes(100_001)), 1009),
        (b"\x82\xff" + b"\x7f" * 12, 1009),
    ],
    ids=["unmasked", "reserved bit", "interleaved", "too large", "endless"],
)
async def test_a_faulty_frame_ends_the_connection_after_what_came_before(wire, faulty, code):
    wire.data_received(frame(Opcode.TEXT, b"1") + faulty + frame(Opcode.TEXT, b"2"))
    assert await everything(wire) == [(b"1", True)]
    assert (await wire.receive())["code"] == code


async def test_texts_are_framed_as_the_library_would(wire):
    texts = [b"x" * size for size in SIZES]
    wire.send_texts(texts)
    expected = b"".join(Frame(Opcode.TEXT, text).serialize(mask=False) for text in texts)
    wire.transport.write.assert_called_with(expected)


@pytest.mark.parametrize(
    ("then", "last"),
    [
        (lambda wire: None, b""),
        (lambda wire: wire.send_texts([b"3"]), b"\x81\x013"),
        (Wire.shutdown, b"\x88\x02\x03\xf4"),
    ],
    ids=["nothing", "a text", "a shutdown"],
)
async def test_texts_sent_soon_leave_once_and_before_what_follows(wire, then, last):
    wire.transport.write.reset_mock()
    wire.send_soon(b"1")
    wire.send_soon(b"2")
    then(wire)
    await asyncio.sleep(0)
    written = b"".join(call.args[0] for call in wire.transport.write.call_args_list)
    assert written == b"\x81\x011\x81\x012" + last


async def test_no_text_follows_the_close(wire):
    wire.send_soon(b"1")
    wire.data_received(frame(Opcode.CLOSE))
    await asyncio.sleep(0)
    assert wire.transport.write.call_args.args[0].startswith(b"\x88")


async def test_the_socket_is_not_read_while_messages_wait(wire):
    wire.data_received(frame(Opcode.TEXT, b"1"))
    wire.transport.pause_reading.assert_called_once()
    await wire.next_message()
    waiting = asyncio.create_task(wire.next_message())
    await asyncio.sleep(0)
    wire.transport.resume_reading.assert_called_once()
    wire.data_received(frame(Opcode.TEXT, b"2"))
    assert await waiting == (b"2", True)
    wire.transport.pause_reading.assert_called_once()


@pytest.mark.parametrize("longest_read", [7, 10**6])
async def test_messages_taken_at_once_keep_their_place_among_the_others(wire, longest_read):
    chance, sent, got, at_once = random.Random(longest_read), [], [], []

    def take(*message):
        if is_taken := chance.random() < 0.7:
            got.append(message)
            at_once.append(len(message[0]))
        return is_taken

    async def read():
        while message := await wire.next_message():
            got.append(message)

    wire.take_at_once, reader = take, asyncio.create_task(read())
    for size in [0, 1, 125, 126, 4088, 4089] * 30:
        # The payload is itself a frame, which must not be mistaken for one.
        data = (frame(Opcode.TEXT, b"1") * 600)[:size]
        opcode = chance.choice([Opcode.TEXT, Opcode.BINARY])
        sent.append((data, opcode is Opcode.TEXT))
        whole, halves = [frame(opcode, data)], [frame(opcode, data, False), frame(Opcode.CONT)]
        for piece in chance.choice([whole, whole, halves]):
            for start in range(0, len(piece), longest_read):
                wire.data_received(piece[start : start + longest_read])
        if chance.random() < 0.7:
            await asyncio.sleep(0)
    wire.data_received(frame(Opcode.CLOSE))
    wire.data_received(frame(Opcode.TEXT, b"!"))
    await reader
    assert got == sent
    assert set(at_once) == ({0, 1} if longest_read == 7 else {0, 1, 125, 126, 4088})


@pytest.mark.parametrize(
    "reads",
    [
        [b"\x81\x05hello"],
        [b"\xc1" + frame(Opcode.TEXT, b"x")[1:]],
        [frame(Opcode.TEXT, b"x", False), frame(Opcode.TEXT, b"y")],
    ],
    ids=["unmasked", "reserved bit", "interleaved"],
)
async def test_a_faulty_frame_is_not_taken_at_once(wire, reads):
    wire.take_at_once, reader = mock.Mock(), asyncio.create_task(everything(wire))
    for data in reads:
        await asyncio.sleep(0)
        wire.data_received(data)
    assert (await reader, (await wire.receive())["code"]) == ([], 1002)
    wire.take_at_once.assert_not_called()
