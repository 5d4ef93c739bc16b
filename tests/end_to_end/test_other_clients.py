"""What clients other than ours send, byte for byte where it matters."""

import json
import socket
import urllib.error
import urllib.request
from http.client import HTTPResponse

import pytest
from websockets.frames import Frame, Opcode

from tests.end_to_end.peers import UPGRADE, Device, Peer, metric
from tests.end_to_end.server import PATIENCE, SECRET

ARDUINO_LIBRARIES = {
    "Links2004": {"Origin": "file://", "Sec-WebSocket-Protocol": "arduino"},
    "gilmaimon": {"Origin": "https://github.com/gilmaimon/TinyWebsockets"},
}
H2C = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\n"


def arduino(server, library, **query):
    headers = dict(ARDUINO_LIBRARIES[library])
    offered = headers.pop("Sec-WebSocket-Protocol", None)
    peer = Peer(server, "/v1/sensors/board/ingest", headers=headers, subprotocol=offered, **query)
    assert peer.socket.subprotocol == offered
    return peer


def test_a_token_lets_an_arduino_in_whatever_its_origin(serve):
    server = serve("memory", secret=SECRET)
    for library in ARDUINO_LIBRARIES:
        with arduino(server, library, token=server.token("ingest")) as board:
            assert board.receive()["type"] == "hello"
        assert arduino(server, library).ending() == ("unauthorized", 4401)


@pytest.mark.parametrize("library", ARDUINO_LIBRARIES)
def test_without_a_secret_the_refusal_names_the_setting_that_works(server, serve, library):
    with arduino(server, library) as board:
        message = board.receive()["message"]
    origin = ARDUINO_LIBRARIES[library]["Origin"]
    assert f"LIVESAMPEN_ALLOWED_ORIGINS={origin}" in message
    with arduino(serve("memory", allowed_origins=origin), library) as board:
        assert board.receive()["type"] == "hello"


@pytest.mark.parametrize("piece", [1, 10**6])
@pytest.mark.parametrize(
    "rest",
    [
        b"Content-Length: 7\r\n\r\n[1,2,3]",
        b"Transfer-Encoding: chunked\r\n\r\n3\r\n[1,\r\n4\r\n2,3]\r\n0\r\n\r\n",
    ],
    ids=["sized", "chunked"],
)
def test_an_offer_of_http2_is_ignored(server, sensor, rest, piece):
    request = f"POST /v1/sensors/{sensor}/samples HTTP/1.1\r\nHost: localhost\r\n".encode()
    request += H2C + rest
    with socket.create_connection(("127.0.0.1", server.port), PATIENCE) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for index in (3, 6):
            for start in range(0, len(request), piece):
                link.sendall(request[start : start + piece])
            response = HTTPResponse(link)
            response.begin()
            assert json.loads(response.read()).get("index") == index
    assert "upgrade" not in server.log


@pytest.mark.parametrize(
    ("fault", "code", "close_code"),
    [
        (Frame(Opcode.BINARY, bytes(2**23)).serialize(mask=True), "too_large", 1009),
        (b"\x81\x01x" + bytes(2**23), "bad_message", 1002),
    ],
    ids=["far too large", "bad frame"],
)
def test_a_faulty_frame_gets_the_earlier_answers_and_a_clean_close(
    server, http, sensor, fault, code, close_code
):
    counted = metric(http, "errors_total", code=code)
    with Device(server, sensor) as device:
        sound = Frame(Opcode.TEXT, b"[1,2]").serialize(mask=True)
        with device.socket.protocol_mutex:  # as its own `send` does, it reads nothing meanwhile
            device.socket.socket.sendall(sound + fault)
        assert device.receive()["index"] == 2
        assert device.ending() == (None, close_code)
    assert metric(http, "errors_total", code=code) == counted + 1


def test_input_after_the_close_is_discarded_for_a_bounded_time(serve):
    server = serve("memory", constants={"web.connections.wire.LINGER_SECONDS": 0.1})
    with socket.create_connection(("127.0.0.1", server.port), PATIENCE) as link:
        link.sendall(UPGRADE)
        assert b" 101 " in link.recv(4096)
        link.sendall(b"\x82\xff" + b"\x7f" * 12)
        with pytest.raises(ConnectionError):
            for _ in range(2**14):
                link.sendall(bytes(2**20))


def test_a_refused_body_is_read_to_its_end_though_the_client_asks_to_close(serve):
    url = serve("memory", max_body_size="1KiB").url + "/v1/sensors/a/samples"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError) as refused:
        direct.open(url, bytes(2**23), PATIENCE)
    assert json.load(refused.value)["code"] == "too_large"


def test_text_that_is_not_utf8_is_a_bad_message_and_the_socket_stays(server, sensor):
    with Device(server, sensor) as device:
        device.socket.send(b'{"samples":[1],"\xff":0}', text=True)
        assert device.receive()["code"] == "bad_message"
        assert device.ask([1])["index"] == 1
