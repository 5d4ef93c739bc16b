"""The ways to get accepted intervals: for each, one from an ECG and one from beat times."""

import warnings

import numpy as np

from benchmarks.hearts.scoring import RATE
from livesampen import heart


def ours_from_ecg(ecg):
    return heart.beats(ecg, RATE), heart.intervals(ecg, RATE).nn


def ours_from_beats(beats):
    return heart.clean(np.diff(beats) * 1000).nn


def sleepecg_from_ecg(ecg):
    import sleepecg

    beats = sleepecg.detect_heartbeats(ecg, RATE) / RATE
    return beats, within_range(beats)


def within_range(beats):
    rr = np.diff(beats) * 1000
    return np.where((rr >= 300) & (rr <= 2000), rr, np.nan)


def neurokit_from_ecg(ecg):
    import neurokit2

    found = neurokit2.ecg_findpeaks(neurokit2.ecg_clean(ecg, RATE), RATE)
    beats = found["ECG_R_Peaks"] / RATE
    return beats, neurokit_from_beats(beats)


def neurokit_from_beats(beats):
    """Leaves out both intervals of each beat that its Kubios method would correct."""
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        verdicts, _ = neurokit2.signal_fixpeaks(
            np.round(beats * 1000).astype(int), 1000, iterative=False, method="Kubios"
        )
    wrong = np.zeros(len(beats), bool)
    for kind in ("ectopic", "missed", "extra", "longshort"):
        wrong[np.array(verdicts[kind], int)] = True
    return np.where(wrong[1:] | wrong[:-1], np.nan, np.diff(beats) * 1000)


METHODS = {
    "livesampen": (ours_from_ecg, ours_from_beats),
    "sleepecg": (sleepecg_from_ecg, within_range),
    "NeuroKit2": (neurokit_from_ecg, neurokit_from_beats),
}
