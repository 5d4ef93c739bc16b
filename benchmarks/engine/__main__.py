"""Measures the engine beside its peers, and writes the figures into docs/performance.md."""

import time

import matplotlib.pyplot as plt

from benchmarks import report
from benchmarks.engine import inputs, packets, series, sliding, variations
from benchmarks.engine.scores import Scores


def plot(curves):
    figure, axes = plt.subplots(figsize=(7.5, 4.4), layout="constrained")
    for label, points in reversed(curves.items()):
        windows = sorted(points)
        width = 2.5 if "livesampen" in label else 1.2
        axes.loglog(windows, [points[each] for each in windows], "o-", label=label, linewidth=width)
    axes.set(xlabel="Window (samples)", ylabel="Seconds for each new value", title="Pink noise")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(report.DOCS / "images" / "sliding.png", dpi=100)


def main():
    signals, scores = inputs.signals(), Scores()

    def run(measure):
        began = time.perf_counter()
        result = measure(signals, scores)
        print(f"{measure.__name__}: {time.perf_counter() - began:.0f} s", flush=True)
        return result

    sections = {
        "fixed": run(sliding.against_the_scan),
        "following": run(sliding.against_recomputing),
    }
    plot(run(sliding.by_window))
    run(sliding.with_larger_steps)
    sections["packets"] = run(packets.against_other_strategies)
    run(sliding.from_python)
    sections["series"] = run(series.against_peers)
    run(variations.by_m)
    sections["shapes"] = run(variations.by_shape)
    sections["instruction sets"] = run(variations.by_instruction_set)
    sections["memory"] = run(sliding.memory)
    run(variations.by_workers)
    machine = report.machine("antropy", "neurokit2", "wickra")
    sections["targets"] = f"{machine}\n\n{scores.table()}"
    for name, markdown in sections.items():
        report.replace_section(name, markdown)
        print(f"\n{markdown}")


main()
