"""Where sensors are kept: one interface, and a store for each kind of `--store`."""

import importlib.metadata
import importlib.util
import re
from pathlib import Path

from livesampen_service.config import MIB, Config
from livesampen_service.errors import StartupError
from livesampen_service.store.base import Retention, Store
from livesampen_service.store.memory import MemoryStore
from livesampen_service.store.sqlite import SqliteStore

_OLDEST_NATS_PY = (2, 17)


def create_store(config: Config) -> Store:
    """The store that the settings name, not yet opened."""
    if config.store == "memory":
        retention = Retention(config.history_age, config.history_size or 128 * MIB)
        return MemoryStore(retention, config.max_window_memory)
    retention = Retention(config.history_age, config.history_size or 1024 * MIB)
    scheme, is_url, _ = config.store.partition("://")
    if is_url and scheme in ("nats", "tls"):
        return _nats_store(config, retention)
    if is_url:
        raise StartupError(f"there is no {scheme}:// store: give a path, `memory` or nats://…")
    path = Path(config.store).expanduser()
    if path == Path(":memory:"):  # whoever knows SQLite means no file by this
        raise StartupError("for a store in memory, give --store memory")
    return SqliteStore(path, retention)


def _nats_store(config: Config, retention: Retention) -> Store:
    if importlib.util.find_spec("nats") is None:
        raise StartupError("a NATS store needs the extra `nats`: pip install '.[nats]'")
    version = importlib.metadata.version("nats-py")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_NATS_PY:
        raise StartupError(
            f"nats-py {version} may sign in without TLS though asked for it: "
            "pip install 'nats-py>={}.{}'".format(*_OLDEST_NATS_PY)
        )
    from livesampen_service.store.nats import NatsStore

    return NatsStore(config, retention)
