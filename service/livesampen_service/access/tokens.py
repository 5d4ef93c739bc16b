"""Tokens: JSON Web Tokens signed with HS256."""

import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, get_args

import jwt
import msgspec

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection

Scope = Literal["ingest", "read", "admin"]

ADVISED_SECRET_LENGTH = 32
SHORT_SECRET = (
    f"LIVESAMPEN_SECRET has under {ADVISED_SECRET_LENGTH} characters, "
    "so the holder of any token may be able to guess it"
)
HOW_TO_MAKE_A_SECRET = (
    'export LIVESAMPEN_SECRET=$(python3 -c "import secrets; print(secrets.token_urlsafe(32))")'
)
_ALGORITHM = "HS256"
_AUDIENCE = "livesampen"

# The commands say this once, in their own words.
warnings.filterwarnings("ignore", "The HMAC key is")


@dataclass(frozen=True)
class Grant:
    """What the holder of a token may do. With no arguments, anything."""

    scopes: frozenset[str] = frozenset(get_args(Scope))
    sensors: Selection = field(default_factory=Selection)
    expires: float | None = None
    name: str | None = None

    def require(self, scope: Scope, sensor: str | None = None) -> None:
        if scope not in self.scopes and "admin" not in self.scopes:
            raise ServiceError("forbidden", f"this needs a token with scope {scope}")
        if sensor is not None and sensor not in self.sensors:
            raise ServiceError("forbidden", f"the token does not cover sensor {sensor}")

    def select(self, patterns: Iterable[str]) -> Selection:
        """The sensors to read: a wildcard is narrowed to the token, an id outside it is refused."""
        selection = Selection(list(patterns) or self.sensors.patterns, within=self.sensors)
        for sensor in selection.ids:
            self.require("read", sensor)
        return selection


class _Claims(msgspec.Struct):
    scope: str
    exp: float
    sensors: tuple[str, ...] = ("*",)
    sub: str | None = None


def issue(
    secret: str,
    scopes: Iterable[str],
    sensors: Iterable[str] = (),
    lifetime: float = 30 * 86400,
    name: str | None = None,
) -> str:
    claims = {
        "aud": _AUDIENCE,
        "scope": " ".join(scopes),
        "sensors": Selection(sensors).patterns,
        "exp": math.ceil(time.time() + lifetime),
    }
    return jwt.encode(claims | ({"sub": name} if name else {}), secret, _ALGORITHM)


def verify(secret: str, token: str | None) -> Grant:
    if not token:
        raise ServiceError(
            "unauthorized",
            "a token is needed: make one with `livesampen token`, and send it as "
            "`Authorization: Bearer …` or, on a socket, as `?token=`",
        )
    try:
        decoded = jwt.decode(token, secret, [_ALGORITHM], audience=_AUDIENCE)
        claims = msgspec.convert(decoded, _Claims)
        sensors = Selection(claims.sensors)
    except jwt.ExpiredSignatureError:
        raise expired() from None
    except (jwt.PyJWTError, ValueError, OverflowError, RecursionError, ServiceError):
        raise ServiceError("unauthorized", "the token is not valid for this server") from None
    if not claims.sensors:
        raise ServiceError("forbidden", "the token covers no sensor")
    return Grant(frozenset(claims.scope.split()), sensors, claims.exp, claims.sub)


def expired() -> ServiceError:
    return ServiceError("unauthorized", "the token has expired")
