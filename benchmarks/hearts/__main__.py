"""Accuracy and speed of livesampen.heart, beside its peers: python -m benchmarks.hearts"""

import os
import sys
import time
from pathlib import Path

import sleepecg

from benchmarks import report
from benchmarks.hearts import scoring
from benchmarks.hearts.methods import METHODS
from livesampen import heart, signals

SET_ASIDE = ("108", "114", "118", "124", "205", "209", "223")
ERRORS = {
    "ecg": ("Error from the ECG", "0.04, 0.2"),
    "ectopic": ("Error from the labelled beats, in windows with ectopy", "0.02, 0.25"),
    "faults": ("Error with 1% of beats missed and 1% false", "0.03, 0.09"),
}
REJECTED = {
    "exercise": ("Rejected at rest and in exercise", "1%"),
    "breathing": ("Rejected in strong breathing arrhythmia (record 115)", "1%"),
    "af": ("Rejected in short episodes of atrial fibrillation", "15%"),
}


def labelled_rows(columns):
    """Rows of a label, a target, and a cell for each list of scores."""
    figures = [scoring.pooled(scores) for scores in columns]
    yield "Beats found, F1", "99.45%", *(f"{each['f1']:.2%}" for each in figures)
    for kind, heading in ERRORS.items():
        pairs = (each[kind] for each in figures)
        yield *heading, *("–" if p is None else f"{p[0]:.3f}, {p[1]:.2f}" for p in pairs)


def unlabelled_rows(data):
    shares = [scoring.rejected_shares(data, clean) for _, clean in METHODS.values()]
    for kind, heading in REJECTED.items():
        yield *heading, *(f"{each[kind]:.1%}" for each in shares)
    agreement = (scoring.strap_agreement(data, detect) for detect, _ in METHODS.values())
    yield "Accepted within 20 ms of a Polar H10's own", "95%", *(f"{a:.1%}" for a in agreement)


def speed_rows(record):
    cases = {
        f"Record {record.name} at 130 Hz": (record.ecg, 130),
        "Generated, at 1,000 Hz": (signals.ecg(600, 1000, seed=0).samples, 1000),
    }
    for label, (ecg, rate) in cases.items():
        calls = (heart.beats, heart.intervals, sleepecg.detect_heartbeats)
        rounds = [[cpu_time(call, ecg, rate) for call in calls] for _ in range(15)]
        fastest = [min(times) / len(ecg) * 1e9 for times in zip(*rounds, strict=True)]
        yield label, "sleepecg's", *(f"{ns:.0f} ns" for ns in fastest)


def cpu_time(call, *arguments):
    start = time.process_time()
    call(*arguments)
    return time.process_time() - start


def publish(name, header, rows, note=""):
    rows = list(rows)
    print(report.table([header[0], "Target", *header[1:]], rows), end="\n\n")
    table = report.table(header, [(label, *cells) for label, _, *cells in rows])
    report.replace_section(name, f"{table}\n\n{note}", "hearts.md")


def main():
    if "LIVESAMPEN_TEST_DATA" not in os.environ:
        sys.exit("set LIVESAMPEN_TEST_DATA to a folder that holds hearts/ and recordings/")
    data = Path(os.environ["LIVESAMPEN_TEST_DATA"])
    records = scoring.load_records(data)
    scores = {
        name: [scoring.score(record, *method) for record in records]
        for name, method in METHODS.items()
    }
    publish("accuracy", ["", *METHODS], [*labelled_rows(scores.values()), *unlabelled_rows(data)])
    ours = list(zip(records, scores["livesampen"], strict=True))
    groups = [[s for r, s in ours if (r.name in SET_ASIDE) == aside] for aside in (False, True)]
    publish("tuning", ["", "The 15", "The seven"], labelled_rows(groups))
    publish(
        "speed",
        ["CPU time a sample", "`beats`", "`intervals`", "sleepecg"],
        speed_rows(records[0]),
        report.machine("sleepecg", "neurokit2"),
    )


if __name__ == "__main__":
    main()
