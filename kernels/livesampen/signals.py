"""Generated signals of known regularity, for trying out the measures."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from livesampen._checks import Samples, as_count, as_size

__all__ = ["Ecg", "ecg", "mix", "pink_noise"]

# The waves of a beat, as bell curves: seconds from the beat, width in seconds, and millivolts.
_P_WAVE = (-0.16, 0.022, 0.12)
_NORMAL_QRS = ((-0.028, 0.008, -0.1), (0.0, 0.01, 1.0), (0.03, 0.009, -0.22))
_T_WAVE = (0.26, 0.05, 0.3)
_VENTRICULAR_QRS = ((0.0, 0.022, -1.4), (0.07, 0.03, 0.4))


def mix(n: int, p: float, *, seed: int | None = None) -> Samples:
    """Pincus's MIX(p): a sine of period 12, each sample replaced by noise with probability p.

    The sine and the noise, which is uniform, both have mean 0 and variance 1. So p changes only the
    regularity.

    >>> mix(4, p=0).round(3)
    array([0.   , 0.707, 1.225, 1.414])
    """
    n, p = as_count("n", n, 0), as_size("p", p)
    if p > 1:
        raise ValueError(f"p must be at most 1, not {p}")
    random = np.random.default_rng(seed)
    sine = math.sqrt(2) * np.sin(2 * np.pi * (np.arange(n) % 12) / 12)
    noise = random.uniform(-math.sqrt(3), math.sqrt(3), n)
    return np.where(random.random(n) < p, noise, sine)


def pink_noise(n: int, *, seed: int | None = None) -> Samples:
    """Gaussian noise whose power falls as 1/f, with mean 0 and standard deviation 1.

    >>> round(float(pink_noise(1000, seed=1).std()), 6)
    1.0
    """
    n = as_count("n", n, 2)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(n))
    spectrum[0] = 0
    spectrum[1:] /= np.sqrt(np.arange(1, len(spectrum)))
    noise: Samples = np.fft.irfft(spectrum, n)
    noise /= noise.std()
    return noise


class Ecg(NamedTuple):
    """A generated ECG in mV, the times of its beats in seconds, and which of them are normal."""

    samples: Samples
    beats: Samples
    normal: NDArray[np.bool_]


def ecg(
    seconds: float,
    rate: float,
    *,
    heart_rate: float = 70,
    ectopic: float = 0,
    noise: float = 0.01,
    seed: int | None = None,
) -> Ecg:
    """An ECG whose beats are known. Its intervals vary with breathing and by pink noise.

    Args:
        seconds: Its length.
        rate: Samples a second.
        heart_rate: Beats a minute on average, from 20 to 220.
        ectopic: The chance that a normal beat is followed by an early ventricular one.
        noise: The standard deviation of added white noise, in mV. An R wave is 1 mV high.
        seed: The same seed gives the same beats at any `rate` and `noise`.

    >>> samples, beats, normal = ecg(10, 130, heart_rate=60, seed=1)
    >>> len(samples), len(beats)
    (1300, 10)
    """
    seconds, rate = as_size("seconds", seconds), as_size("rate", rate)
    if rate == 0:
        raise ValueError("rate must be above 0")
    if not 20 <= as_size("heart_rate", heart_rate) <= 220:
        raise ValueError(f"heart_rate must be from 20 to 220, not {heart_rate}")
    if as_size("ectopic", ectopic) > 1:
        raise ValueError(f"ectopic must be at most 1, not {ectopic}")
    random = np.random.default_rng(seed)
    beats, normal = _rhythm(seconds, 60 / heart_rate, ectopic, random)
    time = np.arange(round(seconds * rate)) / rate
    samples = random.normal(0, as_size("noise", noise), len(time))
    # P and T waves draw nearer to the beat as the heart speeds up.
    stretch = min(math.sqrt(60 / heart_rate), 1.2)
    p_wave, t_wave = ((at * stretch, width * stretch, mv) for at, width, mv in (_P_WAVE, _T_WAVE))
    for beat, is_normal in zip(beats, normal, strict=True):
        near = slice(*np.searchsorted(time, [beat - 0.4, beat + 0.7]))
        waves = (p_wave, *_NORMAL_QRS, t_wave) if is_normal else (*_VENTRICULAR_QRS, t_wave)
        at, width, mv = np.transpose(waves)
        samples[near] += (mv * np.exp(-0.5 * ((time[near, None] - beat - at) / width) ** 2)).sum(1)
    return Ecg(samples, beats, normal)


def _rhythm(
    seconds: float, period: float, ectopic: float, random: "np.random.Generator"
) -> tuple[Samples, NDArray[np.bool_]]:
    count = int(1.5 * seconds / period) + 16
    breathing = np.sin(2 * np.pi * np.arange(count) / 4.3)
    drift = pink_noise(count, seed=int(random.integers(2**32)))
    rr = period * (1 + min(period, 1) * (0.025 * breathing + 0.035 * drift))
    beats = np.cumsum(rr) - period / 2
    normal = random.random(count) >= ectopic
    normal[0] = True
    for i in np.flatnonzero(~normal):
        normal[i] = not normal[i - 1]
    # The sinus node keeps its pace, so a pause makes up for the early beat.
    beats[~normal] -= 0.3 * rr[~normal]
    return beats[beats < seconds], normal[beats < seconds]
