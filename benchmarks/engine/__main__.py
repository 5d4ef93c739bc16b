"""Measures the engine beside its peers, and writes the figures into docs/performance.md.

It ends with the targets, each beside its worst case. Names of measurements, such as `by_m`, may be
given to run only those.
"""

import sys
import time

from benchmarks import report
from benchmarks.engine import inputs, lengths, live, packets, rolling, series, variations
from benchmarks.engine.scores import Scores

# Each gives the text of its sections, by their names.
MEASUREMENTS = [
    rolling.against_the_scan,
    rolling.against_recomputing,
    rolling.by_window,
    rolling.by_step,
    live.by_call,
    live.memory,
    packets.against_other_strategies,
    series.against_peers,
    lengths.by_length,
    variations.by_m,
    variations.by_shape,
    variations.by_instruction_set,
    variations.by_workers,
]


def main(chosen):
    if unknown := set(chosen) - {measure.__name__ for measure in MEASUREMENTS}:
        sys.exit(f"no such measurement: {', '.join(sorted(unknown))}")
    signals, scores = inputs.signals(), Scores()
    report.replace_section("machine", report.machine("antropy", "neurokit2", "wickra"))
    for measure in MEASUREMENTS:
        if chosen and measure.__name__ not in chosen:
            continue
        began = time.perf_counter()
        sections = measure(signals, scores)
        print(f"\n{measure.__name__}: {time.perf_counter() - began:.0f} s", flush=True)
        for name, markdown in sections.items():
            report.replace_section(name, markdown)
            print(f"\n{markdown}", flush=True)
    print(f"\n{scores.table()}")


main(sys.argv[1:])
