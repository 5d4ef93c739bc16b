"""Lengths of time as people write them."""

import re

_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400, "y": 365 * 86400}
_DURATION = re.compile(r"(\d{1,10}(?:\.\d+)?) ?([smhdwy]?)")


def parse_duration(value: str | float, *, may_be_zero: bool = False) -> float:
    """Return the seconds in `90`, `15m`, `12h`, `30d`, `2w` or `1y`."""
    match = _DURATION.fullmatch(str(value).strip())
    if not match or not (may_be_zero or float(match[1])):
        raise ValueError(f"{value!r} is not a length of time such as 90s, 15m, 12h or 30d")
    return float(match[1]) * _UNITS[match[2]]
