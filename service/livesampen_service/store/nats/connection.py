"""A connection to NATS that mends itself, with requests that cost little.

nats-py closes for good on some errors, and after a reconnect sends what it had buffered. So it is
given one server at a time, and a lost client is replaced by a new one.
"""

import asyncio
import contextlib
import itertools
import logging
import random
import secrets
import ssl
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any
from urllib.parse import urlsplit

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.errors import Error as NatsError
from nats.errors import StaleConnectionError

from livesampen_service.store.nats.options import address

log = logging.getLogger(__name__)

Handler = Callable[[Msg], Awaitable[None]]

_CONNECT_SECONDS = 3.0
_RETRY_SECONDS = 0.25
_PING_SECONDS = 2
_NO_RESPONDERS = "503"


class NoAnswer(Exception):
    """A request came to nothing. If `sent`, it may have been carried out all the same."""

    def __init__(self, cause: str, *, sent: bool):
        super().__init__(cause)
        self.sent = sent


class Connection:
    def __init__(self, urls: list[str], options: dict[str, Any]):
        self.urls = urls
        self.last_error = ""
        self._options = options
        self._discovered: dict[str, str | None] = {}
        """Servers that others told of, each with the name in the teller's certificate."""
        self._certified_name: str | None = None
        self._logged: dict[str, str] = {}
        self._client = Client()
        self._inbox = f"_INBOX.{secrets.token_hex(8)}."
        self._numbers = itertools.count()
        self._answers: dict[str, asyncio.Future[Msg]] = {}
        self._batches: dict[str, list[Msg]] = {}
        self._handlers: dict[str, Handler] = {self._inbox + "*": self._take_answer}
        self._subscriptions: dict[str, Subscription] = {}
        self._subscribing = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def up(self) -> bool:
        return self._client.is_connected

    @property
    def max_payload(self) -> int:
        return self._client.max_payload

    @property
    def version(self) -> tuple[int, int]:
        version = self._client.connected_server_version
        return version.major, version.minor

    async def connect(self, name: str) -> bool:
        """Try each server once, those that were given before those that they told of."""
        self.loop = asyncio.get_running_loop()
        self._name = name
        for url in [*random.sample(self.urls, len(self.urls)), *self._discovered]:
            # Servers tell of each other by address, and a certificate may have that or a name.
            for certified in dict.fromkeys([urlsplit(url).hostname, self._discovered.get(url)]):
                client = await self._dial(url, certified) if certified else None
                if isinstance(client, Client):
                    self._client, self._subscriptions, self._logged = client, {}, {}
                    self._certified_name = self._discovered.get(url, certified)
                    await self._match_subscriptions()
                    log.info("connected to NATS at %s", url)
                    return True
                if not isinstance(client, ssl.SSLCertVerificationError):
                    break
            if self._logged.get(url) != self.last_error:
                self._logged[url] = self.last_error
                log.warning("cannot connect to NATS at %s", self.last_error)
        return False

    async def stay_connected(
        self, on_loss: Callable[[], None], on_return: Callable[[], Coroutine[Any, Any, None]]
    ) -> None:
        while True:
            while self.up:  # noqa: ASYNC110 (its callback waits on a socket that may be stuck)
                await asyncio.sleep(0.1)
            log.warning("lost the connection to NATS: %s", self._client.last_error)
            on_loss()
            if known := [address(url) for url in self._client.discovered_servers]:
                self._discovered = {u: self._certified_name for u in known if u not in self.urls}
            self.spawn(_discard(self._client))
            for answer in self._answers.values():
                _give_up(answer, "the connection to NATS was lost")
            while not await self.connect(self._name):  # noqa: ASYNC110
                await asyncio.sleep(_RETRY_SECONDS)
            self.spawn(on_return())

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await _discard(self._client)

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run something in the background, until it ends or the connection is closed."""
        task = self.loop.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def subscribe(self, subject: str, handler: Handler) -> None:
        """Give a subject its one handler, on this connection and on later ones."""
        self._handlers[subject] = handler
        await self._match_subscriptions(subject)

    def unsubscribe(self, subject: str) -> None:
        self._handlers.pop(subject, None)
        self.spawn(self._match_subscriptions(subject))

    async def tell(self, subject: str, payload: bytes) -> None:
        """Send a message that may be lost."""
        with contextlib.suppress(NatsError, OSError):
            if self.up:
                await self._client.publish(subject, payload)

    async def request(
        self,
        subject: str,
        payload: bytes,
        timeout: float,
        headers: dict[str, str] | None = None,
        batch: list[Msg] | None = None,
    ) -> Msg:
        """Return the answer or, with `batch`, the status that ends the answers put in there."""
        if not self.up:
            raise NoAnswer("no connection to NATS", sent=False)
        reply = f"{self._inbox}{next(self._numbers)}"
        answer: asyncio.Future[Msg] = self.loop.create_future()
        self._answers[reply] = answer
        if batch is not None:
            self._batches[reply] = batch
        timer = self.loop.call_later(timeout, _give_up, answer, "NATS does not answer")
        try:
            await self._client.publish(subject, payload, reply, headers)
            return await answer
        except (NatsError, OSError) as error:
            raise NoAnswer(str(error), sent=True) from None
        finally:
            timer.cancel()
            del self._answers[reply]
            self._batches.pop(reply, None)

    async def _take_answer(self, message: Msg) -> None:
        answer = self._answers.get(message.subject)
        if answer is None or answer.done():
            return
        status = message.headers.get("Status") if message.headers else None
        if status == _NO_RESPONDERS:
            answer.set_exception(NoAnswer("JetStream is off, or has no leader", sent=False))
        elif status is None and message.subject in self._batches:
            self._batches[message.subject].append(message)
        else:
            answer.set_result(message)

    async def _dial(self, url: str, certified: str) -> Client | Exception:
        async def note(error: Exception) -> None:
            self.last_error = f"{url}: {error or type(error).__name__}"
            if client.is_connected and not isinstance(error, OSError | StaleConnectionError):
                log.warning("NATS at %s", self.last_error)

        client = Client()
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                await client.connect(
                    url,
                    name=self._name,
                    tls_hostname=certified,
                    error_cb=note,
                    allow_reconnect=False,
                    max_reconnect_attempts=1,
                    reconnect_time_wait=0,
                    ping_interval=_PING_SECONDS,
                    flush_timeout=_PING_SECONDS,
                    **self._options,
                )
        except Exception as error:  # a bad key or certificate can raise anything
            if not isinstance(error, NatsError):  # `note` has been told the cause of those
                await note(error)
            await _discard(client)
            return error
        return client

    async def _match_subscriptions(self, *subjects: str) -> None:
        """Make the client's subscriptions agree with the handlers: for these subjects, or all."""
        async with self._subscribing:
            with contextlib.suppress(NatsError, OSError):  # the next client starts afresh
                for subject in subjects or list(self._handlers):
                    await self._match_subscription(subject)

    async def _match_subscription(self, subject: str) -> None:
        async def dispatch(message: Msg) -> None:
            if handler := self._handlers.get(subject):
                await handler(message)

        client, subscriptions = self._client, self._subscriptions
        if subject in self._handlers and subject not in subscriptions:
            subscriptions[subject] = await client.subscribe(subject, cb=dispatch)
        elif subject in subscriptions and subject not in self._handlers:
            await subscriptions.pop(subject).unsubscribe()


def _give_up(answer: asyncio.Future[Msg], cause: str) -> None:
    if not answer.done():
        answer.set_exception(NoAnswer(cause, sent=True))


async def _discard(client: Client) -> None:
    with contextlib.suppress(Exception):
        async with asyncio.timeout(1):
            await client.close()
