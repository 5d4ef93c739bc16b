"""Options as users give them, and as messages name them.

In a message, `name` and `name=value` in backticks stand for options, which the command respells.
"""

from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.fields import check_fields
from livesampen_service.protocol.settings import query_value

S = TypeVar("S", bound=msgspec.Struct)


def from_text(text: str) -> Any:
    """A parameter as it is typed: a number where it can be one, a list if it has commas."""
    return [*map(query_value, text.split(","))] if "," in text else query_value(text)


def checked(values: Mapping[str, Any], kind: type[S]) -> S:
    """Those values that are fields of `kind`. Raises ValueError, with a plain sentence."""
    own = {name: values[name] for name in kind.__struct_fields__ if values.get(name) is not None}
    try:
        return kind(**check_fields(own, kind, "bad_request", strict=False))
    except ServiceError as error:
        name, _, complaint = error.message.partition(" ")
        raise ValueError(f"`{name}` {complaint}") from None
