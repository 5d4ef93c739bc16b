"""One server under the load of many ECG straps, beside a bare FastAPI echo under the same load.

    python -m benchmarks.load

rewrites the `load` figures in docs/performance.md. All traffic stays on loopback.
"""

import argparse
import gc
import resource
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.load.generator import KINDS, PERIOD, Overloaded, Straps
from benchmarks.load.runs import CHECKPOINTS, run, run_server
from benchmarks.report import machine, replace_section, table

LONGEST_SIDE_RUN = 60
LOADS = ["plain:2000", "ecg:2000", "ecg:1000", "fractional:2000", "step:2000", "measures:500"]


def compare(options: argparse.Namespace, straps: Straps, seconds: float) -> dict[str, str]:
    """One column of the table."""
    echo_command = [str(Path(__file__).with_name("echo.py"))]
    echo = run(echo_command, straps, 0, 2 * PERIOD, min(seconds, LONGEST_SIDE_RUN))
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        store = options.store or f"{folder}/load.db"
        try:
            ours = run_server(store, straps, options.subscribers, options.warm_up, seconds)
        except Overloaded:
            return {"Measured for": "the server could not keep up"}
    delays = 1000 * np.percentile(ours.delays, [50, 99, 100]) if len(ours.delays) else []
    return {
        "Measured for": f"{seconds:g} s",
        "Messages a second": f"{ours.rate:,.0f}",
        "Send to subscriber: median, p99, worst": ", ".join(f"{d:.0f}" for d in delays) + " ms",
        "Readings that a subscriber missed": f"{ours.undelivered:,}",
        "Server CPU a message": f"{ours.cpu:.0f} µs",
        "Bare echo's CPU a message": f"{echo.cpu:.0f} µs",
        "Ratio": f"**{ours.cpu / echo.cpu:.2f}×**",
        "Share of one core": f"{ours.cpu * ours.rate / 1e6:.0%}",
        "Memory a sensor: after a tenth of the run, half, all": ", ".join(
            f"{ours.memory[checkpoint]:.0f}" for checkpoint in (0, CHECKPOINTS // 2 - 1, -1)
        )
        + " KB",
    }


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("loads", nargs="*", default=LOADS, help=f"KIND:SENSORS, a column each; {', '.join(KINDS)}")
    add("--subscribers", type=int, default=5, help="each subscribes to every sensor")
    add("--seconds", type=float, default=60, help="of the first column; others take at most 60")
    add("--warm-up", type=float, default=20, help="seconds of load before measuring")
    add("--store", help="as for `livesampen serve`; by default a new SQLite file")
    add("--folder", default=".", help="where that file goes; it should be on a real disk")
    add("--section", help="of docs/performance.md to rewrite; `load` unless --store is given")
    add("--print-only", action="store_true", help="leave the docs alone")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most if most > 0 else 10_240, most))
    gc.disable()  # the generator's pauses would count as the server's
    loads = [Straps(int(load.split(":")[1]), load.split(":")[0]) for load in options.loads]
    side_seconds = min(options.seconds, LONGEST_SIDE_RUN)
    columns = [
        compare(options, straps, side_seconds if column else options.seconds)
        for column, straps in enumerate(loads)
    ]
    header = ["Sensors", *map(str, loads)]
    rows = [[name, *(column.get(name, "") for column in columns)] for name in max(columns, key=len)]
    markdown = (
        f"{table(header, rows)}\n\nWith {options.subscribers} subscribers. "
        f"{machine('fastapi', 'uvicorn')}"
    )
    print(markdown)
    section = options.section or (None if options.store else "load")
    if section and not options.print_only:
        replace_section(section, markdown)


if __name__ == "__main__":
    main()
