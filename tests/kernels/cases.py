"""Signals that are hard on the engine, and the check that a reading is exact."""

import math
from fractions import Fraction

import numpy as np
import pytest

from livesampen._engine.base import tuning
from tests import brute_force

SLIDE = tuning.STRATEGIES["slide"]
WAYS = {
    "as shipped": {},
    "scan": {"strategy": SLIDE, "largest_scanned_window": 10_000},
    "leaves": {"strategy": SLIDE, "largest_scanned_window": 0},
    "tiny leaves": {"strategy": SLIDE, "largest_scanned_window": 0, "leaf_capacity": 4},
    "sets not kept": {"strategy": SLIDE, "largest_cached_span": -1},
    "tiny band": {"strategy": SLIDE, "band_capacity": 9},
    "packet": {"strategy": tuning.STRATEGIES["packet"]},
    "packet in order": {"strategy": tuning.STRATEGIES["packet"], "most_levels_per_sample": 0},
    "recount": {"strategy": tuning.STRATEGIES["recount"], "shortest_merged_series": 0},
}


def _spikes(random, n):
    return np.where(random.random(n) < 0.01, 1e12, random.normal(size=n))


def _steps(random, n):
    return np.repeat(random.integers(0, 3, n // 25 + 1), 25)[:n] + 0.0


def _stragglers(random, n):
    """A rising level, with a few samples in its wake that keep old leaves from emptying."""
    level = np.arange(n) // 40
    return level - (random.random(n) < 0.4) * random.integers(1, 4, n) + random.random(n)


SIGNALS = {
    "noise": lambda random, n: random.normal(size=n),
    "ties": lambda random, n: random.integers(0, 5, n) + 0.0,
    "whole": lambda random, n: np.round(np.cumsum(random.normal(0, 4, n))) - 61_000,
    # Tenths are not exact, so distances fall an ulp to either side of a tolerance of 0.3.
    "tenths": lambda random, n: random.integers(-9, 10, n) * 0.1,
    "rising": lambda random, n: np.arange(n) * 0.25,
    "falling": lambda random, n: -np.arange(n) * 0.25,
    "flat": lambda random, n: np.full(n, 0.1),
    "flat, then noise": lambda random, n: np.where(np.arange(n) < n / 2, 3, random.normal(size=n)),
    "steps": _steps,
    "noisy steps": lambda random, n: _steps(random, n) + random.normal(0, 0.01, n),
    "walk": lambda random, n: np.cumsum(random.normal(size=n)),
    "stragglers": _stragglers,
    "spikes": _spikes,
    "offset": lambda random, n: 61_000 + random.normal(0, 1e-3, n),
    "all scales": lambda random, n: random.normal(size=n) * 10.0 ** random.integers(-300, 300, n),
    "extremes": lambda random, n: random.choice([0.0, -0.0, 1.7e308, -1.7e308, 5e-324, 1.0], n),
}


def signal(kind, random, n):
    """One time in three it has gaps: single samples and a longer run."""
    x = SIGNALS[kind](random, n)
    if random.random() < 1 / 3:
        x[random.random(n) < random.choice([0.02, 0.4])] = np.nan
        start = random.integers(n)
        x[start : start + n // 4] = np.nan
    return x


def uneven_times(random, n, duration):
    """Ties, ends that fall on a time, and pauses that empty much or all of a window."""
    shares = [0.1, 0.3, 0.3, 0.28, 0.012, 0.008]
    pauses = random.choice([0, 0.5, 1, 1.5, 0.7 * duration, 2 * duration], n, p=shares)
    return np.cumsum(pauses) + random.choice([-50, 0.1, 1.7e9])


def matching(random):
    """Random values of m and of the keywords that say what matches."""
    relative = {"r": float(random.choice([0, 0.2, 0.2, 0.2, 1]))}
    absolute = {"tolerance": float(random.choice([0, 0.3, 1, 2]))}
    return {
        "m": int(random.choice([0, 1, 2, 2, 2, 3, 5])),
        "delay": int(random.choice([1, 1, 1, 2, 7])),
        "strict": bool(random.random() < 0.3),
        **(relative if random.random() < 0.6 else absolute),
    }


def exact_sd(x):
    """In rational arithmetic, since NumPy's overflows and loses digits on these signals."""
    present = [Fraction(value) for value in x[~np.isnan(x)].tolist()]
    if not present:
        return math.nan
    variance = sum(v * v for v in present) / len(present) - (sum(present) / len(present)) ** 2
    scale = 1 << 1200
    return float(Fraction(math.isqrt(int(variance * scale * scale)), scale))


def assert_counts(reading, window, settings, warming=None):
    expected = brute_force.counts(
        window,
        settings.get("m", 2),
        reading.tolerance,
        settings.get("delay", 1),
        settings.get("strict", False),
    )
    assert (reading.a, reading.b) == expected, (reading, settings)
    assert (reading.n, reading.missing) == (len(window), np.isnan(window).sum())
    warming = len(window) < reading.window if warming is None else warming
    assert reading.status == _status(warming, window, *expected)


def assert_tolerance(tolerance, basis, settings):
    expected = settings["tolerance"] if "tolerance" in settings else settings["r"] * exact_sd(basis)
    assert tolerance == pytest.approx(expected, rel=1e-15, abs=5e-324, nan_ok=True)


def is_varied(x):
    return len(np.unique(x[~np.isnan(x)])) > 1


def _status(warming, window, a, b):
    if warming:
        return "warming"
    if not np.isnan(window).all() and not is_varied(window):
        return "flat"
    return "b_zero" if b == 0 else "a_zero" if a == 0 else "ok"
