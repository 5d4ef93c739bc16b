"""Check named values against the fields of a struct, and say in plain words what is wrong."""

import functools
import math
import reprlib
from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec import inspect

from livesampen_service.errors import ServiceError

_LONGEST_QUOTE = 40


def check_fields(
    given: Mapping[str, Any], shape: type[msgspec.Struct], code: str, *, strict: bool = True
) -> dict[str, Any]:
    """Each value as its field's type. Unless `strict`, text may stand for a number or a switch."""
    types, checked = _types(shape), {}
    for name, value in given.items():
        try:
            checked[name] = msgspec.convert(value, types[name], strict=strict)
        except (ValueError, OverflowError):
            wanted = _describe(inspect.type_info(types[name]))
            raise ServiceError(code, f"{name} must be {wanted}, not {quote(value)}") from None
        if isinstance(checked[name], float) and not math.isfinite(checked[name]):
            raise ServiceError(code, f"{name} must be finite")
    return checked


def quote(value: Any) -> str:
    """A refused value, as its sender wrote it."""
    if value is None:
        return "empty"
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        value = ",".join(value)
    if isinstance(value, list | dict):  # which may be nested too deeply for repr
        text = reprlib.repr(value)
    else:
        text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…"


@functools.cache
def _types(shape: type[msgspec.Struct]) -> dict[str, Any]:
    return {field.encode_name: field.type for field in msgspec.structs.fields(shape)}


def _describe(kind: inspect.Type) -> str:
    match kind:
        case inspect.Metadata():
            return _describe(kind.type)
        case inspect.UnionType():
            kinds = (each for each in kind.types if not isinstance(each, inspect.NoneType))
            return ", or ".join(map(_describe, kinds))
        case inspect.IntType():
            return "a whole number" + _range(kind)
        case inspect.FloatType():
            return "a number" + _range(kind)
        case inspect.BoolType():
            return "true or false"
        case inspect.StrType():
            return f"text of up to {kind.max_length} characters" if kind.max_length else "text"
        case inspect.LiteralType():
            return f"one of {', '.join(map(str, kind.values))}"
        case inspect.CollectionType():
            return f"a list in which each is {_describe(kind.item_type)}"
    return "of another kind"


def _range(kind: inspect.IntType | inspect.FloatType) -> str:
    if kind.ge is not None and kind.le is not None:
        return f" from {kind.ge:,} to {kind.le:,}"
    words = {"of at least": kind.ge, "above": kind.gt, "of at most": kind.le, "below": kind.lt}
    return " and".join(f" {word} {bound:,}" for word, bound in words.items() if bound is not None)
