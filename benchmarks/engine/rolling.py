"""`rolling`: by window, by tolerance and by step."""

from functools import partial

import antropy
import matplotlib.pyplot as plt
import numpy as np

import livesampen
from benchmarks import report
from benchmarks.engine import peers
from benchmarks.engine.scores import best_of, duration, number
from livesampen._engine.base import tuning

SCAN_TARGETS = {300: 2.5, 4096: 10, 65_536: 25}
ANTROPY_TARGETS = {300: 350, 4096: 15_000}
STEPS = (4, 32, 128, 512, 4096)
VALUES = 30_000


def fixed(x):
    return {"tolerance": 0.2 * np.nanstd(x)}


def per_value(x, window, *others, rounds=5, **settings):
    """Seconds for each value of `rolling` after the first, then those of each other call."""
    whole, first, *rest = best_of(
        rounds,
        lambda: livesampen.rolling(x, window, **settings),
        lambda: livesampen.rolling(x[:window], window, **settings),
        *others,
    )
    return (whole - first) / (len(x) - window), *rest


def beside_the_scan(x, window, rounds):
    """Seconds a value, ours and the scan's. It costs the same for each, so it is given fewer."""
    scanned = min(len(x) - window, 40_000_000 // window)
    scan = peers.vector_scan(x[: window + scanned], window, **fixed(x))
    ours, theirs = per_value(x, window, scan, rounds=rounds, **fixed(x))
    return ours, theirs / scanned


def against_the_scan(signals, scores):
    cells = {name: [name] for name in signals}
    for window, bound in SCAN_TARGETS.items():
        ratios = scores.at_least(f"Fixed tolerance, window {window:,}", bound, "× the vector scan")
        for name, whole in signals.items():
            x = whole[: window + VALUES]
            if len(x) < window + 5000:
                cells[name].append("too short")
                continue
            ours, theirs = beside_the_scan(x, window, 10 if window < 10_000 else 3)
            ratios[name] = theirs / ours
            cells[name].append(f"{duration(ours)} ({number(theirs / ours)}×)")
    header = ["Signal", *(f"Window {each:,}" for each in SCAN_TARGETS)]
    return {"fixed": report.table(header, cells.values())}


def against_recomputing(signals, scores):
    cells, header = {name: [name] for name in signals}, ["Signal"]
    for window, bound in ANTROPY_TARGETS.items():
        ratios = scores.at_least(f"Default `r`, window {window:,}", bound, "× antropy")
        header += [f"Window {window:,}", "antropy"]
        for name, whole in signals.items():
            x = whole[: window + VALUES]
            ours, theirs = per_value(x, window, partial(antropy.sample_entropy, x[:window]))
            ratios[name] = theirs / ours
            cells[name] += [duration(ours), f"{number(theirs / ours)}×"]
            if window == max(ANTROPY_TARGETS):
                others = peers.neurokit2_seconds(x[:window]), peers.wickra_seconds(x, window)
                cells[name] += [f"{number(each / ours)}×" for each in others]
    return {"following": report.table([*header, "neurokit2", "wickra"], cells.values())}


def by_window(signals, _):
    x, curves = signals["pink noise"], {}
    for window in (64, 256, 1024, 4096, 16_384, 65_536, 2**20):
        part = x[: window + 10_000]
        if window == 2**20:
            found = {"livesampen, fixed tolerance": per_value(x, window, rounds=1, **fixed(x))[0]}
        else:
            ours, theirs = beside_the_scan(part, window, 3)
            found = {
                "livesampen, fixed tolerance": ours,
                "livesampen, default r": per_value(part, window, rounds=2)[0],
                "vector scan, fixed tolerance": theirs,
                "antropy": peers.antropy_seconds(x[:window]),
            }
        if window <= 4096:
            found["wickra"] = peers.wickra_seconds(x, window)
        for label, seconds in found.items():
            curves.setdefault(label, {})[window] = seconds
    plot(curves)
    return {}


def plot(curves):
    figure, axes = plt.subplots(figsize=(7.5, 4.4), layout="constrained")
    for label, points in reversed(curves.items()):
        width = 2.5 if "livesampen" in label else 1.2
        axes.loglog([*points], [*points.values()], "o-", label=label, linewidth=width)
    axes.set(xlabel="Window (samples)", ylabel="Seconds for each new value", title="Pink noise")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(report.DOCS / "images" / "sliding.png", dpi=100)


def by_step(signals, scores):
    """What a larger step costs, and how well the engine chooses its method for it."""
    ratios = scores.at_most("Any larger step", 1.3, "× the cheapest method")
    rows = []
    for name in [name for name in signals if "noise" in name or "ecg" in name.lower()]:
        for label, settings in (("fixed", fixed(signals[name])), ("default `r`", {})):
            rows.append([name, label])
            for step in STEPS:
                x = signals[name][: 4096 + min(max(50 * step, 4000), 100_000)]
                run = partial(livesampen.rolling, x, 4096, step, **settings)
                seconds, ratios[f"{name}, {label}, step {step:,}"] = against_cheapest(run, step)
                rows[-1].append(duration(seconds / ((len(x) - 4096) // step + 1)))
    return {"steps": report.table(["Signal", "Tolerance", *(f"Step {n:,}" for n in STEPS)], rows)}


def against_cheapest(run, step):
    def forced(strategy):
        with tuning.override(strategy=tuning.STRATEGIES[strategy]):
            run()

    # At either end one method costs many times another, and is not worth timing.
    strategies = ["chunk"] + ["slide", "packet"] * (step <= 128) + ["recount"] * (step >= 128)
    calls = [run, *(partial(forced, each) for each in strategies)]
    # Often both sides do the same work, and one lucky round of either would decide a best of five.
    rounds = np.array([best_of(1, *calls) for _ in range(5)])
    return rounds[:, 0].min(), np.median(rounds[:, :1] / rounds[:, 1:], axis=0).max()
