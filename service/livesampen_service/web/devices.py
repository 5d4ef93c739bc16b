"""The sockets that take samples: one for a single sensor, and one for gateways."""

import asyncio
import contextlib
import time
from abc import abstractmethod

from fastapi import APIRouter
from starlette.websockets import WebSocket

from livesampen_service.access.tokens import Grant
from livesampen_service.delivery.outbox import Outbox
from livesampen_service.errors import ServiceError
from livesampen_service.protocol import frames, messages
from livesampen_service.protocol.ids import check_id
from livesampen_service.protocol.messages import NO_SAMPLES, Message
from livesampen_service.protocol.settings import parse_query
from livesampen_service.sensors.rate import RateLimit
from livesampen_service.sensors.requests import Action, Answer, Link, Outcome, Request
from livesampen_service.web.refusals import message_too_large
from livesampen_service.web.session import Session

MAX_PENDING_MESSAGES = 1024
MAX_PENDING_SAMPLES = 2**18
RESEND_PATIENCE_SECONDS = 10.0
# A gateway's socket also remembers the sensors that it lost or was refused.
SPARE_SENSOR_NAMES = 10_000
_TURN_SECONDS = 0.002
_FEW_PENDING_MESSAGES = 8

router = APIRouter()


@router.websocket("/v1/sensors/{id:path}/ingest")
async def device_socket(websocket: WebSocket) -> None:
    await DeviceSession(websocket).run()


@router.websocket("/v1/ingest")
async def gateway_socket(websocket: WebSocket) -> None:
    await GatewaySession(websocket).run()


