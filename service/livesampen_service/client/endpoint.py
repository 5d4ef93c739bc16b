"""Where the server is, and how to reach it."""

import asyncio
import contextlib
import functools
import json
import os
import re
import socket
from collections.abc import AsyncIterator, Iterable, Sequence
from datetime import datetime
from ssl import SSLContext, SSLError, create_default_context
from typing import Any, TypedDict
from urllib.parse import SplitResult, urlencode, urlsplit

import httpx
import msgspec
import numpy as np
from websockets.asyncio.client import connect

from livesampen_service.client.errors import ClientError
from livesampen_service.client.failover import Probes
from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import check_id

DEFAULT_URL = "http://127.0.0.1:8000"

Json = dict[str, Any]
Query = Iterable[tuple[str, Any]]
Moment = float | str | datetime | None
"""Unix seconds, ISO 8601 or a datetime."""

_SCHEMES = {"http": "http", "https": "https", "ws": "http", "wss": "https"}
_object = msgspec.json.Decoder(Json)


class Options(TypedDict, total=False):
    """The keywords of `Client` and `AsyncClient`."""

    token: str | None
    timeout: float
    patience: float | None
    wait_for_server: bool
    ssl: SSLContext | None


class Endpoint:
    """The addresses of one service. One is in use until it fails, and then the next."""

    def __init__(
        self,
        url: str | Sequence[str],
        *,
        token: str | None = None,
        timeout: float = 30.0,
        patience: float | None = None,
        wait_for_server: bool = False,
        ssl: SSLContext | None = None,
    ):
        self._addresses = [_parse(each) for each in ([url] if isinstance(url, str) else url)]
        if not self._addresses:
            raise ValueError("give at least one URL")
        if token and not re.fullmatch(r"[!-~]+", token := token.strip()):
            raise ValueError("the token holds spaces or other signs that no token has")
        self.timeout = timeout
        self.patience = patience
        self.wait_for_server = wait_for_server
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._given_ssl = ssl
        self._probes = Probes(self.http)

    def __len__(self) -> int:
        return len(self._addresses)

    @property
    def url(self) -> str:
        return self._addresses[0].geturl()

    def move_on(self, failed_url: str) -> None:
        """Of several connections that see one server fail, only the first changes the address."""
        if failed_url == self.url:
            self._addresses.append(self._addresses.pop(0))

    @contextlib.asynccontextmanager
    async def unless_hung(self, url: str) -> AsyncIterator[None]:
        """Raise TimeoutError in the block if the server hangs, and change to one that does not."""
        others = [each.geturl() for each in self._addresses if each.geturl() != url]
        if not others:
            yield
            return

        async def watch() -> None:
            replacement = await self._probes.replacement(url, others)
            if self.url == url:
                self._addresses.sort(key=lambda each: each.geturl() != replacement)
            limit.reschedule(0)

        async with asyncio.timeout(None) as limit:
            watching = asyncio.create_task(watch())
            try:
                yield
            finally:
                watching.cancel()

    def socket(self, path: str, query: Query) -> connect:
        return connect(
            f"ws{self.url.removeprefix('http')}{path}{query_string(query)}",
            additional_headers=self._headers,
            ssl=self._ssl if self.url.startswith("https") else None,
            proxy=None if self._is_local else True,
            compression=None,
            open_timeout=self.timeout,
            ping_interval=self.timeout / 3,
            ping_timeout=self.timeout,
            close_timeout=1,
        )

    def http(self) -> httpx.AsyncClient:
        return httpx.AsyncClient(
            headers=self._headers,
            timeout=self.timeout,
            verify=self._ssl,
            trust_env=not self._is_local,
        )

    @functools.cached_property
    def _ssl(self) -> SSLContext:
        return self._given_ssl or create_default_context()

    @property
    def _is_local(self) -> bool:
        """A proxy named in the environment cannot reach this machine's loopback."""
        return self._addresses[0].hostname in ("localhost", "127.0.0.1", "::1")


def checked_id(sensor: str) -> str:
    try:
        return check_id(sensor)
    except ServiceError as error:
        raise ClientError(error.code, error.message) from None


def query_string(query: Query) -> str:
    pairs = [(name, _query_value(value)) for name, value in query]
    return f"?{urlencode(pairs)}" if pairs else ""


def encode(body: Json) -> str:
    """Unlike msgspec, `json` keeps a NaN among settings, so that the server can refuse it."""
    return json.dumps(body, default=lambda value: np.asarray(value).tolist())


def decode(answer: str | bytes, url: str) -> Json:
    try:
        return _object.decode(answer)
    except msgspec.DecodeError:
        raise not_a_server(url) from None


def not_a_server(url: str) -> ClientError:
    return ClientError("bad_answer", f"{url} does not answer like a livesampen server")


def unreachable(url: str, error: BaseException) -> ClientError:
    return ClientError("unreachable", f"cannot reach {url}: {_cause(error)}")


def _cause(error: BaseException) -> str:
    if isinstance(error, httpx.TimeoutException | TimeoutError):
        return "it does not answer"
    if isinstance(error, OSError) and not isinstance(error, SSLError | socket.gaierror):
        return os.strerror(error.errno).lower() if error.errno else "the connection failed"
    return str(error) or "the connection was lost"


def _query_value(value: Any) -> str:
    if isinstance(value, datetime):
        return str(value.timestamp())
    value = np.asarray(value).tolist()
    if isinstance(value, list):
        return ",".join(map(_query_value, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _parse(url: str) -> SplitResult:
    try:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        sound = parts.scheme in _SCHEMES and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or re.search(r"[\s?#@]|/v1/", url):
        raise ValueError(f"give the server's address alone, such as {DEFAULT_URL}")
    return parts._replace(scheme=_SCHEMES[parts.scheme], path=parts.path.rstrip("/"))
