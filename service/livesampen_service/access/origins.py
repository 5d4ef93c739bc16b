"""Keep other web pages out.

Any page that a user has open can reach a server on loopback: directly, which shows in `Origin`, or
by pointing a name of its own at 127.0.0.1, which shows in `Host`. A page cannot know a token,
so a server with a secret ignores `Origin`, which some devices send too.
"""

import fnmatch
import re

from livesampen_service.config import Config, is_loopback
from livesampen_service.errors import ServiceError

_HOST = re.compile(r"(?:\[(?P<address>[^\]]+)\]|(?P<name>[^:]+))(?::\d*)?")


def check_host(host: str | None, config: Config) -> None:
    if host is None or not (config.on_loopback or config.allowed_hosts):
        return
    match = _HOST.fullmatch(host.lower())
    name = (match["address"] or match["name"]) if match else ""
    if not is_loopback(name) and not any(
        fnmatch.fnmatchcase(name, allowed.lower()) for allowed in config.allowed_hosts
    ):
        raise ServiceError(
            "forbidden", f"host {host[:100]!r} is not allowed: add it to LIVESAMPEN_ALLOWED_HOSTS"
        )


def check_origin(origin: str | None, host: str | None, config: Config) -> None:
    if origin is None or config.secret:
        return
    is_own = origin.lower().partition("://")[2] == (host or "?").lower()
    if not is_own and not {"*", _normalised(origin)} & set(allowed_origins(config)):
        raise ServiceError(
            "forbidden",
            f"origin {origin[:100]!r} is not allowed: set LIVESAMPEN_SECRET and send a token, "
            f"or, if you trust it, LIVESAMPEN_ALLOWED_ORIGINS={origin[:100]}",
        )


def allowed_origins(config: Config) -> list[str]:
    return [_normalised(origin) for origin in config.allowed_origins]


def _normalised(origin: str) -> str:
    """As browsers write it: in lower case, and with no slash after the host."""
    scheme, separator, rest = origin.lower().partition("://")
    return scheme + separator + rest.rstrip("/")
