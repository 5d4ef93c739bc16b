"""The analysis routes on the OpenAPI page, with their parameters taken from the registry."""

from typing import Any

import msgspec

from livesampen_service.analysis import registry
from livesampen_service.analysis.preparation import HEART_FIELDS, Preparation
from livesampen_service.analysis.window_options import WindowOptions
from livesampen_service.web.uploads import FileOptions

_VALUES = {"type": "array", "items": {"type": ["number", "null"]}}
_BYTES = {"type": "string", "format": "binary"}


def _object(required: dict[str, Any], **optional: Any) -> dict[str, Any]:
    return {"type": "object", "properties": required | optional, "required": list(required)}


def _answer(description: str, schema: dict[str, Any]) -> dict[int | str, dict[str, Any]]:
    return {200: {"description": description, "content": {"application/json": {"schema": schema}}}}


def _query(*kinds: type[msgspec.Struct]) -> list[dict[str, Any]]:
    """Where measures differ over a parameter, the first one's form stands, with no default."""
    schemas: dict[str, Any] = {}
    for kind in kinds:
        for name, schema in msgspec.json.schema(kind)["$defs"][kind.__name__]["properties"].items():
            choices = [each for each in schema.get("anyOf", [schema]) if each != {"type": "null"}]
            schemas.setdefault(name, {k: v for k, v in choices[0].items() if k != "default"})
    return [
        {"name": name, "in": "query", "description": _describe(name, schema), "schema": schema}
        for name, schema in schemas.items()
    ]


def _describe(name: str, schema: dict[str, Any]) -> str:
    like = "window" if name in ("from", "to") else name
    users = [measure for measure in registry.MEASURES if like in registry.defaults(measure)]
    return f"{schema.get('description', '')} ({', '.join(users) or 'uploads'})"


_WITH = {
    "name": "with",
    "in": "query",
    "description": "The second series: another sensor, or another column of the file (cross)",
    "schema": {"type": "string"},
}
_OF_MEASURES = [*_query(*registry.MEASURES.values(), WindowOptions), _WITH]
_OF_FILES = _query(FileOptions, Preparation)
_FILE_BODIES = {
    "multipart/form-data": {"schema": _object({"file": _BYTES})},
    "application/octet-stream": {"schema": _BYTES},
}
_JSON_BODY = {
    "schema": {"anyOf": [_VALUES, _object({"samples": _VALUES}, **{"with": _VALUES})]},
    "example": {"samples": [812, 790, 805, 821, 798, 786, 809, 815, 801, 793, 808, 818]},
}
_ANALYSIS_BODIES = {"application/json": _JSON_BODY, **_FILE_BODIES} | {
    "multipart/form-data": {"schema": _object({"file": _BYTES}, with_file=_BYTES)}
}
ABOUT_A_FILE = {
    "name": {"type": "string"},
    "unit": {"type": ["string", "null"]},
    "rate": {"type": ["number", "null"], "description": "Hz"},
    "beat_unit": {"type": ["number", "null"], "description": "Seconds, for beat intervals"},
    "column": {"type": "integer"},
    "notes": {"type": "array", "items": {"type": "string"}},
}
_A_MEASURE = _object(
    {"name": {"type": "string"}, "summary": {"type": "string"}, "parameters": {"type": "object"}}
)

OF_WINDOW = {"parameters": _OF_MEASURES}
OF_UPLOAD = {
    "parameters": _OF_MEASURES + _OF_FILES,
    "requestBody": {"required": True, "content": _ANALYSIS_BODIES},
}
OF_FILE = {
    "parameters": _OF_FILES,
    "requestBody": {"required": True, "content": _FILE_BODIES},
}

MEASURES = _answer("The measures", _object({"measures": {"type": "array", "items": _A_MEASURE}}))
RECORDING = _answer(
    "One channel. The fields that are not required come with `signal`.",
    _object(
        ABOUT_A_FILE | {"samples": _VALUES},
        signal={"type": "string"},
        suggested_signal={"type": ["string", "null"], "description": "What the file says it holds"},
        gaps={"type": "integer", "description": "Jumps in the file's times"},
        duration={"type": ["number", "null"], "description": "Seconds"},
        intervals=_object({"time": _VALUES, "rr": _VALUES, "nn": _VALUES}),
        beats=_VALUES,
        **{name: {"type": ["number", "null"]} for name in HEART_FIELDS},
    ),
)
RESULT = _answer(
    "These fields, and the measure's own. A value that is undefined is null.",
    _object(
        {"measure": {"type": "string"}, "n": {"type": "integer"}, "parameters": {"type": "object"}},
        sensor={"type": "string"},
        notes=ABOUT_A_FILE["notes"],
        recording=_object(ABOUT_A_FILE),
    ),
)
