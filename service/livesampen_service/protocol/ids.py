"""Sensor ids, and patterns that choose among them."""

import fnmatch
import re
import unicodedata
from collections.abc import Iterable

from livesampen_service.errors import ServiceError

ID_PATTERN = "[A-Za-z0-9][A-Za-z0-9._:-]{0,63}"
LONGEST_ID = 64
MAX_PATTERNS = 1024
# Wildcards are compiled, and tried on every reading, on the event loop.
MAX_STARS = 128
_ID = re.compile(ID_PATTERN)
_PATTERN = re.compile("[A-Za-z0-9*][A-Za-z0-9._:*-]{0,63}")


def check_id(sensor: str) -> str:
    if not _ID.fullmatch(sensor):
        raise ServiceError(
            "bad_id",
            f"{sensor[:80]!r} is not a sensor id: use 1 to 64 letters, digits or . _ : -, "
            "the first a letter or digit",
        )
    return sensor


def as_id(name: str) -> str:
    """As much of a name as an id can hold, which may be nothing."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return re.sub(r"[^A-Za-z0-9._:]+", "-", plain).strip("._:-")[:LONGEST_ID]


class Selection:
    """The sensors that match any of some patterns, where `*` stands for any run of characters.

    No pattern means every sensor. `within` narrows the choice to what a token allows.
    """

    def __init__(self, patterns: Iterable[str] = (), within: "Selection | None" = None):
        self.patterns = tuple(dict.fromkeys(patterns)) or ("*",)
        if len(self.patterns) > MAX_PATTERNS or "".join(self.patterns).count("*") > MAX_STARS:
            raise ServiceError(
                "bad_id", f"give at most {MAX_PATTERNS} ids or patterns, with {MAX_STARS} * in all"
            )
        for pattern in self.patterns:
            if not _PATTERN.fullmatch(pattern):
                raise ServiceError(
                    "bad_id", f"{pattern[:80]!r} is neither a sensor id nor a pattern like ward3-*"
                )
        self.ids = frozenset(pattern for pattern in self.patterns if "*" not in pattern)
        wildcards = [fnmatch.translate(pattern) for pattern in self.patterns if "*" in pattern]
        self._wildcards = re.compile("|".join(wildcards)) if wildcards else None
        self.within = None if within is None or within.everything else within
        self.everything: bool = "*" in self.patterns and self.within is None

    @property
    def exact(self) -> bool:
        """Whether `ids` holds every sensor that can match."""
        return self._wildcards is None

    def __contains__(self, sensor: str) -> bool:
        if self.everything:
            return True
        if self.within is not None and sensor not in self.within:
            return False
        return sensor in self.ids or bool(self._wildcards and self._wildcards.match(sensor))
