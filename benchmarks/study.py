"""`livesampen compute` on a folder of short recordings, beside one: python -m benchmarks.study

With `--write` it rewrites the `study` figures in docs/compute.md.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import report
from livesampen import signals

COUNTS = {1: 6, 1000: 3, 10_000: 1}  # of files, and of runs
BEATS = 375  # five minutes
MOST_TIMES_ONE = 5


def write_study(folder, count):
    folder.mkdir()
    for number in range(count):
        rr = np.round(800 + 40 * signals.pink_noise(BEATS, seed=number)).astype(int)
        (folder / f"{number:05}.txt").write_text("\n".join(map(str, rr.tolist())))


def run(path, count, environment):
    """The seconds that the whole command takes, and the peak MiB of its largest process."""
    command = [sys.executable, "-m", "livesampen_service", "compute", path, "--signal", "rr"]
    with tempfile.TemporaryFile() as table:
        began = time.perf_counter()
        process = subprocess.Popen(
            command, env=environment, stdout=table, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        table.seek(0)
        assert status == 0 and (count == 1 or len(table.readlines()) == count + 1)
    return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    best = {}
    with tempfile.TemporaryDirectory() as root:
        # With compiled bytecode, as when installed: a slow start would flatter the ratio.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": root, "PYTHONDONTWRITEBYTECODE": ""}
        for count in COUNTS:
            write_study(folder := Path(root, str(count)), count)
            path = folder if count > 1 else next(folder.iterdir())
            best[count] = min(run(path, count, environment) for _ in range(COUNTS[count]))
    rows = [
        [f"{count:,}", f"{seconds:.2f} s", f"{seconds / best[1][0]:.1f}", f"{memory:.0f} MiB"]
        for count, (seconds, memory) in best.items()
    ]
    table = report.table(["Files", "Time", "Against one file", "Largest process"], rows)
    text = (
        f"{table}\n\nEach file has five minutes of intervals, measured with `--signal rr`.\n"
        "The time includes starting the command. From `python -m benchmarks.study`.\n"
        f"{report.machine()}"
    )
    print(f"{text}\n1,000 files should take at most {MOST_TIMES_ONE} times as long as one.")
    if "--write" in sys.argv:
        report.replace_section("study", text, page="compute.md")


if __name__ == "__main__":
    main()
