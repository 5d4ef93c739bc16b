"""Times the further measures beside their peers, for docs/performance.md."""

import tracemalloc
from functools import partial

import antropy
import neurokit2
import numpy as np

import livesampen
from benchmarks import report
from benchmarks.engine import inputs
from benchmarks.engine.scores import Scores, best_of, duration, number
from livesampen_service.analysis.live import LiveMeasures
from livesampen_service.protocol.settings import Settings

N = 65_536
MILLION = 2**20
PROFILE = {"max_m": 11, "r": np.linspace(0.01, 5, 100)}
PACKET, PACKETS = 73, 100


def side_by_side(ours, theirs):
    """Our seconds, and how many times that the peer takes, once the values are seen to agree."""
    found = []
    [peer] = best_of(1, lambda: found.append(theirs()))
    np.testing.assert_allclose(ours(), found[0], rtol=1e-9)
    [seconds] = best_of(5, ours)
    return seconds, peer / seconds


def neurokit2_curve(x):
    scales = list(range(1, 21))
    return neurokit2.entropy_multiscale(x, scales, dimension=2, tolerance=0.2 * x.std())[1]["Value"]


def against_peers(signals, scores):
    apen = scores.at_least(f"`approximate_entropy`, N = {N:,}", 100, "× antropy")
    mse = scores.at_least(f"`multiscale_entropy`, 20 scales, N = {N:,}", 100, "× neurokit2")
    work = "`entropy_profile`, N = 40,000, m to 11, 100 r from 0.01 to 5"
    profile = scores.at_most(work, 5, " antropy calls")
    rows = []
    for name, x in ((name, x[:N]) for name, x in signals.items() if len(x) >= N):
        ours, theirs = partial(livesampen.approximate_entropy, x), partial(antropy.app_entropy, x)
        apen_seconds, apen[name] = side_by_side(ours, theirs)
        ours, theirs = partial(livesampen.multiscale_entropy, x), partial(neurokit2_curve, x)
        mse_seconds, mse[name] = side_by_side(ours, theirs)
        ours = partial(livesampen.entropy_profile, x[:40_000], **PROFILE)
        profile_seconds, one_call = best_of(1, ours, partial(antropy.sample_entropy, x[:40_000]))
        profile[name] = profile_seconds / one_call
        cells = (apen_seconds, apen), (mse_seconds, mse), (profile_seconds, profile)
        rows.append([name, *(f"{duration(s)} ({number(ratio[name])}×)" for s, ratio in cells)])
    scores.at_most(work, 200, " MB allocated")["white noise"] = profile_megabytes(signals)
    header = ["Signal", "ApEn (speed-up)", "Multiscale (speed-up)", "Profile (antropy calls)"]
    return report.table(header, rows)


def profile_megabytes(signals):
    tracemalloc.start()
    livesampen.entropy_profile(signals["white noise"][:40_000], **PROFILE)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def monte_carlo(scores):
    work, unit = "`estimate_sample_entropy`, 2,000 × 150, m = 4, r = 0.15", " of the exact count"
    at_million = scores.at_most(f"{work}, N = {MILLION:,}", 0.1, unit)
    at_ten = scores.at_most("The same at ten times that N", 0.1, f"{unit} at {MILLION:,}")
    estimate, rows = partial(livesampen.estimate_sample_entropy, m=4, n0=2000, n1=150, seed=1), []
    for name, long in {
        "white noise": np.random.default_rng(1).normal(size=10 * MILLION),
        "pink noise": livesampen.signals.pink_noise(10 * MILLION, seed=1),
    }.items():
        [exact] = best_of(1, partial(livesampen.sample_entropy, long[:MILLION], 4, r=0.15))
        calls = [
            partial(estimate, x, **size)
            for size in ({"r": 0.15}, {"tolerance": 0.15 * long[:MILLION].std()})
            for x in (long[:MILLION], long)
        ]
        seconds = best_of(5, *calls)
        at_million[name], at_ten[name] = seconds[0] / exact, seconds[1] / exact
        rows.append([name, *map(duration, (exact, *seconds))])
    header = ["Signal", "Exact", "Estimate", "at 10 N", "With `tolerance`", "at 10 N"]
    return report.table(header, rows)


def live_seconds(x, settings):
    """For the fields of one reading, after a packet."""
    engine = settings.engine()
    measures = LiveMeasures(engine, settings)
    engine.push(x[: settings.window])
    seconds = []
    for packet in x[settings.window :][: PACKET * PACKETS].reshape(-1, PACKET):
        seconds += best_of(1, partial(measures.fields, engine.push(packet)))
    return np.median(seconds)


def live_fields(x):
    names = ("orders", "apen", "qse", "cosen", "mse")
    rows = [
        [
            f"{window:,}, `sd={sd}`",
            *(
                duration(live_seconds(x, Settings(window=window, sd=sd, measures=(name,))))
                for name in names
            ),
        ]
        for window in (300, 4096, N)
        for sd in ("window", "first")
    ]
    return report.table(["Window", *(f"`{name}`" for name in names)], rows)


def main():
    signals, scores = inputs.signals(), Scores()
    peers, estimates = against_peers(signals, scores), monte_carlo(scores)
    live = live_fields(800 + 50 * signals["pink noise"])
    text = f"""
From `python -m benchmarks.measures`, on one thread. {report.machine("antropy", "neurokit2")}

At N = {N:,}, ApEn is beside antropy, and 20 scales of multiscale entropy beside NeuroKit2. The
profile has N = 40,000, m up to 11, and 100 values of r from 0.01 to 5.

{peers}

The estimate, with 150 rounds of 2,000 templates at m = 4 and r = 0.15, on {MILLION:,} samples
and on ten times as many. With `r` it reads them all for the SD.

{estimates}

The time that a [live field](measures.md#in-live-readings) adds to a reading, on pink noise in
packets of {PACKET}, with m = 2 and 5 scales:

{live}
"""
    report.replace_section("measures", text)
    print(text, scores.table(), sep="\n")


if __name__ == "__main__":
    main()
