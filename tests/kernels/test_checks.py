"""What the library takes as input, and how it refuses the rest."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import livesampen

X = np.array([200, 3, 255, 0, 200, 4, 250, 1, 199, 3, 9, 0, 200, 3, 255, 7])
DTYPES = ["u1", ">i2", "u8", "f2", ">f8", "longdouble", "object"]
CALLS = {
    "sample_entropy": lambda **keywords: livesampen.sample_entropy(X, **keywords),
    "rolling": lambda **keywords: livesampen.rolling(X, 10, **keywords),
    "SlidingSampEn": lambda **keywords: livesampen.SlidingSampEn(10, **keywords),
}


def read_only(x):
    x = x.astype(float)
    x.flags.writeable = False
    return x


@pytest.mark.parametrize(
    "convert",
    [
        *[lambda x, dtype=dtype: x.astype(dtype) for dtype in DTYPES],
        lambda x: np.repeat(x, 3)[::3],
        lambda x: x[::-1].astype(float)[::-1],
        lambda x: np.frombuffer(b"\0" + x.astype(float).tobytes(), offset=1),
        lambda x: [Fraction(int(value)) for value in x],
        lambda x: tuple(Decimal(int(value)) for value in x),
        read_only,
    ],
)
def test_any_real_array_gives_the_same_and_is_left_alone(convert):
    x = convert(X)
    assert livesampen.match_counts(x) == livesampen.match_counts(X.astype(float))
    assert list(x) == X.tolist()


def test_none_and_masked_samples_are_missing():
    expected = livesampen.match_counts(np.where(X == 9, np.nan, X))
    assert expected.missing == 1
    assert livesampen.match_counts(np.ma.masked_equal(X, 9)) == expected
    assert livesampen.match_counts([None if value == 9 else value for value in X]) == expected


def test_a_single_column_is_a_series():
    masked = np.ma.masked_equal(X, 9)
    assert livesampen.match_counts(masked[:, None]) == livesampen.match_counts(masked)
    assert livesampen.match_counts([[value] for value in X]) == livesampen.match_counts(X)


@pytest.mark.parametrize(
    "call",
    [
        livesampen.match_counts,
        lambda x: livesampen.sample_entropy(x, axis=0),
        lambda x: livesampen.SlidingSampEn(10).push(x),
        lambda x: livesampen.SlidingSampEn(10).push_steps(x),
        lambda x: livesampen.push_each([livesampen.SlidingSampEn(10)], [x]),
    ],
)
def test_a_bytearray_is_taken_byte_by_byte_with_a_warning(call):
    with pytest.warns(UserWarning, match="numpy.frombuffer") as caught:
        assert call(bytearray(X.tolist())) == call(X)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        ([1, 2, np.inf, 4], ValueError, r"x\[2\] is infinite"),
        ([1, 10**400, 3, 4], ValueError, r"x\[1\] is infinite or too large"),
        ([1, 2, 3], ValueError, "at least 4 samples are needed"),
        ([], ValueError, "at least 4 samples are needed"),
        (np.zeros((9, 2)), ValueError, r"shape is \(9, 2\)"),
        ([[1, 2], [3]], ValueError, "nested unevenly"),
        (["1", "2", "3", "4"], TypeError, "not text"),
        (X * 1j, TypeError, "not complex"),
        (X.astype("datetime64[s]"), TypeError, "not datetime64"),
        (5.0, TypeError, "not float"),
        (None, TypeError, "not NoneType"),
        (iter(X), TypeError, "sequence of real numbers"),
    ],
)
def test_bad_samples(x, error, message):
    with pytest.raises(error, match=message):
        livesampen.sample_entropy(x)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"r": 0.2, "tolerance": 1}, ValueError, "not both"),
        ({"r": -0.1}, ValueError, "r must be finite and not negative"),
        ({"tolerance": np.nan}, ValueError, "tolerance must be finite"),
        ({"tolerance": 10**400}, ValueError, "tolerance must be finite"),
        ({"r": "0.2"}, TypeError, "r must be a real number"),
        ({"m": 101}, ValueError, "m must be at most 100"),
        ({"m": -1}, ValueError, "m must be at least 0"),
        ({"m": 2.0}, TypeError, "m must be an integer"),
        ({"m": True}, TypeError, "m must be an integer"),
        ({"delay": 0}, ValueError, "delay must be at least 1"),
        ({"delay": 8}, ValueError, "at least 18"),
        ({"strict": "no"}, TypeError, "strict must be True or False"),
    ],
)
def test_bad_settings(call, keywords, error, message):
    with pytest.raises(error, match=message):
        CALLS[call](**keywords)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: livesampen.SlidingSampEn(2**20 + 1), "window must be at most 1,048,576"),
        (lambda: livesampen.SlidingSampEn(9, sd="last"), "sd must be 'window' or 'first'"),
        (lambda: livesampen.SlidingSampEn(9).push_steps(X, 0), "step must be at least 1"),
        (lambda: livesampen.SlidingSampEn(9).skip(-1), "count must be at least 0"),
        (lambda: livesampen.rolling(X, 9, 0), "step must be at least 1"),
        (lambda: livesampen.rolling(X, 9, workers=0), "workers must be at least 1"),
        (lambda: livesampen.sample_entropy(X, metric="city"), "'chebyshev' or 'euclidean'"),
        (lambda: livesampen.signals.mix(5, 1.5), "p must be at most 1"),
    ],
)
def test_other_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_delay_has_no_cost_where_m_is_zero():
    far = livesampen.match_counts(X, 0, delay=2 * 10**9)
    assert far == livesampen.match_counts(X, 0)
