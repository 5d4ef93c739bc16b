"""What a column's name says about it."""

import re

_TIME_WORDS = re.compile(
    r"\b(time(stamps?)?|date(time)?|elapsed|since|epoch|unix|utc|clock|millis|micros"
    r"|zeit(stempel)?|temps|tiempo|tempo|tijd|tid|czas|время)\b|^(t|ts|[mun]?s|secs?|seconds?)$"
)
_COUNTER_WORDS = re.compile(
    r"\b(index|idx|seq(uence)?|count(er)?|number|num|n[or]|row|frame|packet|id|unnamed)\b"
    r"|^(n|i|k|samples?|beats?)$"
)
_INTERVAL_WORDS = re.compile(r"\b(r ?ri?|nni?|ibi|ppi?|intervals?)\b")
_ECG_WORDS = re.compile(r"\b(e[ck]g\d*|ml ?i{1,3}|lead (i{1,3}|av[rlf]|v[1-6]))\b")


def words(name: str) -> str:
    """`sampleIndex` and `SAMPLE_INDEX` both give `sample index`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def is_time(name: str) -> bool:
    return bool(_TIME_WORDS.search(words(name)))


def is_counter(name: str) -> bool:
    return bool(_COUNTER_WORDS.search(words(name)))


def is_interval(name: str) -> bool:
    return bool(_INTERVAL_WORDS.search(words(name)))


def is_ecg(name: str) -> bool:
    return bool(_ECG_WORDS.search(words(name)))
