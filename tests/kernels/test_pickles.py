"""What a release pickled keeps opening, and what is pickled today names only public places."""

import io
import pickle
from pathlib import Path

import numpy as np
import pytest

import livesampen
from livesampen import reference
from tests import brute_force
from tests.kernels import cases

PICKLES = Path(__file__).parent / "pickles"
X = np.array([np.nan if i == 33 else i * i % 11 for i in range(50)])
SETTINGS = [
    {},
    {"m": 3, "tolerance": 2.0},
    {"m": 1, "sd": "first", "r": 0.5, "delay": 2, "strict": True},
]


def one_of_each():
    """What format_1_all_classes.pickle was made from."""
    windows = []
    for kind in livesampen.SlidingSampEn, reference.SlidingSampEn:
        for settings in SETTINGS:
            for taken in 0, 10, 40:
                windows.append(kind(24, **settings))
                windows[-1].push(X[:taken])
    return {
        "windows": windows,
        "reading": livesampen.match_counts(X),
        "rolling": livesampen.rolling(X, 24, 5),
        "profile": livesampen.entropy_profile(np.nan_to_num(X), 2, [0.2, 0.5]),
        "estimate": livesampen.estimate_sample_entropy(np.nan_to_num(X), seed=1),
    }


def assert_same(opened, expected):
    for old, new in zip(opened["windows"], expected["windows"], strict=True):
        assert (type(old), repr(old), old.reading) == (type(new), repr(new), new.reading)
        assert old.push(X[40:]) == new.push(X[40:])
    assert opened["reading"] == expected["reading"]
    for name in "rolling", "profile", "estimate":
        assert type(opened[name]) is type(expected[name])
        for field, value in vars(expected[name]).items():
            np.testing.assert_equal(getattr(opened[name], field), value)


def test_every_class_opens_from_format_1():
    assert_same(pickle.loads((PICKLES / "format_1_all_classes.pickle").read_bytes()), one_of_each())


def test_new_pickles_name_only_public_modules():
    modules = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    assert_same(Listing(io.BytesIO(pickle.dumps(one_of_each()))).load(), one_of_each())
    ours = {module for module in modules if module.startswith("livesampen")}
    assert ours == {"livesampen", "livesampen.reference"}


def test_a_pickle_of_format_1_opens():
    """The file holds a window and its reading, after the first 40 of these samples."""
    live, reading = pickle.loads((PICKLES / "format_1.pickle").read_bytes())
    assert live.reading == reading
    assert reading.tolerance == pytest.approx(0.5 * X[:24].std())
    settings = {"m": 1, "delay": 2, "strict": True}
    cases.assert_counts(live.push(X[40:]), X[-24:], settings)
    assert (live.index, live.frozen_tolerance) == (50, reading.tolerance)


def test_a_pickle_of_format_2_opens():
    """The file holds a window in time and its reading, after the first 40 samples and a pause."""
    times = np.arange(50) * 0.75
    live, reading = pickle.loads((PICKLES / "format_2.pickle").read_bytes())
    assert live.reading == reading
    assert (reading.n, reading.status, live.since, live.now) == (15, "ok", 0, 30)
    assert reading.tolerance == pytest.approx(0.5 * X[1:17].std())
    reading = live.push(X[40:], times=times[40:])
    np.testing.assert_array_equal([live.samples(), live.times()], [X[34:], times[34:]])
    assert (reading.a, reading.b) == brute_force.counts(X[34:], 1, live.frozen_tolerance)


def test_a_pickle_of_a_newer_format_is_refused_by_name():
    live = livesampen.SlidingSampEn(5)
    with pytest.raises(ValueError, match="format 3"):
        live.__setstate__(live.__getstate__() | {"format": 3})
