"""One JetStream stream: compare-and-set, reads, and patience while it elects a leader."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

import msgspec
from nats.aio.msg import Msg

from livesampen_service.errors import ServiceError
from livesampen_service.store.base import Fenced, unavailable
from livesampen_service.store.nats.connection import Connection, NoAnswer

# An election takes up to 9 s; moving to another server takes a moment.
ELECTION_SECONDS = 10.0
RECONNECT_SECONDS = 2.0
_ANSWER_SECONDS = 2.0
_SCAN_SECONDS = 5.0
_RETRY_SECONDS = 0.2
_READS_AT_ONCE = 64
_BATCH_BYTES = 2**18

STREAM_NOT_FOUND = 10059
_NO_MESSAGE = 10037
_WRONG_SEQUENCE = 10071
_ANOTHER_IN_FLIGHT = 10164
_PASSING = (10005, 10008, 10118, 10167)  # too few servers, no leader, offline, too many requests
_QUOTAS = {
    "maximum bytes exceeded": "LIVESAMPEN_NATS_SENSORS_SIZE",
    "insufficient resources": "a server's max_file_store",
    "resource limits exceeded for account": "the account's max_file",
}
NO_ANSWER_HINT = "; NATS's log tells whether it lacks a majority or quota, or has a full disk"


class Entry(NamedTuple):
    seq: int
    data: bytes
    subject: str


class _Error(msgspec.Struct):
    err_code: int = 0
    description: str = ""


class _Message(msgspec.Struct):
    seq: int
    subject: str
    data: bytes = b""


class _State(msgspec.Struct):
    bytes: int = 0
    last_seq: int = 0
    num_subjects: int = 0
    subjects: dict[str, int] = {}


class Reply(msgspec.Struct, gc=False):
    """The fields that are used here, of all of JetStream's answers."""

    error: _Error | None = None
    seq: int = 0
    total: int = 0
    message: _Message | None = None
    state: _State = msgspec.field(default_factory=_State)
    config: dict[str, Any] = {}


_decode_reply = msgspec.json.Decoder(Reply).decode


class Refused(ServiceError):
    """JetStream has said no, and would again."""

    def __init__(self, error: _Error):
        self.quota = _QUOTAS.get(error.description)
        """The limit that is reached, if that is the cause."""
        cause = f"; a quota is used up: {self.quota}" if self.quota else ""
        if "no space left" in error.description:  # more often, it stops answering
            cause = "; NATS has a full disk: give it room, and restart it"
        super().__init__("store_unavailable", f"NATS refuses: {error.description}{cause}")
        self.number = error.err_code


