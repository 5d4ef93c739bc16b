"""Every HTTP error in one shape, and the checks that come before any route."""

import asyncio
import contextlib
import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from livesampen_service.access.origins import check_host, check_origin
from livesampen_service.config import Config
from livesampen_service.errors import ServiceError
from livesampen_service.metrics import Metrics
from livesampen_service.protocol import frames
from livesampen_service.web.connections.wire import address_of

log = logging.getLogger(__name__)

_CODES = {404: "not_found", 405: "method_not_allowed", 408: "too_slow", 413: "too_large"}
_METHODS = ("DELETE", "GET", "HEAD", "POST", "PUT")


def error_response(error: ServiceError, metrics: Metrics) -> Response:
    metrics.errors[error.code] += 1
    body = frames.encode(error.as_dict())
    response = Response(body, error.status, media_type="application/json")
    if error.status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    elif error.status == 503 or error.code in ("rate_limited", "busy"):
        response.headers["Retry-After"] = "2"
    return response


def handle_errors(app: FastAPI, metrics: Metrics) -> None:
    """Call this after all routes have been added."""

    async def respond(request: Request, cause: Exception) -> Response:
        error = _as_service_error(request, cause)
        response = error_response(error, metrics)
        if error.status == 405:
            response.headers["Allow"] = ", ".join(_allowed_methods(request))
        return response

    for kind in (ServiceError, HTTPException, RequestValidationError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, respond)

    @app.websocket("/{path:path}")
    async def no_such_socket(websocket: WebSocket) -> None:
        """Starlette's own answer is a bare 403, which looks like a matter of access."""
        error = ServiceError(
            "bad_request",
            f"there is no socket at {websocket.scope['path'][:200]}; there are: "
            "/v1/sensors/{id}/ingest, /v1/ingest, /v1/stream",
        )
        peer = address_of(websocket.client)
        log.info("socket from %s closed with %d: %r", peer, error.close_code, error.message)
        metrics.errors[error.code] += 1
        with contextlib.suppress(WebSocketDisconnect, RuntimeError, OSError):
            await websocket.accept()
            await websocket.send_text(frames.error(error, None).decode())
            await websocket.close(error.close_code, error.code)


def _as_service_error(request: Request, cause: Exception) -> ServiceError:
    if isinstance(cause, ServiceError):
        return cause
    if isinstance(cause, RequestValidationError):
        faults = (
            f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in cause.errors()
        )
        return ServiceError("bad_request", "; ".join(faults))
    if isinstance(cause, ClientDisconnect):
        return ServiceError("bad_request", "the client left before its request was complete")
    if not isinstance(cause, HTTPException):
        return ServiceError("internal", "the server failed; its log has the cause")
    message = str(cause.detail)
    if cause.status_code in (404, 405):
        message = f"there is no {request.method} {request.scope['path'][:200]}; see /docs"
    code = _CODES.get(cause.status_code, "bad_request")
    return ServiceError(code, message, status=cause.status_code)


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only those of the first route on the path."""
    return [
        method
        for method in _METHODS
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    ]


class Gate:
    """Refuses foreign pages, and bodies that are too large or that stop coming."""

    def __init__(self, app: ASGIApp, config: Config, metrics: Metrics):
        self._app = app
        self._config = config
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":  # a socket is told why, so it is checked once it is open
            await self._app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        try:
            check_host(headers.get("host"), self._config)
            check_origin(headers.get("origin"), headers.get("host"), self._config)
        except ServiceError as error:
            await error_response(error, self._metrics)(scope, receive, send)
            return
        await self._app(scope, self._limited(receive, headers), send)

    def _limited(self, receive: Receive, headers: Headers) -> Receive:
        limit, received, complete = self._config.max_body_size, 0, False
        declared = int(headers.get("content-length", 0))

        # FastAPI hides any exception but HTTPException that comes from reading a body.
        async def receive_within_limits() -> Message:
            nonlocal received, complete
            if complete:
                return await receive()
            if declared <= limit:
                try:
                    async with asyncio.timeout(self._config.peer_timeout):
                        message = await receive()
                except TimeoutError:
                    raise HTTPException(408, "the rest of the body did not come") from None
                received += len(message.get("body", b""))
                complete = not message.get("more_body")
                if received <= limit:
                    return message
            raise HTTPException(413, f"a body may have {limit} bytes (LIVESAMPEN_MAX_BODY_SIZE)")

        return receive_within_limits


def message_too_large(config: Config) -> ServiceError:
    return ServiceError(
        "too_large",
        f"a message may have {config.max_message_size} bytes (LIVESAMPEN_MAX_MESSAGE_SIZE)",
    )
