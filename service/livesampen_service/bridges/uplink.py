"""The client's gateway, with what a bridge adds: gaps, and a receipt for each put."""

import asyncio
from collections import defaultdict, deque
from typing import NoReturn

from livesampen_service.client import AsyncClient, AsyncGateway, ClientError
from livesampen_service.client.endpoint import Json
from livesampen_service.client.sending import MAX_PENDING
from livesampen_service.protocol.messages import Samples

# A wrong clock must not carry a sensor to the end of its positions.
LONGEST_GAP = 2**31

Receipt = asyncio.Future[ClientError | None]
"""Done once the samples are stored, or with the error by which the sensor has failed."""


class Uplink(AsyncGateway):
    """It never waits for room: the bridge bounds what it puts."""

    def __init__(self, client: AsyncClient):
        super().__init__(client._endpoint, {}, MAX_PENDING)
        self._totals: defaultdict[str, int] = defaultdict(int)
        self._receipts: defaultdict[str, deque[tuple[int, Receipt]]] = defaultdict(deque)

    async def until_failure(self) -> NoReturn:
        """Raise the error that ends the socket for good, such as a token that has expired."""
        while True:
            await self._until(lambda: False)

    async def abandon(self) -> None:
        """Close without waiting for what is not stored yet."""
        await self._stop()
        self._pending = 0

    def has_refused(self, sensor: str) -> bool:
        return self._channels[sensor].failure is not None

    def position(self, sensor: str) -> int:
        """Where the next sample of a sensor that has been added will go."""
        return self._channels[sensor].end

    def reading(self, sensor: str) -> Json | None:
        return self._channels[sensor].reading

    def put(self, sensor: str, gap: int, samples: Samples, time: float | None) -> Receipt:
        """Queue so many missing samples, and then at least one that was measured."""
        channel, receipt = self._channels[sensor], asyncio.get_running_loop().create_future()
        if channel.failure:
            receipt.set_result(channel.failure)
            return receipt
        channel.add(samples, time, min(gap, LONGEST_GAP))
        self._pending += len(samples)
        self._totals[sensor] += len(samples)
        self._receipts[sensor].append((self._totals[sensor], receipt))
        self._schedule(channel)
        return receipt

    def _receive(self, answer: Json) -> None:
        super()._receive(answer)
        if (channel := self._channels.get(answer.get("sensor", ""))) is None:
            return
        self._unreported.pop(channel.sensor, None)  # the receipts report it
        receipts = self._receipts[channel.sensor]
        while receipts and receipts[0][0] <= self._totals[channel.sensor] - channel.pending:
            if not (receipt := receipts.popleft()[1]).cancelled():
                receipt.set_result(channel.failure)