class Stream:
    def __init__(self, connection: Connection, name: str):
        self.name = name
        self._connection = connection
        self._reading = asyncio.Semaphore(_READS_AT_ONCE)
        self._failing_since = self._failed_at = -math.inf
        self._cause = ""

    async def append(self, subject: str, data: bytes, after: int | None = None) -> int:
        """Store a message. With `after`, raise Fenced unless that is the subject's last (0: none).

        The message is sent again if its answer is lost, which `after` makes safe. A refusal of the
        second copy may then be due to the first, so the stream is asked which it was.
        """
        headers = None if after is None else {"Nats-Expected-Last-Subject-Sequence": str(after)}
        started, doubt, crowded = time.monotonic(), False, False
        while True:
            try:
                answer = await self._connection.request(subject, data, _ANSWER_SECONDS, headers)
                return self._understand(answer).seq
            except NoAnswer as failure:
                doubt = doubt or failure.sent
                await self._wait_to_retry(started, failure, doubt)
            except Refused as refusal:
                if after is None or refusal.number not in (_WRONG_SEQUENCE, _ANOTHER_IN_FLIGHT):
                    raise
                if refusal.number == _ANOTHER_IN_FLIGHT and not crowded:
                    # Nothing was compared, and the other may be our own last, not yet cleared.
                    crowded = True
                    await asyncio.sleep(0.01)
                    continue
                if not doubt:
                    raise Fenced(subject) from None
                if seq := await self._find_own(subject, data, after):
                    return seq
                await self._wait_to_retry(started, NoAnswer("no quorum", sent=True), doubt)

    async def last(self, subject: str) -> Entry | None:
        return await self._get(last_by_subj=subject)

    async def at(self, seq: int) -> Entry | None:
        return await self._get(seq=seq)

    async def next(self, subject: str, first: int) -> Entry | None:
        return await self._get(next_by_subj=subject, seq=first)

    async def batch(self, subject: str, first: int, count: int) -> list[Entry]:
        """Some messages from `first` on, from any replica: the newest may be missing."""
        body = {"next_by_subj": subject, "seq": first, "batch": count, "max_bytes": _BATCH_BYTES}
        messages: list[Msg] = []
        await self._ask("DIRECT.GET", body, _SCAN_SECONDS, messages)
        return [entry_of(message) for message in messages]

    async def between(self, subject: str, first: int, last: int) -> AsyncIterator[Entry]:
        """Every message that is still kept, from `first` to `last`."""
        count = 64
        while first <= last:
            entries = await self.batch(subject, first, count)
            if not entries:  # only the leader knows whether that replica is behind
                if (entry := await self.next(subject, first)) is None:
                    return
                entries = [entry]
            for entry in entries:
                if entry.seq <= last:
                    yield entry
            first, count = entries[-1].seq + 1, min(2 * count, 1024)

    async def purge(self, subject: str, before: int | None = None) -> None:
        bound = {} if before is None else {"seq": before}
        await self.call("STREAM.PURGE", {"filter": subject, **bound}, _SCAN_SECONDS)

    async def info(self) -> Reply:
        return await self.call("STREAM.INFO", {})

    async def subjects(self, pattern: str) -> list[str]:
        found: list[str] = []
        while True:
            body = {"subjects_filter": pattern, "offset": len(found)}
            reply = await self.call("STREAM.INFO", body, _SCAN_SECONDS)
            page = reply.state.subjects
            found += page
            if not page or len(found) >= reply.total:
                return found

    async def call(
        self, operation: str, body: dict[str, Any], timeout: float = _ANSWER_SECONDS
    ) -> Reply:
        """Make a request of JetStream's API, which the leader answers. It must bear repeating."""
        return await self._ask(operation, body, timeout, None)

    async def _ask(
        self, operation: str, body: dict[str, Any], timeout: float, batch: list[Msg] | None
    ) -> Reply:
        subject, payload = f"$JS.API.{operation}.{self.name}", msgspec.json.encode(body)
        async with self._reading:
            started = time.monotonic()
            if started - self._failed_at < _RETRY_SECONDS and self._out_of_patience(started):
                raise unavailable(self._cause)  # or each in the queue would wait out its timeout
            while True:
                try:
                    answer = await self._connection.request(subject, payload, timeout, None, batch)
                    return self._understand(answer) if batch is None else Reply()
                except NoAnswer as failure:
                    if batch:
                        return Reply()  # what came before the failure is good
                    await self._wait_to_retry(started, failure)

    async def _get(self, **body: Any) -> Entry | None:
        try:
            message = (await self.call("STREAM.MSG.GET", body)).message
        except Refused as refusal:
            if refusal.number != _NO_MESSAGE:
                raise
            return None
        return Entry(message.seq, message.data, message.subject) if message else None

    async def _find_own(self, subject: str, data: bytes, after: int) -> int | None:
        """Where `data` was stored; None if that is still open; Fenced if another came first."""
        follower = await self.next(subject, after + 1)
        if follower and follower.data == data:
            return follower.seq
        if after and await self.at(after) is None:
            raise unavailable("NATS did not confirm the change, which may have been stored")
        if follower:
            raise Fenced(subject)
        return None

    def _understand(self, answer: Msg) -> Reply:
        reply = _decode_reply(answer.data)
        if reply.error and reply.error.err_code in _PASSING:
            raise NoAnswer(reply.error.description, sent=True)
        self._failed_at = -math.inf
        if reply.error:
            raise Refused(reply.error)
        return reply

    async def _wait_to_retry(self, started: float, failure: NoAnswer, doubt: bool = False) -> None:
        now = time.monotonic()
        if now - self._failed_at > ELECTION_SECONDS:
            self._failing_since = now
        self._failed_at, self._cause = now, str(failure)
        if self._out_of_patience(started):
            self._cause += NO_ANSWER_HINT * self._connection.up
            raise unavailable(self._cause + "; the change may have been stored" * doubt)
        await asyncio.sleep(_RETRY_SECONDS)

    def _out_of_patience(self, started: float) -> bool:
        """Patience runs from the start of the outage, so that requests do not pile up during it."""
        patience = ELECTION_SECONDS if self._connection.up else RECONNECT_SECONDS
        return time.monotonic() - min(started, self._failing_since) > patience


def entry_of(message: Msg) -> Entry:
    """Of a message that was read directly, or republished."""
    assert message.headers
    headers = message.headers
    return Entry(int(headers["Nats-Sequence"]), message.data, headers["Nats-Subject"])
