"""A bridge's tasks run together, and end together."""

import asyncio
import contextlib
from collections.abc import AsyncIterator


class BridgeError(ValueError):
    """The bridge cannot go on; the message tells its user why."""


@contextlib.asynccontextmanager
async def together() -> AsyncIterator[asyncio.TaskGroup]:
    """A task group that raises its first failure as itself."""
    try:
        async with asyncio.TaskGroup() as tasks:
            yield tasks
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None
