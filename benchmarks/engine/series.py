"""A whole series, against the peers."""

from functools import partial

import livesampen
from benchmarks import report
from benchmarks.engine import peers
from benchmarks.engine.scores import best_of, duration, number

ANTROPY_TARGETS = {1024: 20, 65_536: 150}


def against_peers(signals, scores):
    cells = {name: [name] for name in signals}
    for n, bound in ANTROPY_TARGETS.items():
        ratios = scores.at_least(f"`sample_entropy`, N = {n:,}", bound, "× antropy")
        for name, whole in signals.items():
            x = whole[:n]
            if len(x) < n:
                cells[name] += ["too short", "", ""]
                continue
            [ours] = best_of(200 if n < 5000 else 5, partial(livesampen.sample_entropy, x))
            ratios[name] = peers.antropy_seconds(x) / ours
            # It takes as long as antropy, so at the large size one signal is enough.
            neurokit2 = (n < 5000 or name == "pink noise") and peers.neurokit2_seconds(x) / ours
            cells[name] += [
                duration(ours),
                f"{number(ratios[name])}×",
                f"{number(neurokit2)}×" if neurokit2 else "",
            ]
    header = [cell for n in ANTROPY_TARGETS for cell in (f"N = {n:,}", "antropy", "neurokit2")]
    return {"series": report.table(["Signal", *header], cells.values())}
