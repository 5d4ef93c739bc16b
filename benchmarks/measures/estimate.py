"""The Monte Carlo estimate's error, and the length from which it pays, for docs/measures.md."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import NullFormatter

import livesampen
from benchmarks import report
from benchmarks.engine import inputs
from benchmarks.engine.scores import best_of

MATCH = {"m": 4, "r": 0.15}
FIXED = {"n0": 2000, "n1": 150}
LENGTH = 2**18
SEEDS = 30
AXES = {"n0": [500, 1000, 2000, 4000], "n1": [10, 30, 75, 150, 300]}
SHARES_OF_NOISE = [0.1, 0.3, 0.5, 0.7, 0.9]


def errors(x, exact, seeds=SEEDS, **sizes):
    """Each seed's error, and the standard error that it claims."""
    found = [
        livesampen.estimate_sample_entropy(x, **MATCH, **FIXED | sizes, seed=seed)
        for seed in range(seeds)
    ]
    return np.array([each.sampen - exact for each in found]), [each.stderr for each in found]


def draw(axes, label, points, trials):
    measured, claimed = np.sqrt(np.mean(np.square(trials), axis=2)).T
    [line] = axes.plot(points, measured, "o-", label=label)
    axes.plot(points, claimed, ":", color=line.get_color())
    axes.grid(alpha=0.3)


def plot(signals):
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.6), sharey=True, layout="constrained")
    for name in ("pink noise", "demo ECG"):
        x = signals[name][:LENGTH]
        exact = livesampen.sample_entropy(x, **MATCH)
        for axes, (size, points) in zip(panels, AXES.items(), strict=False):
            draw(axes, name, points, [errors(x, exact, **{size: each}) for each in points])
            axes.set(xscale="log", yscale="log", xlabel=size)
            axes.set_xticks(points, map(str, points))
            axes.xaxis.set_minor_formatter(NullFormatter())
    mixes = [livesampen.signals.mix(LENGTH, p, seed=1) for p in SHARES_OF_NOISE]
    trials = [errors(x, livesampen.sample_entropy(x, **MATCH)) for x in mixes]
    panels[2].set_prop_cycle(color=["tab:green"])
    draw(panels[2], "MIX(p)", SHARES_OF_NOISE, trials)
    panels[2].set(xlabel="p")
    panels[0].set(ylabel="RMS error (dotted: stderr)")
    panels[0].legend()
    panels[2].legend()
    (report.DOCS / "images").mkdir(exist_ok=True)
    figure.savefig(report.DOCS / "images" / "estimate-error.png", dpi=90)


def length_that_pays(x):
    """The first length, in steps of √2, at which the estimate is quicker than the exact count."""
    for n in (int(2 ** (k / 2)) for k in range(28, 41)):
        if n > len(x):
            break
        estimate, exact = best_of(
            3,
            partial(livesampen.estimate_sample_entropy, x[:n], **MATCH, **FIXED),
            partial(livesampen.sample_entropy, x[:n], **MATCH),
        )
        if estimate < exact:
            return f"{round(n, -3):,}"
    return "not within it"


def row(name, x):
    exact = livesampen.sample_entropy(x, **MATCH)
    found, claimed = errors(x, exact, seeds=50)
    covered = np.sum(np.abs(found) <= 3 * np.array(claimed))
    rms = np.sqrt(np.mean(found**2))
    return name, f"{len(x):,}", f"{exact:.4f}", f"{rms:.4f}", covered, length_that_pays(x)


def main():
    signals = inputs.signals()
    plot(signals)
    names = [name for name in signals if "noise" in name or "ecg" in name.lower()]
    header = ["Signal", "N", "Exact", "RMS error", "Within 3 `stderr`, of 50", "Quicker from N"]
    text = f"""
The plot has m = 4, r = 0.15, {SEEDS} seeds and up to {LENGTH:,} samples, with `n0` = 2,000 and
`n1` = 150 where they are not varied. The table has those sizes and 50 seeds; below the length in
its last column, the exact count is the quicker.

{report.table(header, [row(name, signals[name][: 2**20]) for name in names])}

From `python -m benchmarks.measures.estimate`. {report.machine()}
"""
    report.replace_section("estimate", text, page="measures.md")
    print(text)


if __name__ == "__main__":
    main()
