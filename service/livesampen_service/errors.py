"""The one error that reaches clients, and how each of its codes travels over HTTP and sockets."""

from typing import Any, NamedTuple

TRY_AGAIN_LATER = 1013


class Kind(NamedTuple):
    status: int
    close_code: int


KINDS = {
    "bad_id": Kind(422, 4400),
    "bad_settings": Kind(422, 4400),
    "bad_message": Kind(422, 4400),
    "bad_request": Kind(422, 4400),
    "unauthorized": Kind(401, 4401),
    "forbidden": Kind(403, 4403),
    "not_found": Kind(404, 4404),
    "deleted": Kind(404, 4404),
    "method_not_allowed": Kind(405, 4400),
    "too_slow": Kind(408, 4408),
    "taken_over": Kind(409, 4409),
    "conflict": Kind(409, 4400),
    "resend": Kind(409, TRY_AGAIN_LATER),
    "too_large": Kind(413, 4429),
    "over_limit": Kind(429, 4429),
    "rate_limited": Kind(429, 4429),
    "busy": Kind(429, 4429),
    "store_unavailable": Kind(503, TRY_AGAIN_LATER),
    "damaged": Kind(500, 4500),
    "internal": Kind(503, 1011),
}
_OTHER = Kind(422, 4400)
_LONGEST_MESSAGE = 1000


class ServiceError(Exception):
    """A refusal, sent as `{"code", "message", **details}`.

    `status` replaces the HTTP status that goes with the code.
    """

    def __init__(self, code: str, message: str, *, status: int | None = None, **details: Any):
        # Messages quote input, which can be huge or hold half a surrogate pair.
        message = message[:_LONGEST_MESSAGE].encode(errors="replace").decode()
        super().__init__(message)
        kind = KINDS.get(code, _OTHER)
        self.code = code
        self.message = message
        self.status = status or kind.status
        self.close_code = kind.close_code
        self.details = details

    def as_dict(self) -> dict[str, Any]:
        return {"code": self.code, "message": self.message, **self.details}


def unknown_sensor(sensor: str) -> ServiceError:
    return ServiceError("not_found", f"there is no sensor {sensor}")


class StartupError(Exception):
    """The server cannot start; the message tells the operator why, and what to do."""
