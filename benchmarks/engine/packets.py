"""A packet into each of many windows, which is what a server asks of the engine."""

import time

import numpy as np

import livesampen
from benchmarks import report
from benchmarks.engine.scores import duration, number
from benchmarks.load.generator import PACKET, WINDOW, strap_ecg
from livesampen._engine.base import tuning

WINDOWS, ROUNDS = 400, 8
STRATEGIES = ("by cost", "slide", "recount")


def against_other_strategies(signals, _):
    chosen = {"strap ECG, whole µV": strap_ecg().round(), "strap ECG, unrounded": strap_ecg()}
    chosen |= {name: x for name, x in signals.items() if "noise" in name or "ecg" in name.lower()}
    rows = []
    for name, x in chosen.items():
        (ours, *others), held = per_packet(x)
        slower = (f"{number(other / ours)}×" for other in others)
        rows.append([name, duration(ours), f"{held / 1e3:.0f} KB", *slower])
    header = ["Signal", "A packet", "A window", "Only sliding", "Only recounting"]
    return {"packets": report.table(header, rows)}


def per_packet(x):
    """The seconds under each strategy, which take turns; and a window's bytes under the first."""
    starts = np.random.default_rng(0).integers(len(x) - WINDOW - ROUNDS * PACKET, size=WINDOWS)
    crowds = [[livesampen.SlidingSampEn(WINDOW) for _ in starts] for _ in STRATEGIES]
    for crowd in crowds:
        livesampen.push_each(crowd, [x[start : start + WINDOW] for start in starts])
    seconds = np.empty((ROUNDS, len(STRATEGIES)))
    for turn in range(ROUNDS):
        packets = [x[start + WINDOW + turn * PACKET :][:PACKET] for start in starts]
        for place, (strategy, crowd) in enumerate(zip(STRATEGIES, crowds, strict=True)):
            with tuning.override(strategy=tuning.STRATEGIES[strategy]):
                began = time.perf_counter()
                livesampen.push_each(crowd, packets)
                seconds[turn, place] = (time.perf_counter() - began) / WINDOWS
    return np.median(seconds[1:], axis=0), np.median([window.nbytes for window in crowds[0]])
