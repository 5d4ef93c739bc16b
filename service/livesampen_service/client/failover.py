"""Leave a server that hangs for one that answers, long before `timeout` is over.

A late answer alone proves nothing: a busy server reads a ping only after the samples before it.
But it still answers a new request for /healthz, which a hung one does not.
"""

import asyncio
from collections.abc import Callable, Sequence

import httpx

PING_SECONDS = 3.0
SUSPECT_AFTER_SECONDS = 2.0
PROBE_SECONDS = 5.0


class Probes:
    """All of a client's sockets suspect a server at once, so they share what is asked of it."""

    def __init__(self, new_http: Callable[[], httpx.AsyncClient]):
        self._new_http = new_http
        self._under_way: dict[str, asyncio.Task[bool]] = {}

    async def replacement(self, url: str, others: Sequence[str]) -> str:
        """Wait until the server at `url` hangs while another answers, and name that other."""
        while True:
            await asyncio.sleep(SUSPECT_AFTER_SECONDS)
            alive, *others_alive = await asyncio.gather(*map(self._is_alive, [url, *others]))
            if not alive and any(others_alive):
                return others[others_alive.index(True)]

    async def _is_alive(self, url: str) -> bool:
        if url not in self._under_way or self._under_way[url].done():
            self._under_way[url] = asyncio.create_task(self._probe(url))
        return await asyncio.shield(self._under_way[url])

    async def _probe(self, url: str) -> bool:
        try:
            async with asyncio.timeout(PROBE_SECONDS), self._new_http() as http:
                return (await http.get(f"{url}/healthz")).is_success
        except (TimeoutError, httpx.RequestError):
            return False
