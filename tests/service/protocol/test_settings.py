import functools
from urllib.parse import parse_qsl

import msgspec
import pytest

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.settings import Settings, parse_patch, parse_query


def query(text):
    return parse_query(parse_qsl(text, keep_blank_values=True))


def test_a_query_is_read_as_people_write_it():
    assert query("window=512&r=.15&strict=true&min=-3&step=&measures=apen,qse&measures=apen") == {
        "window": 512,
        "r": 0.15,
        "strict": True,
        "min": -3.0,
        "step": None,
        "measures": ("apen", "qse"),
    }


def test_r_and_tolerance_replace_each_other_and_the_rest_stays():
    absolute = Settings(m=3).updated({"tolerance": 5.0})
    assert absolute == Settings(m=3, r=None, tolerance=5.0)
    assert absolute.updated({"r": 0.1}) == Settings(m=3, r=0.1)
    assert absolute.updated({"tolerance": None}) == Settings(m=3)
    assert absolute.updated({"r": None}) == absolute


@pytest.mark.parametrize(
    ("queries", "window", "duration"),
    [
        (["signal=rr"], 1500, 300),
        (["signal=ecg&rate=130", "window=1m", "signal=ecg&rate=130"], 300, 60),
        (["signal=rr&window=200"], 200, None),
        (["signal=rr", "window=1500"], 1500, None),
        (["signal=rr", "window=1500&duration=300"], 1500, 300),
        (["signal=rr", "signal=plain"], 300, None),
        (["unit=mV", "signal=rr"], 1500, 300),
        (["rate=100&duration=0.07"], 7, 0.07),
        (["rate=2.5&window=3s", "rate=10"], 30, 3),
    ],
)
def test_a_window_is_in_samples_or_in_time(queries, window, duration):
    settings = Settings()
    for patch in map(query, queries):
        settings = settings.updated(patch) if settings.differs(patch) else settings
    assert (settings.window, settings.duration) == (window, duration)


def test_a_name_stays_text():
    assert query("name=007&unit=1e3&alert_for=0s") == {"name": "007", "unit": "1e3", "alert_for": 0}


def test_pinning_holds_a_setting_against_all_that_would_replace_it():
    pinned = Settings().updated({"window": 99, "r": 0.1, "pinned": ("window", "r")})
    device = query("signal=rr&window=5m&tolerance=20&m=3")
    settings = pinned.updated(pinned.unpinned(device))
    assert settings == Settings(99, 3, 0.1, signal="rr", pinned=("window", "r"))
    with pytest.raises(ServiceError, match="PUT"):
        Settings().unpinned(query("pinned=m"))


@pytest.mark.parametrize("told", [(), ("m",)])
def test_a_device_may_send_back_the_settings_that_it_was_told(told):
    echo = parse_patch(msgspec.to_builtins(Settings(window=99, pinned=told)))
    in_force = Settings(m=3, pinned=("m",))
    assert in_force.updated(in_force.unpinned(echo)) == Settings(99, 3, pinned=("m",))


def test_a_deeply_nested_value_is_refused_like_any_other():
    nested = functools.reduce(lambda inner, _: [inner], range(100_000), [])
    with pytest.raises(ServiceError, match="m must be a whole number"):
        parse_patch({"m": nested})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("size=5", "unknown setting 'size'"),
        ("m=1&m=2", "twice"),
        ("m=1.5", "m must be a whole number from 0 to 100, not 1.5"),
        ("m=", "m must be a whole number from 0 to 100, not empty"),
        ("m=101", "m must be a whole number from 0 to 100, not 101"),
        ("window=1048577", "window must be a whole number from 2 to 1,048,576, not 1048577"),
        ("r=-1", "r must be a number of at least 0, not -1"),
        ("r=inf", "finite"),
        ("min=nan", "finite"),
        ("sd=last", "sd must be one of first, window, not 'last'"),
        ("step=0", "step must be a whole number from 1"),
        ("measures=all", "measures must be a list in which each is one of apen, "),
        ("clean=maybe", "clean must be true or false"),
        (f"name={'x' * 81}", "name must be text of up to 80 characters"),
        ("window=five", "a number of samples or a length of time"),
        ("window=5m", "needs rate"),
        ("window=5m&duration=60&rate=1", "not both"),
        ("window=50&duration=60&rate=1", "not both"),
        ("window=3s&rate=1", "a duration of 3 s holds 3"),
        ("window=3h&rate=130", "beyond the largest window: at most 8,065 s"),
        ("signal=rr&window=3d", "beyond the largest window"),
        ("signal=rr&duration=1e308", "beyond the largest window"),
        ("signal=rr&unit=bpm", "ms or s"),
        ("signal=ecg", "needs rate"),
        ("signal=ecg&rate=50", "from 100 to 2000"),
        ("alert_below=2&alert_above=1", "alert_below (2) is above"),
        ("alert_for=soon", "a length of time"),
        ("silent_after=0s", "above 0"),
        ("pinned=size", "unknown setting 'size'"),
        ("r=1&tolerance=1", "not both"),
        ("window=7&m=2&delay=3", "need at least 8"),
    ],
)
def test_a_bad_setting_is_named(text, cause):
    with pytest.raises(ServiceError) as refusal:
        Settings().updated(query(text))
    assert refusal.value.code == "bad_settings"
    assert cause in refusal.value.message


@pytest.mark.parametrize("given", [{"window": "300"}, {"strict": 1}, {"r": True}, {"min": 10**400}])
def test_json_is_not_coerced(given):
    with pytest.raises(ServiceError):
        parse_patch(given)
