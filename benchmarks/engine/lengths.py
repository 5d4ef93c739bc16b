"""How the time and the memory of a whole series grow with its length."""

import json
import subprocess
import sys
from functools import partial

import matplotlib.pyplot as plt

import livesampen
from benchmarks import report
from benchmarks.engine import peers
from benchmarks.engine.scores import best_of, duration, number

MILLION = 2**20
LONGEST_FOR_PEERS = 65_536
# In a process of its own, whose memory no earlier call has touched.
TIME_AND_MEMORY = """
import numpy, psutil, livesampen, sys, threading, time
x = numpy.frombuffer(sys.stdin.buffer.read())
process, seconds = psutil.Process(), []
def count():
    for _ in range(int(sys.argv[1])):
        began = time.perf_counter()
        livesampen.sample_entropy(x)
        seconds.append(time.perf_counter() - began)
before = peak = process.memory_info().rss
calls = threading.Thread(target=count)
calls.start()
while calls.is_alive():
    peak = max(peak, process.memory_info().rss)
    time.sleep(0.01)
print([min(seconds), (peak - before + x.nbytes) / 1e6])
"""


def by_length(signals, scores):
    x = livesampen.signals.pink_noise(10 * MILLION, seed=1)
    costs = {
        MILLION: time_and_memory(signals["pink noise"][:MILLION], 3),
        10 * MILLION: time_and_memory(x, 2),
    }
    short = [4**k for k in range(4, 10)]
    ours = {n: best_of(3, partial(livesampen.sample_entropy, x[:n]))[0] for n in short}
    curves = {"livesampen": ours | {n: seconds for n, (seconds, _) in costs.items()}}
    for name, peer in {
        "antropy": peers.antropy_seconds,
        "NeuroKit2": peers.neurokit2_seconds,
    }.items():
        curves[name] = {n: peer(signals["pink noise"][:n]) for n in short if n <= LONGEST_FOR_PEERS}
    plot(curves)

    antropy = curves["antropy"][LONGEST_FOR_PEERS]
    (seconds, megabytes), (long_seconds, long_megabytes) = costs.values()
    work, longer = f"`sample_entropy`, N = {MILLION:,}", "The same, ten times as long"
    for case, bound, unit, figure in [
        (work, 1 / 3, f"× antropy's time for {LONGEST_FOR_PEERS:,}", seconds / antropy),
        (work, 200, " MB", megabytes),
        (longer, 16, "× the time", long_seconds / seconds),
        (longer, 11, "× the memory", long_megabytes / megabytes),
    ]:
        scores.at_most(case, bound, unit)["pink noise"] = figure
    header = ["Pink noise", "Time", f"Against antropy on {LONGEST_FOR_PEERS:,}", "Memory, with x"]
    rows = [
        [f"N = {n:,}", duration(seconds), f"{number(seconds / antropy)}×", f"{number(peak)} MB"]
        for n, (seconds, peak) in costs.items()
    ]
    return {"lengths": report.table(header, rows)}


def time_and_memory(x, rounds):
    command = [sys.executable, "-c", TIME_AND_MEMORY, str(rounds)]
    return json.loads(subprocess.check_output(command, input=x.tobytes()))


def plot(curves):
    figure, axes = plt.subplots(figsize=(7.5, 4.4), layout="constrained")
    for label, points in curves.items():
        width = 2.5 if label == "livesampen" else 1.2
        axes.loglog(list(points), list(points.values()), "o-", label=label, linewidth=width)
    axes.set(xlabel="Length (samples)", ylabel="Seconds", title="Sample entropy of pink noise")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(report.DOCS / "images" / "series.png", dpi=100)
