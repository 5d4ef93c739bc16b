"""What all the measures share: their checks, the forms of input, progress and stopping."""

import math
import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import livesampen

X = np.random.default_rng(2).integers(0, 256, 300)

MEASURES = {
    "orders": partial(livesampen.sample_entropies, max_m=2),
    "apen": livesampen.approximate_entropy,
    "qse": livesampen.quadratic_entropy,
    "cosen": livesampen.cosen,
    "fuzzy": livesampen.fuzzy_entropy,
    "interval": lambda x, **k: livesampen.confidence_interval(x, **k).stderr,
    "coarse": partial(livesampen.multiscale_entropy, scales=5),
    "composite": partial(livesampen.multiscale_entropy, scales=5, method="composite"),
    "hierarchical": lambda x, **k: np.concatenate(livesampen.hierarchical_entropy(x, 3, **k)),
    "estimate": lambda x, **k: livesampen.estimate_sample_entropy(x, n0=99, seed=0, **k).sampen,
    "unread": lambda x: livesampen.estimate_sample_entropy(x, n0=99, seed=0, tolerance=40).sampen,
    "profile": lambda x: livesampen.entropy_profile(x, 2, [0.2, 1], apen=True).escaping,
}
SHORTEST = {"cosen": 5, "coarse": 20, "composite": 24, "hierarchical": 16}
every_measure = pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)


@every_measure
def test_the_form_of_the_input_does_not_matter(measure):
    floats = X.astype(float)
    floats.flags.writeable = False
    forms = [X.tolist(), X.astype(np.uint8), X.astype(">f4"), np.repeat(floats, 2)[::2]]
    for form in forms:
        assert_array_equal(measure(form), measure(floats))


@every_measure
def test_a_masked_sample_is_a_missing_one(measure):
    hidden = np.arange(300) % 41 == 7
    assert_array_equal(measure(np.ma.array(X, mask=hidden)), measure(np.where(hidden, np.nan, X)))


@every_measure
def test_bad_samples_are_refused(measure):
    with pytest.raises(ValueError, match=r"\b7\b"):
        measure(np.where(np.arange(50) == 7, np.inf, X[:50]))
    with pytest.raises(ValueError, match="dimension"):
        measure(X.reshape(2, -1))
    with pytest.raises(TypeError):
        measure(X + 1j)


@every_measure
def test_nothing_is_defined_when_all_samples_are_missing(measure):
    assert np.isnan(measure(np.full(100, np.nan))).all()


@pytest.mark.parametrize("name", MEASURES)
def test_too_short_an_input_names_the_length_that_is_enough(name):
    needed = SHORTEST.get(name, 4)
    MEASURES[name](X[:needed])
    for length in (0, needed - 1):
        with pytest.raises(ValueError, match=f"at least {needed} "):
            MEASURES[name](X[:length])


@pytest.mark.parametrize(
    "name", ["orders", "apen", "interval", "coarse", "composite", "hierarchical"]
)
def test_huge_values_do_not_overflow(name):
    huge = MEASURES[name](X * 2.0**1016, tolerance=40 * 2.0**1016)
    assert_array_equal(huge, MEASURES[name](X, tolerance=40))


