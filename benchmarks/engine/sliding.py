"""A sliding window: by size, by tolerance, by step and from Python."""

import tracemalloc
from functools import partial
from math import isqrt

import numpy as np

import livesampen
from benchmarks import report
from benchmarks.engine import inputs, peers
from benchmarks.engine.scores import best_of, duration, number
from livesampen._engine.base import tuning

SCAN_TARGETS = {300: 1, 4096: 4, 65_536: 12}
STEPS = (4, 16, 32, 128, 256, 512, 1024, 4096)
PACKETS_TO_SWITCH = 12


def fixed(x):
    return {"tolerance": 0.2 * np.nanstd(x)}


def per_sample(x, window, *others, rounds=5, **settings):
    """Seconds for each sample after the first window: of `rolling`, then of the other calls."""
    whole, first, *rest = best_of(
        rounds,
        lambda: livesampen.rolling(x, window, **settings),
        lambda: livesampen.rolling(x[:window], window, **settings),
        *others,
    )
    return [seconds / (len(x) - window) for seconds in (whole - first, *rest)]


def against_the_scan(signals, scores):
    cells = {name: [name] for name in signals}
    for window, bound in SCAN_TARGETS.items():
        ratios = scores.at_least(f"Fixed tolerance, window {window:,}", bound, "× the vector scan")
        for name, whole in signals.items():
            x = whole[: window + (10_000 if window < 10_000 else 5000)]
            if len(x) <= window:
                cells[name].append("too short")
                continue
            scan = peers.vector_scan(x, window, **fixed(x))
            ours, theirs = per_sample(
                x, window, scan, rounds=15 if window < 10_000 else 4, **fixed(x)
            )
            ratios[name] = theirs / ours
            cells[name].append(f"{duration(ours)} ({number(theirs / ours)}×)")
    return report.table(["Signal", *(f"Window {each:,}" for each in SCAN_TARGETS)], cells.values())


def against_recomputing(signals, scores):
    work = "Default `r`, window 4,096"
    fixed_ratios = scores.at_least("Fixed tolerance, window 4,096", 10_000, "× antropy")
    ratios = scores.at_least(work, 2000, "× antropy")
    ecg_ratios = scores.at_least(f"{work}, integer ECG", 10_000, "× antropy")
    rows = []
    for name, whole in signals.items():
        x = whole[:34_096]
        [following], [still] = per_sample(x, 4096, rounds=3), per_sample(x, 4096, **fixed(x))
        antropy = peers.antropy_seconds(x[:4096])
        others = antropy, peers.neurokit2_seconds(x[:4096]), peers.wickra_seconds(x, 4096)
        fixed_ratios[name] = antropy / still
        (ecg_ratios if inputs.is_integer_ecg(name, x) else ratios)[name] = antropy / following
        cells = [f"{duration(each)} ({number(each / following)}×)" for each in others]
        rows.append([name, duration(following), *cells])
    return report.table(["Signal", "livesampen", "antropy", "neurokit2", "wickra"], rows)


def by_window(signals, scores):
    """Seconds a sample on pink noise, for the plot."""
    growth = scores.at_most("Fixed tolerance, window 1,048,576", 20, "× the cost at 65,536")
    for name in ("white noise", "pink noise"):
        x = signals[name]
        [small] = per_sample(x[: 2**16 + 40_000], 2**16, **fixed(x))
        [large] = per_sample(x[: 2**20 + 50_000], 2**20, rounds=1, **fixed(x))
        growth[name] = large / small
    windows = [64, 256, 1024, 4096, 16_384, 65_536]
    curves = {"livesampen, fixed tolerance": {2**20: large}}
    for window in windows:
        part = x[: window + 6000]
        scan = peers.vector_scan(part, window, **fixed(x))
        ours, theirs = per_sample(part, window, scan, rounds=3, **fixed(x))
        found = {
            "livesampen, fixed tolerance": ours,
            "livesampen, default r": per_sample(part[: window + 2000], window, rounds=1)[0],
            "vector scan, fixed tolerance": theirs,
            "antropy": peers.antropy_seconds(x[:window]),
        }
        if window <= 4096:
            found["wickra"] = peers.wickra_seconds(x, window)
        for label, seconds in found.items():
            curves.setdefault(label, {})[window] = seconds
    return curves


def with_larger_steps(signals, scores):
    ratios = scores.at_most("Any larger step", 1.3, "× the cheapest of the three strategies")
    for name in [name for name in signals if "noise" in name or "ecg" in name.lower()]:
        for step in STEPS:
            x = signals[name][: 4096 + min(max(100 * step, 4000), 100_000)]
            for label, settings in (("fixed", fixed(x)), ("default `r`", {})):
                for call in (livesampen.rolling, push_in_packets):
                    run = partial(call, x, 4096, step, **settings)
                    case = (
                        f"{name}, {label}, {'`push`' if call is push_in_packets else '`rolling`'}"
                    )
                    ratios[f"{case}, step {step:,}"] = chosen_against_cheaper(run, step)


def push_in_packets(x, window, step, **settings):
    live = livesampen.SlidingSampEn(window, **settings)
    live.push(x[:window])
    for start in range(window, len(x) - step + 1, step):
        live.push(x[start : start + step])


def chosen_against_cheaper(run, step):
    def forced(strategy):
        with tuning.override(strategy=tuning.STRATEGIES[strategy]):
            run()

    # At either end one strategy costs many times the other, and is not worth timing.
    strategies = ["slide", "packet"] * (step <= 1024) + ["recount"] * (step >= 32)
    calls = [run, *(partial(forced, each) for each in strategies)]
    # Often both sides do the same work, and one lucky round of either would decide a best of five.
    rounds = np.array([best_of(1, *calls) for _ in range(7)])
    return np.median(rounds[:, :1] / rounds[:, 1:], axis=0).max()


def from_python(signals, scores):
    overhead = scores.at_most("`push` of one float, window 300", 1, " µs above the kernel")
    x = signals["white noise"][:50_300]
    floats, live = x[300:].tolist(), livesampen.SlidingSampEn(300, **fixed(x))
    live.push(x[:300])

    def push_each():
        for sample in floats:
            live.push(sample)

    kernel, pushed = per_sample(x, 300, push_each, **fixed(x))
    overhead["white noise"] = (pushed - kernel) * 1e6


def memory(signals, scores):
    sizes = scores.at_most("Memory up to window 65,536, less 16 KB", 96, " bytes a sample")
    rows = []
    for window in (300, 4096, 65_536, 2**20):
        x = signals["white noise"][: window + 50 + PACKETS_TO_SWITCH * (60 + 4 * isqrt(window))]
        held = [held_bytes(x, window, **settings) for settings in (fixed(x), {})]
        rows.append([f"{window:,}", *(f"{number(n / 1e3)} KB ({n / window:.0f})" for n in held)])
        if window <= 65_536:
            sizes[f"window {window:,}"] = (max(held) - 16_384) / window
    return report.table(["Window", "Fixed tolerance", "Default `r`"], rows)


def held_bytes(x, window, **settings):
    """The engine's own allocations, and its Python objects."""
    tracemalloc.start()
    live = livesampen.SlidingSampEn(window, **settings)
    live.push(x[:window])
    live.push_steps(x[window : window + 50])
    for packet in x[window + 50 :].reshape(PACKETS_TO_SWITCH, -1):
        live.push(packet)
    objects, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return live.nbytes + objects
