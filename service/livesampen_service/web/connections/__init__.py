"""All that rests on uvicorn's internals: the methods that we override, and the fields they use.

`Http` extends its httptools protocol (`parser`, `cycle`, `flow`), which has no bounds on heads or
idle peers, and drops the body of a request that offers HTTP/2.
`Wire` extends its sans-I/O WebSocket protocol (`conn`, `frames`, `queue`, `writable`), to take
messages past ASGI, whose queue and wrappers cost as much as all that the service does with one.
`Server` extends `startup`, `shutdown` and `handle_exit`, to open the store and exit with 0.

pyproject.toml therefore allows only the release of uvicorn that is tested.
"""

import socket
import ssl
from types import FrameType

import uvicorn
from starlette.types import ASGIApp

from livesampen_service.config import Config
from livesampen_service.errors import StartupError
from livesampen_service.web.connections.http import Http
from livesampen_service.web.connections.wire import Wire

SEND_BUFFER = 2**17
# All that one read returns is parsed in one go, so this bounds the pause that a flood can cause.
RECEIVE_BUFFER = 2**15
SECONDS_FOR_PEERS = 1.5


def listen(host: str, port: int) -> socket.socket:
    """Bind a listener, whose buffer sizes its connections inherit."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        listener = socket.create_server(address[:2], family=family, backlog=4096)
    except OSError as error:
        raise StartupError(
            f"cannot listen on {host}:{port}: {error.strerror}; try another --host or --port"
        ) from None
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
    return listener


class Server(uvicorn.Server):
    def __init__(self, app: ASGIApp, config: Config):
        password = config.ssl_keyfile_password
        if config.ssl_keyfile and not config.ssl_certfile:
            raise StartupError("--ssl-keyfile needs --ssl-certfile")
        options = uvicorn.Config(
            app,
            http=type("Http", (Http,), {"limits": config}),
            ws=type("Wire", (Wire,), {"limits": config}),
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            backlog=4096,
            # A message a little too large gets an error; a far larger one is not even read.
            ws_max_size=4 * config.max_message_size,
            ws_per_message_deflate=False,
            ws_ping_interval=config.peer_timeout / 3,
            ws_ping_timeout=None,
            timeout_graceful_shutdown=SECONDS_FOR_PEERS,  # type: ignore[arg-type]
            ssl_certfile=config.ssl_certfile,
            ssl_keyfile=config.ssl_keyfile,
            ssl_keyfile_password=password.get_secret_value() if password else None,
        )
        try:
            options.load()
        except (OSError, ssl.SSLError) as error:
            raise StartupError(
                f"cannot use the certificate {config.ssl_certfile}: {error}"
            ) from None
        super().__init__(options)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn, do not raise the signal again afterwards: a clean stop exits with 0."""
        self.should_exit = True