@pytest.mark.parametrize(
    ("function", "arguments", "named"),
    [
        ("sample_entropies", {"max_m": 101}, "max_m"),
        ("approximate_entropy", {"m": -1}, "m"),
        ("approximate_entropy", {"m": 2.5}, "m"),
        ("approximate_entropy", {"workers": 0}, "workers"),
        ("quadratic_entropy", {"r": 0.2, "tolerance": 1}, "tolerance"),
        ("cosen", {"tolerance_step": 0}, "tolerance_step"),
        ("cosen", {"min_matches": -1}, "min_matches"),
        ("cosen", {"tolerance": math.nan}, "tolerance"),
        ("fuzzy_entropy", {"power": 0}, "power"),
        ("confidence_interval", {"workers": 0}, "workers"),
        ("cross_sample_entropy", {"y": [1, 2]}, "y"),
        ("cross_sample_entropy", {"y": [1, 2, math.inf]}, r"y\[2"),
        ("multiscale_entropy", {"scales": 0}, "scales"),
        ("multiscale_entropy", {"scales": 10**18}, "samples"),
        ("multiscale_entropy", {"method": "fine"}, "refined-composite"),
        ("hierarchical_entropy", {"levels": 0}, "levels"),
        ("estimate_sample_entropy", {"n0": 1}, "n0"),
        ("estimate_sample_entropy", {"n1": 0}, "n1"),
        ("estimate_sample_entropy", {"seed": -1}, "seed"),
        ("estimate_sample_entropy", {"tolerance": -1}, "tolerance"),
        ("entropy_profile", {"max_m": 0, "r": [1]}, "max_m"),
        ("entropy_profile", {"max_m": 1, "r": []}, "r"),
        ("entropy_profile", {"max_m": 1, "r": [1, -1]}, r"r\[1"),
        ("entropy_profile", {"max_m": 1, "r": [math.nan]}, r"r\[0"),
    ],
)
def test_a_bad_argument_is_named(function, arguments, named):
    with pytest.raises((ValueError, TypeError), match=rf"\b{named}\b"):
        getattr(livesampen, function)(X, **arguments)


def test_cosen_reaches_a_far_tolerance_in_few_steps():
    rr = [1e15, 1, 2e15, 7, 4e15]
    fifth_distance = 4e15 - 7
    assert livesampen.cosen(rr) == livesampen.cosen(rr, tolerance=fifth_distance, min_matches=0)


def test_cosen_warns_when_its_default_tolerance_meets_seconds():
    rr = np.array([800, 810, 790, 805, 795, 800, 815, 785, 800, 810, 790, 805])
    with pytest.warns(UserWarning, match="seconds") as caught:
        livesampen.cosen(rr / 1000)
        livesampen.cosen([rr, rr / 1000, rr / 1000], axis=1)
    assert [warning.filename for warning in caught] == [__file__] * 2
    with warnings.catch_warnings(action="error"):
        in_seconds = livesampen.cosen(rr / 1000, tolerance=0.0301, tolerance_step=0.001)
        assert in_seconds == pytest.approx(livesampen.cosen(rr, tolerance=30.1))


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1015])
def test_the_unit_does_not_matter(scale):
    for measure in (
        livesampen.fuzzy_entropy,
        livesampen.confidence_interval,
        lambda x: livesampen.cross_sample_entropy(x[:100], x[100:]),
    ):
        assert measure(X * scale) == measure(X)


def test_cosen_is_undefined_without_a_positive_mean():
    assert math.isnan(livesampen.cosen(np.zeros(12)))


def test_the_peaks_of_a_profile():
    r = np.array([2, 0.05, 0.2, 1, 0.5])
    profile = livesampen.entropy_profile(X, 2, r, apen=True)
    assert_array_equal(profile.r_max, r[profile.escaping.argmax(axis=1)])
    assert_array_equal(profile.r_max_apen, r[profile.apen.argmax(axis=1)])
    at_peak = [livesampen.sample_entropy(X, m, r=profile.r_max[m - 1]) for m in (1, 2)]
    assert_array_equal(profile.sampen_at_r_max, at_peak)
    assert livesampen.entropy_profile(X, 2, r).apen is None


@pytest.mark.parametrize("name", ["coarse", "composite", "hierarchical", "estimate", "profile"])
def test_progress_only_rises_and_can_stop_the_work(name):
    seen = []
    with livesampen.monitor(seen.append):
        MEASURES[name](X)
    assert np.all(np.diff(seen) > -1e-12)
    assert seen[0] >= 0 and 0.4 < seen[-1] <= 1 + 1e-12

    def stop(fraction):
        raise InterruptedError

    with livesampen.monitor(stop), pytest.raises(InterruptedError):
        MEASURES[name](X)
