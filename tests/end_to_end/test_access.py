"""Who may do what, on every route and socket that the application has."""

import contextlib
import re
import time

import jwt
import pytest
from fastapi.routing import iter_route_contexts
from starlette.routing import Mount, WebSocketRoute
from websockets.exceptions import ConnectionClosed

from livesampen_service.config import Config
from livesampen_service.web.app import create_app
from livesampen_service.web.context import Service
from tests.end_to_end.peers import Device, Peer, subscriber
from tests.end_to_end.server import SECRET, ForkedServer

# A route that is added must be entered here, or the first test fails.
OPEN = re.compile(r"GET /(|healthz|readyz|openapi\.json|docs.*|static.*|dashboard.*)|WS /\{path}")
SCOPES = {
    "WS /v1/sensors/{id}/ingest": {"ingest"},
    "WS /v1/ingest": {"ingest"},
    "WS /v1/stream": {"read"},
    "GET /v1/sensors": {"read"},
    "GET /v1/sensors/{id}": {"read"},
    "PUT /v1/sensors/{id}": set(),
    "DELETE /v1/sensors/{id}": set(),
    "POST /v1/sensors/{id}/samples": {"ingest"},
    "GET /v1/sensors/{id}/sampen": {"read"},
    "GET /v1/sensors/{id}/window": {"read"},
    "GET /v1/sensors/{id}/history": {"read"},
    "GET /v1/sensors/{id}/analysis/{measure}": {"read"},
    "GET /v1/export": {"read"},
    "POST /v1/export": {"read"},
    "GET /v1/analysis": {"read"},
    "POST /v1/analysis/{measure}": {"read"},
    "POST /v1/recordings": {"read"},
    "GET /metrics": {"read"},
}


@pytest.fixture(scope="module")
def server():
    with ForkedServer(secret=SECRET, log_level="debug") as server:
        yield server
        assert "Traceback" not in server.log
        assert "eyJ" not in server.log, "a token has reached the log"


@pytest.fixture
def admin(server):
    with server.http(server.token("admin")) as http:
        for sensor in ("ward3-a", "ward4-a"):
            http.post(f"/v1/sensors/{sensor}/samples", json=[1, 2, 3] * 100).raise_for_status()
        yield http


def routes():
    for route in iter_route_contexts(create_app(Service.build(Config(store="memory"))).routes):
        if isinstance(route.original_route, WebSocketRoute):
            yield f"WS {route.original_route.path_format}"
        elif isinstance(route.original_route, Mount):
            yield f"GET {route.path}"
        else:
            yield from (f"{method} {route.path_format}" for method in route.methods - {"HEAD"})


def refusal(server, route, token, sensor="ward3-a", headers=None):
    """The code with which access is refused, or None if the route is reached."""
    method, path = route.format(id=sensor, measure="sampen").split()
    if method == "WS":
        with Peer(server, path, headers=headers, **({"token": token} if token else {})) as peer:
            with contextlib.suppress(ConnectionClosed):  # its reason is still to be read
                peer.send({"sensor": sensor})
            answer = peer.receive()
        status = None
    else:
        with server.http(token) as http:
            body = {"data": {"token": token}} if route == "POST /v1/export" else {"json": {}}
            response = http.request(method, path, headers=headers, **body)
        answer, status = response.json() if response.is_error else {}, response.status_code
    code = answer.get("code") if answer.get("code") in ("unauthorized", "forbidden") else None
    assert status is None or code == {401: "unauthorized", 403: "forbidden"}.get(status)
    return code


def test_the_table_holds_every_route_that_is_not_open_to_all():
    assert {route for route in routes() if not OPEN.fullmatch(route)} == set(SCOPES)


@pytest.mark.parametrize("route", SCOPES)
def test_scope_against_route(server, admin, route):
    allowed = SCOPES[route] | {"admin"}
    for scope in ("ingest", "read", "admin"):
        expected = None if scope in allowed else "forbidden"
        assert refusal(server, route, server.token(scope)) == expected
        narrow = server.token(scope, sensors=["ward3-*"])
        assert refusal(server, route, narrow) == expected
        if "{id}" in route or route == "WS /v1/ingest":
            assert refusal(server, route, narrow, "ward4-a") == "forbidden"
            assert refusal(server, route, narrow, "ward4-unknown") == "forbidden"
    assert admin.get("/v1/sensors/ward4-a").status_code == 200
    assert admin.get("/v1/sensors/ward4-unknown").status_code == 404


