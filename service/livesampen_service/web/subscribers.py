"""The socket that gives live readings and states."""

import asyncio
import contextlib
import itertools
from collections.abc import Callable, Iterator
from functools import partial

from fastapi import APIRouter
from starlette.websockets import WebSocket

from livesampen_service.access.tokens import Grant
from livesampen_service.delivery.budget import Budget
from livesampen_service.delivery.mailbox import Mailbox
from livesampen_service.errors import ServiceError
from livesampen_service.protocol import frames
from livesampen_service.protocol.fields import quote
from livesampen_service.protocol.states import State
from livesampen_service.web.session import Session

SPARE_READINGS = 16_384
_PAGE = 500

router = APIRouter()


@router.websocket("/v1/stream")
async def subscriber_socket(websocket: WebSocket) -> None:
    await SubscriberSession(websocket).run()


class SubscriberSession(Session):
    kind = "subscriber"

    async def open(self, grant: Grant, cleanup: contextlib.ExitStack) -> None:
        grant.require("read")
        query, service = self.websocket.query_params, self.service
        if unknown := [name for name in query if name not in ("sensor", "states", "token")]:
            raise ServiceError(
                "bad_request", f"unknown parameter {unknown[0][:80]!r}; choose with ?sensor="
            )
        self._selection = grant.select(query.getlist("sensor"))
        capacity = service.config.max_readings_per_message + SPARE_READINGS
        self._budget: Budget = self.websocket.app.state.delivery_budget
        self._mailbox = Mailbox(capacity, service.metrics)
        # Watching starts before the current readings are read, so that none falls between.
        cleanup.callback(await service.store.watch(self._selection, self._mailbox.put))
        self._first_states: Iterator[tuple[str, State]] = iter(())
        if _is_on("states", query.get("states")):
            await self._follow_states(cleanup)
        self._page = await service.store.sensors(self._selection, "", _PAGE)

    async def _follow_states(self, cleanup: contextlib.ExitStack) -> None:
        board, selection = self.service.board, self._selection
        await board.open()
        cleanup.callback(board.listen(selection, self._mailbox.put_state))
        # Copied at once, so that each change in the mailbox follows on from what is listed.
        if selection.exact:
            states = {id_: board.states[id_] for id_ in selection.ids if id_ in board.states}
        else:
            states = board.states
        self._first_states = zip(list(states), list(states.values()), strict=True)

    async def read(self) -> None:
        """Subscribers have nothing to say, but what is left unread would block their pongs."""
        while await self.wire.next_message():  # noqa: ASYNC110 (it yields to others)
            await asyncio.sleep(0)

    async def write(self) -> None:
        await self._send_current()
        while page := list(itertools.islice(self._first_states, _PAGE)):
            await self._send(partial(self._state_frames, page))
        self._first_states = iter(())
        while await self._mailbox.filled.wait():
            if self._mailbox.sensors_behind > 2 * self.service.config.max_sensors:
                raise _too_slow()
            await self._send(self._mailbox.take)

    async def _send_current(self) -> None:
        page, self._page = self._page, []
        await self._send(lambda: self._mailbox.first_frames(page) or [frames.readings([])])
        while len(page) == _PAGE:
            page = await self.service.store.sensors(self._selection, page[-1][0], _PAGE)
            await self._send(partial(self._mailbox.first_frames, page))

    def _state_frames(self, page: list[tuple[str, State]]) -> list[bytes]:
        return [frames.state(sensor, state) for sensor, state in page if sensor in self._selection]

    async def _send(self, make_frames: Callable[[], list[bytes]]) -> None:
        await self._budget.run(lambda: self.wire.send_texts(make_frames()))
        if not self.wire.writable.is_set():
            try:
                async with asyncio.timeout(self.service.config.peer_timeout / 2):
                    await self.wire.writable.wait()
            except TimeoutError:
                raise _too_slow() from None


def _is_on(name: str, text: str | None) -> bool:
    if (text := (text or "false").lower()) not in ("true", "1", "false", "0"):
        raise ServiceError("bad_request", f"{name} must be true or false, not {quote(text)}")
    return text in ("true", "1")


def _too_slow() -> ServiceError:
    return ServiceError("too_slow", "this subscriber has stopped reading")
