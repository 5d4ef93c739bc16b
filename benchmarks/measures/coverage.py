"""How often `confidence_interval` covers the true SampEn, for docs/choosing.md."""

import numpy as np
from scipy.signal import lfilter

import livesampen
from benchmarks import report

LENGTHS = (100, 300, 1000, 4096)
RUNS = 1000
LONG = 2**20
TARGET = (0.92, 0.98)


def autoregressive(random, n, *weights):
    return lfilter([1], [1, *(-weight for weight in weights)], random.normal(size=n + 500))[500:]


def logistic_map(random, n):
    x = np.empty(n + 100)
    value = random.uniform(0.1, 0.9)
    for i in range(len(x)):
        x[i] = value = 3.9 * value * (1 - value)
    return x[100:]


def intervals(random, n):
    """Beat intervals in whole milliseconds, with a slow wave and breathing."""
    slow, breath = autoregressive(random, n, 1.4, -0.7), autoregressive(random, n, 0, -0.8)
    return np.round(800 + 12 * slow + 10 * breath)


STEADY = {
    "White noise": lambda random, n: random.normal(size=n),
    "Uniform noise": lambda random, n: random.random(n),
    "Whole numbers, tolerance at a step": lambda random, n: np.round(random.normal(0, 5, n)),
    "AR(1), 0.8": lambda random, n: autoregressive(random, n, 0.8),
    "Simulated beat intervals": intervals,
    "MIX(0.5)": lambda random, n: livesampen.signals.mix(n, 0.5, seed=random.integers(2**32)),
    "Logistic map, 3.9": logistic_map,
    "White noise, a tenth missing": lambda random, n: np.where(
        random.random(n) < 0.1, np.nan, random.normal(size=n)
    ),
}
HARD = {
    "1/f noise": lambda random, n: livesampen.signals.pink_noise(n, seed=random.integers(2**32)),
    "A noisy sine, 400 samples a cycle": lambda random, n: (
        np.sin(2 * np.pi * np.arange(n) / 400) + random.normal(0, 0.1, n)
    ),
}


def coverage(make):
    """A share for each length. The windows are cut from a long series, which gives the truth."""
    random = np.random.default_rng(1)
    x = make(random, RUNS * max(LENGTHS))
    truth = livesampen.sample_entropy(x[:LONG])
    shares = []
    for n in LENGTHS:
        windows = x.reshape(RUNS, -1)[:, :n]
        found = [livesampen.confidence_interval(window) for window in windows]
        shares.append(
            np.mean([each.low <= truth <= each.high for each in found if each.stderr > 0])
        )
    return shares


def main():
    shares = {name: coverage(make) for name, make in (STEADY | HARD).items()}
    rows = [
        [name if name in STEADY else f"*{name}*", *(f"{share:.1%}" for share in each)]
        for name, each in shares.items()
    ]
    text = f"""
{report.table(["Signal", *(f"N = {n:,}" for n in LENGTHS)], rows)}

Each cell is the share of the intervals of {RUNS:,} windows that hold the SampEn of {LONG:,}
samples, at m = 2 and r = 0.2. Chance moves a cell by about 0.7 points. From
`python -m benchmarks.measures.coverage`, which is seeded.
"""
    report.replace_section("coverage", text, page="choosing.md")
    steady = [s for name in STEADY for n, s in zip(LENGTHS, shares[name], strict=True) if n >= 300]
    print(text)
    print(
        f"Steady signals of 300 samples or more: {min(steady):.1%} to {max(steady):.1%}; "
        f"the target is {TARGET[0]:.0%} to {TARGET[1]:.0%}."
    )


if __name__ == "__main__":
    main()
