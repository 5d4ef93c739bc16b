"""What a column's name says about it."""

import re
from functools import lru_cache

_TIME_WORDS = re.compile(
    r"\b(time(stamps?|r)?|date(time)?|elapsed|since|epoch|unix|utc|clock|millis|micros"
    r"|zeit(stempel)?|temps|tiempo|tempo|tijd|tid|czas|время)\b|^(t|ts|[mun]?s|secs?|seconds?)$"
)
_COUNTER_WORDS = re.compile(
    r"\b(index|idx|seq(uence)?|count(er)?|number|num|n[or]|row|frame|packet|id|unnamed)\b"
    r"|^(n|i|k|samples?|beats?)$"
)
_INTERVAL_WORDS = re.compile(r"\b(r ?ri?|nni?|ibi|ppi?|intervals?)\b")
_ECG_WORDS = re.compile(r"\b(e[ck]g\d*|ml ?i{1,3}|lead (i{1,3}|av[rlf]|v[1-6]))\b")
_PER_MINUTE = re.compile(r"[bc]pm|(beats?|1)? ?(per |a )?min(ute)?( 1)?")
_RATE = re.compile(r"fs|s ?rate|sfreq|rate|(sample|sampling) ?(rate|freq(uency)?)( hz)?")
_SOURCE = re.compile(
    r"(sensor|device|channel|stream|source|topic|signal|variable|metric|measurement|axis|lead)"
    r"( (id|name|type))?"
)
_MAYBE_SOURCE = re.compile(r"(data )?type|name|label|title|id|key|tag|subject|participant|address")


@lru_cache(maxsize=256)
def words(name: str) -> str:
    """`sampleIndex` and `SAMPLE_INDEX` both give `sample index`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:400])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def is_time(name: str) -> bool:
    return bool(_TIME_WORDS.search(words(name)))


def is_counter(name: str) -> bool:
    return bool(_COUNTER_WORDS.search(words(name)))


def is_interval(name: str) -> bool:
    return bool(_INTERVAL_WORDS.search(words(name)))


def is_ecg(name: str) -> bool:
    return bool(_ECG_WORDS.search(words(name)))


def is_per_minute(unit: str | None) -> bool:
    return bool(unit and _PER_MINUTE.fullmatch(words(unit)))


def is_rate(name: str) -> bool:
    return bool(_RATE.fullmatch(words(name)))


def is_source(name: str) -> bool:
    return bool(_SOURCE.fullmatch(words(name.rpartition(".")[2])))


def is_source_number(name: str) -> bool:
    return is_source(name) and is_counter(name)


def may_be_source(name: str) -> bool:
    return bool(_MAYBE_SOURCE.fullmatch(words(name.rpartition(".")[2])))
