"""Run the service: check that it is safe to, open the store, listen, and stop in good time."""

import asyncio
import contextlib
import gc
import logging
import socket
import sys

from livesampen_service import logs
from livesampen_service.access import tokens
from livesampen_service.config import Config, misspelt_variables
from livesampen_service.durations import parse_duration
from livesampen_service.errors import StartupError
from livesampen_service.web import connections
from livesampen_service.web.app import create_app
from livesampen_service.web.context import Service

log = logging.getLogger(__name__)

# With the time for peers, and the store's two seconds at most, this keeps a stop within five.
_SECONDS_FOR_WRITES = 0.5


def run(config: Config) -> None:
    """Serve until SIGTERM or Ctrl-C. Raises StartupError."""
    logs.configure(config.log_level)
    log.setLevel(logging.INFO)  # with --port 0, only the log tells the port
    for name, meant in misspelt_variables().items():
        log.warning("%s is not a setting; did you mean %s?", name, meant)
    _check_access(config)
    server = _Server(Service.build(config))
    with (
        connections.listen(config.host, config.port) as listener,
        asyncio.Runner(loop_factory=server.config.get_loop_factory()) as runner,
    ):
        _tune_process()
        runner.run(server.serve([listener]))


class _Server(connections.Server):
    def __init__(self, service: Service):
        self._service = service
        self._demo: asyncio.Task[None] | None = None
        super().__init__(create_app(service), service.config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        assert sockets
        await self._service.registry.open()
        await super().startup(sockets)
        config = self._service.config
        url = _url(config, sockets[0])
        log.info("store: %s", config.store)
        log.info("listening on %s", url)
        if config.demo:
            self._demo = _start_demo(url, config)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        log.info("stopping")
        if self._demo:
            self._demo.cancel()
        await super().shutdown(sockets)
        self._service.board.close()
        await self._service.registry.close(_SECONDS_FOR_WRITES)


def _start_demo(url: str, config: Config) -> asyncio.Task[None]:
    from livesampen_service import demo

    token = None
    if config.secret:
        secret = config.secret.get_secret_value()
        token = tokens.issue(secret, ["ingest"], ["demo-*"], parse_duration("100y"), "demo")
    return asyncio.create_task(demo.feed(url, token))


def _check_access(config: Config) -> None:
    if config.secret and config.no_auth:
        raise StartupError("LIVESAMPEN_SECRET asks for tokens and --no-auth for none: drop one")
    if config.secret:
        if len(config.secret) < tokens.ADVISED_SECRET_LENGTH:
            log.warning(tokens.SHORT_SECRET)
    elif config.on_loopback:
        return
    elif config.no_auth:
        log.warning("no tokens: whoever reaches %s can read, write and delete", config.host)
    else:
        raise StartupError(
            f"{config.host} can be reached from other machines, so the server needs a secret:\n"
            f"  {tokens.HOW_TO_MAKE_A_SECRET}\n"
            "Then, with the same secret, make a token for each client:\n"
            "  livesampen token --scope ingest --sensor 'ward3-*'\n"
            "Or pass --no-auth to let anyone read, write and delete."
        )


def _url(config: Config, listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http{'s' * bool(config.ssl_certfile)}://{f'[{host}]' if ':' in host else host}:{port}"


def _tune_process() -> None:
    # The event loop asks for the GIL at every callback, and would wait 5 ms for a busy thread.
    sys.setswitchinterval(0.0005)
    # A full collection walks every connection's objects, and pauses all of them meanwhile.
    # Even a young one walks all that is in flight, so it should come only of real growth.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    if sys.platform != "win32":
        import resource

        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (most if most > 0 else 10_240, most))