class _IngestSession(Session):
    def __init__(self, websocket: WebSocket):
        super().__init__(websocket)
        self.registry = self.service.registry
        self.outbox = Outbox()
        self._rate = RateLimit(self.service.config.max_samples_per_second)
        self._pending_messages = 0
        self._pending_samples = 0
        self._progress: asyncio.Future[None] | None = None

    @abstractmethod
    def request_for(self, data: bytes, is_text: bool) -> Request:
        """Decode a message, or raise ServiceError."""

    def addressee(self, data: bytes) -> str | None:
        return self.sensor

    @property
    def closed(self) -> bool:
        return self.wire.transport.is_closing()

    def lose(self, sensor: str, loss: ServiceError) -> None:
        self.refuse(loss, sensor)

    async def read(self) -> None:
        self.wire.take_at_once = self._take_at_once
        busy = 0.0
        while message := await self.wire.next_message():
            started = time.perf_counter()
            refusal = self._take(*message)
            busy += time.perf_counter() - started
            del message
            if refusal:
                await self._refuse_in_turn(*refusal)
            elif (
                self._pending_messages >= MAX_PENDING_MESSAGES
                or self._pending_samples >= MAX_PENDING_SAMPLES
            ):
                await self.settle(self._pending_messages // 2)
            if busy > _TURN_SECONDS:  # next_message() does not yield while messages are waiting
                await asyncio.sleep(busy if busy > 2 * _TURN_SECONDS else 0)
                busy = 0.0

    async def write(self) -> None:
        while await self.outbox.filled.wait():
            await self.wire.writable.wait()
            self.wire.send_texts(self.outbox.take())

    def last_frames(self) -> list[bytes]:
        return self.outbox.take()

    def submit(self, request: Request) -> None:
        assert request.link is not None
        self.registry.submit(request.link.sensor, request, self._rate)
        self._pending_messages += 1
        self._pending_samples += len(request.message.samples)

    async def settle(self, pending: int) -> None:
        """Wait until no more than so many messages are unanswered."""
        while self._pending_messages > pending:
            self._progress = self.loop.create_future()
            await self._progress

    def answer(self, request: Request, outcome: Outcome) -> None:
        assert request.link is not None
        sensor, count = request.link.sensor, len(request.message.samples)
        self._pending_messages -= 1
        self._pending_samples -= count
        if self._progress is not None and not self._progress.done():
            self._progress.set_result(None)
        if not isinstance(outcome, Answer):
            assert outcome is not None
            self.rejected(request, request.link, outcome)
        elif request.action is Action.GREET:
            self.outbox.greet(sensor, frames.hello(sensor, outcome.next, outcome.settings))
        else:
            self._acknowledge(sensor, outcome)
            self.service.metrics.stored(count, outcome.duplicates, request.arrival)

    def rejected(self, request: Request, link: Link, error: ServiceError) -> None:
        waited = time.monotonic() - link.reminded_at if link.reminded_at else 0.0
        if error.code == "resend" and waited > RESEND_PATIENCE_SECONDS:
            self.end(error)  # it does not resend; a new connection may start wherever it likes
        else:
            self.refuse(error, link.sensor)

    def refuse(self, error: ServiceError, sensor: str | None) -> None:
        self.service.metrics.errors[error.code] += 1
        self.outbox.refuse(frames.error(error, sensor))

    def _acknowledge(self, sensor: str, answer: Answer) -> None:
        if self._pending_messages or self.outbox.filled.is_set() or not self.wire.writable.is_set():
            self.outbox.acknowledge(sensor, answer.reading, answer.duplicates)
        else:  # the usual case, in which waking `write` would only cost time
            self.wire.send_soon(frames.acknowledgement(answer.reading, answer.duplicates))

    def _take_at_once(self, data: bytes, is_text: bool) -> bool:
        """Whatever may have to wait is left to `read`, and so is a refusal."""
        few_pending = self._pending_messages < _FEW_PENDING_MESSAGES
        return few_pending and self._take(data, is_text) is None

    def _take(
        self, data: bytes, is_text: bool
    ) -> tuple[ServiceError, str | None, Request | None] | None:
        """Queue a message for its sensor, or return why not."""
        request = None
        try:
            if len(data) > self.service.config.max_message_size:
                raise message_too_large(self.service.config)
            request = self.request_for(data, is_text)
            self.submit(request)
        except ServiceError as error:
            return error, self.addressee(data), request
        return None

    async def _refuse_in_turn(
        self, error: ServiceError, sensor: str | None, request: Request | None
    ) -> None:
        await self.settle(0)  # answers keep the order of their messages
        if request and request.link:
            request.link.note_refusal(request.message, error)
        self.refuse(error, sensor)
        await asyncio.sleep(0)


class DeviceSession(_IngestSession):
    kind = "device"

    def __init__(self, websocket: WebSocket):
        super().__init__(websocket)
        with contextlib.suppress(ServiceError):  # so that a refused handshake names it too
            self.sensor = check_id(websocket.path_params["id"])

    async def open(self, grant: Grant, cleanup: contextlib.ExitStack) -> None:
        sensor = check_id(self.websocket.path_params["id"])
        grant.require("ingest", sensor)
        query = self.websocket.query_params
        self._dtype = messages.parse_dtype(query.get("dtype", "float32"))
        settings = parse_query(
            (name, value) for name, value in query.multi_items() if name not in ("dtype", "token")
        )
        self._link = self.registry.link(sensor, self)
        cleanup.callback(self.registry.release, self._link)
        greeting = Message(NO_SAMPLES, settings=settings)
        self.submit(Request(Action.GREET, greeting, self.answer, self._link))
        await self.settle(0)

    def request_for(self, data: bytes, is_text: bool) -> Request:
        if is_text:
            message = messages.decode_text(data)
        else:
            message = messages.decode_binary(data, self._dtype)
        return Request(Action.WRITE, message, self.answer, self._link)

    def lose(self, sensor: str, loss: ServiceError) -> None:
        self.end(loss)

    def rejected(self, request: Request, link: Link, error: ServiceError) -> None:
        if request.action is Action.GREET or error.code in ("taken_over", "deleted"):
            self.end(error)
        else:
            super().rejected(request, link, error)


class GatewaySession(_IngestSession):
    """Losing a sensor leaves the socket open. Only a greeting takes the sensor back."""

    kind = "gateway"

    async def open(self, grant: Grant, cleanup: contextlib.ExitStack) -> None:
        grant.require("ingest")
        if unknown := [name for name in self.websocket.query_params if name != "token"]:
            raise ServiceError(
                "bad_settings",
                f"{unknown[0][:80]!r} is not for the query: a gateway puts `settings` in a message",
            )
        self._grant = grant
        self._links: dict[str, Link] = {}
        cleanup.callback(self._release_all)

    def request_for(self, data: bytes, is_text: bool) -> Request:
        if not is_text:
            raise ServiceError("bad_message", "a gateway sends JSON objects as text, not binary")
        sensor, message, is_greeting = messages.decode_gateway(data)
        link = self._links.get(sensor)
        if link is None or (is_greeting and link.loss):
            link = self._new_link(sensor)
        return Request(Action.GREET if is_greeting else Action.WRITE, message, self.answer, link)

    def addressee(self, data: bytes) -> str | None:
        return messages.addressee(data)

    def _new_link(self, sensor: str) -> Link:
        self._grant.require("ingest", sensor)
        limit = self.service.config.max_sensors + SPARE_SENSOR_NAMES
        if sensor not in self._links and len(self._links) >= limit:
            raise ServiceError(
                "over_limit",
                f"this socket has named {limit} sensors, deleted ones included "
                "(LIVESAMPEN_MAX_SENSORS): open a new one",
            )
        link = self._links[sensor] = self.registry.link(sensor, self)
        return link

    def _release_all(self) -> None:
        for link in self._links.values():
            self.registry.release(link)