@pytest.mark.parametrize("route", SCOPES)
def test_the_token_alone_decides_whatever_the_origin(server, route):
    claims = {"aud": "livesampen", "scope": "admin", "exp": time.time() + 999}
    foreign = {"Origin": "https://elsewhere.example"}
    for token in (
        None,
        server.token("admin", lifetime=-5),
        jwt.encode(claims, SECRET[::-1]),
        jwt.encode(claims, None, "none"),
    ):
        assert refusal(server, route, token) == "unauthorized"
        assert refusal(server, route, token, headers=foreign) == "unauthorized"
    assert refusal(server, route, server.token("admin"), headers=foreign) is None


def test_open_routes_need_no_token(server):
    with server.http() as http:
        for path in ("/healthz", "/readyz", "/docs", "/openapi.json"):
            assert http.get(path).status_code == 200
        assert http.get("/v1/sensors").headers["www-authenticate"] == "Bearer"


def test_a_refused_socket_is_closed_with_its_code_and_takes_nothing_over(server):
    bearer = {"Authorization": f"Bearer {server.token('ingest')}"}
    with Device(server, "held", headers=bearer) as device:
        path = "/v1/sensors/held/ingest"
        assert Peer(server, path).ending() == ("unauthorized", 4401)
        assert Peer(server, path, token=server.token("read")).ending() == ("forbidden", 4403)
        assert device.ask([1])["type"] == "reading"


def test_lists_and_wildcards_show_only_what_the_token_covers(server, admin):
    token = server.token("read", sensors=["ward3-*"])
    with server.http(token) as http:
        for query in ({}, {"sensor": "*"}, {"sensor": "*-a"}):
            listed = http.get("/v1/sensors", params=query).json()["sensors"]
            assert [entry["sensor"] for entry in listed] == ["ward3-a"]
        assert http.get("/v1/sensors?sensor=ward4-a").status_code == 403
        assert set(re.findall(r'sensor="(.*?)"', http.get("/metrics?sensor=*").text)) == {"ward3-a"}
    assert subscriber(server, "ward4-a", token=token).ending() == ("forbidden", 4403)
    for patterns in ((), ("*",), ("ward*",)):
        with subscriber(server, *patterns, token=token) as watcher:
            admin.post("/v1/sensors/ward4-a/samples", json=1)
            admin.put("/v1/sensors/ward4-new", json={})
            index = admin.post("/v1/sensors/ward3-a/samples", json=1).json()["index"]
            frames = [watcher.receive(), watcher.receive()]
        assert [(r["sensor"], r["index"]) for frame in frames for r in frame["readings"]] == [
            ("ward3-a", index - 1),
            ("ward3-a", index),
        ]


def test_sockets_close_when_their_token_expires(server):
    token = server.token("admin", lifetime=1)
    paths = ("/v1/sensors/expiring/ingest", "/v1/ingest", "/v1/stream")
    for peer in [Peer(server, path, token=token) for path in paths]:
        assert peer.ending() == ("unauthorized", 4401)


def test_a_token_in_the_wrong_place_is_not_logged_either(server):
    token = server.token("admin")
    with server.http() as http:
        assert http.get("/v1/sensors", params={"token": token}).status_code == 401
    assert subscriber(server, f"a?token={token}", token=token).ending() == ("bad_id", 4400)
    assert Peer(server, "/v1/ingest", token=token, **{token: ""}).ending()[1] == 4400
    assert "eyJ" not in server.log


def test_without_a_secret_loopback_is_open_but_not_to_other_pages(serve):
    server = serve("memory", allowed_origins="https://ward.example", allowed_hosts="*.lab.example")
    for headers, expected in [
        ({}, None),
        ({"Origin": server.url}, None),
        ({"Origin": "https://ward.example"}, None),
        ({"Origin": "http://127.0.0.1:1"}, "forbidden"),
        ({"Origin": "null"}, "forbidden"),
    ]:
        assert refusal(server, "WS /v1/stream", None, headers=headers) == expected
        assert refusal(server, "PUT /v1/sensors/{id}", None, headers=headers) == expected
    for host, expected in [
        ("localhost", None),
        ("a.lab.example", None),
        ("x.test", "forbidden"),
    ]:
        assert refusal(server, "GET /v1/sensors", None, headers={"Host": host}) == expected
        with Peer(server, "/v1/stream", host=host) as peer:
            assert peer.receive().get("code") == expected
    with server.http() as http:
        answer = http.get("/v1/sensors", headers={"Origin": "https://ward.example"})
    assert answer.headers["access-control-allow-origin"] == "https://ward.example"
