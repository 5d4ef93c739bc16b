"""The client for asyncio."""

import contextlib
import functools
import weakref
from collections.abc import AsyncIterator, Iterable, Sequence
from typing import Any, Self, TypeVar, Unpack
from urllib.parse import quote

import httpx

from livesampen_service.client.connection import Connection
from livesampen_service.client.endpoint import (
    DEFAULT_URL,
    Endpoint,
    Json,
    Moment,
    Options,
    Query,
    checked_id,
    decode,
    encode,
    not_a_server,
    query_string,
    unreachable,
)
from livesampen_service.client.errors import ClientError, refusal
from livesampen_service.client.sending import MAX_PENDING, AsyncGateway, AsyncSender
from livesampen_service.client.subscription import AsyncSubscription

_C = TypeVar("_C", bound=Connection)


class AsyncClient:
    """A client of the server at `url`, or of a cluster at several. Its options:

    token: from `livesampen token`, if the server has a secret.
    timeout: the seconds that a query, or a silent socket, is waited for (30).
    patience: the seconds of an outage after which a socket gives up (None: never).
    wait_for_server: try a first connection again too, in place of raising at once.
    ssl: an `ssl.SSLContext`, for a certificate that the system does not trust.
    """

    def __init__(self, url: str | Sequence[str] = DEFAULT_URL, **options: Unpack[Options]):
        self._endpoint = Endpoint(url, **options)
        self._connections: weakref.WeakSet[Connection] = weakref.WeakSet()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        async with contextlib.AsyncExitStack() as closing:
            if http := self.__dict__.pop("_http", None):
                closing.push_async_callback(http.aclose)
            for connection in list(self._connections):
                closing.push_async_callback(connection.__aexit__, kind)

    async def close(self) -> None:
        """Close this client's sockets, once their samples are stored."""
        await self.__aexit__(None)

    def sender(
        self, sensor: str, *, max_pending: int = MAX_PENDING, **settings: object
    ) -> AsyncSender:
        """A sender for one sensor, which holds up to `max_pending` unacknowledged samples."""
        return self._own(AsyncSender(self._endpoint, sensor, settings, max_pending))

    def gateway(self, *, max_pending: int = MAX_PENDING, **settings: object) -> AsyncGateway:
        """A sender for many sensors, which share `max_pending` and these settings."""
        return self._own(AsyncGateway(self._endpoint, settings, max_pending))

    def subscribe(
        self, *sensors: str, events: bool = False, states: bool = False
    ) -> AsyncSubscription:
        """Live readings of the sensors that match any id or pattern; with none given, of all.

        With `events`, objects such as `{"type": "sensor", "sensor": …, "event": "connected"}`
        come among the readings, and with `states`, `{"type": "state", "sensor": …, "state": "ok"}`.
        """
        return self._own(AsyncSubscription(self._endpoint, sensors, events, states))

    async def reading(self, sensor: str) -> Json:
        """The sensor's current reading."""
        return await self._ask("GET", _path(sensor, "/sampen"))

    async def sensor(self, sensor: str) -> Json:
        """The sensor's `settings`, `reading` and `state`, and whether a device is `connected`."""
        return await self._ask("GET", _path(sensor))

    async def sensors(self, *patterns: str, state: str | Iterable[str] = ()) -> list[Json]:
        """The same for every sensor, or for those that match a pattern and are in a `state`."""
        query = [("sensor", pattern) for pattern in patterns]
        query += [("state", each) for each in ([state] if isinstance(state, str) else state)]
        return [each async for each in self._pages("/v1/sensors", query, "sensors")]

    async def window(self, sensor: str) -> Json:
        """The `samples` in the sensor's window, and the position at which they `start`."""
        return await self._ask("GET", _path(sensor, "/window"))

    async def history(
        self, sensor: str, *, since: Moment = None, until: Moment = None, alerts: bool = False
    ) -> AsyncIterator[Json]:
        """Past readings, oldest first; with `alerts`, those at which one starts or ends."""
        query = _given(since=since, until=until, alerts=alerts)
        async for reading in self._pages(_path(sensor, "/history"), query, "readings"):
            yield reading

    async def export(
        self, *patterns: str, since: Moment = None, until: Moment = None, settings: bool = False
    ) -> AsyncIterator[bytes]:
        """The history of many sensors as one CSV, in pieces to write to a binary file."""
        query = [("sensor", pattern) for pattern in patterns]
        query += _given(since=since, until=until, settings=settings)
        response = await self._request("GET", "/v1/export", query, stream=True)
        try:
            if not response.headers.get("content-type", "").startswith("text/csv"):
                raise not_a_server(self._endpoint.url)
            async for piece in response.aiter_bytes():
                yield piece
        except httpx.RequestError:
            raise ClientError("unreachable", "the export broke off before its end") from None
        finally:
            await response.aclose()

    async def analysis(self, sensor: str, measure: str, **parameters: object) -> Json:
        """A measure of the sensor's current window."""
        path = _path(sensor, f"/analysis/{quote(measure, safe='')}")
        return await self._ask("GET", path, parameters.items())

    async def configure(self, sensor: str, **settings: object) -> Json:
        """Create a sensor or change its settings."""
        return await self._ask("PUT", _path(sensor), body=encode(settings))

    async def delete(self, sensor: str) -> None:
        """Delete a sensor, with its samples and history."""
        await self._ask("DELETE", _path(sensor))

    @functools.cached_property
    def _http(self) -> httpx.AsyncClient:
        return self._endpoint.http()

    def _own(self, connection: _C) -> _C:
        self._connections.add(connection)
        return connection

    async def _pages(self, path: str, query: Query, field: str) -> AsyncIterator[Json]:
        page = await self._ask("GET", path, query)
        while True:
            for item in page[field]:
                yield item
            if page["next"] is None:
                return
            page = await self._ask("GET", path, [*query, ("cursor", page["next"])])

    async def _ask(self, method: str, path: str, query: Query = (), body: str = "") -> Json:
        response = await self._request(method, path, query, body)
        if response.status_code == httpx.codes.NO_CONTENT:
            return {}
        return decode(response.content, self._endpoint.url)

    async def _request(
        self, method: str, path: str, query: Query, body: str = "", *, stream: bool = False
    ) -> httpx.Response:
        """Every request is safe to repeat, so each address gets a try."""
        for _ in range(len(self._endpoint)):
            url = self._endpoint.url
            request = self._http.build_request(
                method, url + path + query_string(query), content=body
            )
            try:
                async with self._endpoint.unless_hung(url):
                    response = await self._http.send(request, stream=stream)
                if response.is_success:
                    return response
                raise _refusal(await response.aread(), response.status_code, url)
            except (httpx.RequestError, TimeoutError) as cause:
                error = unreachable(url, cause)
                self._endpoint.move_on(url)
        raise error


def _path(sensor: str, rest: str = "") -> str:
    return f"/v1/sensors/{checked_id(sensor)}{rest}"


def _given(**parameters: object) -> list[tuple[str, Any]]:
    return [pair for pair in parameters.items() if pair[1] is not None and pair[1] is not False]


def _refusal(body: bytes, status: int, url: str) -> ClientError:
    if body.startswith(b'{"code"'):
        return refusal(decode(body, url))
    return ClientError("bad_answer", f"{url} answers with HTTP status {status}")
