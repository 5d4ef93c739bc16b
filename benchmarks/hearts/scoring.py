"""Scores beats and intervals against the labels of the MIT-BIH Arrhythmia Database."""

import csv
import gzip
from dataclasses import dataclass

import numpy as np
from scipy.signal import resample_poly

import livesampen

RATE = 130  # a chest strap's
WINDOW, STEP = 300, 60


@dataclass
class Record:
    name: str
    seed: int
    ecg: np.ndarray
    beats: np.ndarray
    normal: np.ndarray  # of each interval, as is `af`
    af: np.ndarray

    @property
    def rr(self):
        return np.diff(self.beats) * 1000


def load_records(data):
    records = []
    for seed, path in enumerate(sorted((data / "hearts").glob("mitdb*.npz"))):
        with np.load(path) as file:
            ecg = resample_poly(file["ecg_steps"].cumsum() / 200, RATE, 360)
            name = path.stem.removeprefix("mitdb")
            records.append(Record(name, seed, ecg, file["time"], file["normal"], file["af"]))
    return records


def agreeing(true, found, within=0.15):
    """How many true and found beats are each other's nearest, and near enough."""
    if not len(found):
        return 0
    partner = _nearest(true, found)
    mutual = _nearest(found, true)[partner] == np.arange(len(true))
    return int(np.sum(mutual & (np.abs(found[partner] - true) <= within)))


def _nearest(times, others):
    return np.searchsorted((others[1:] + others[:-1]) / 2, times, "right")


def with_faults(record):
    """The labelled beats, with 1% left out and 1% more made up."""
    random, beats = np.random.default_rng(record.seed), record.beats
    split = random.random(len(beats) - 1) < 0.01
    false = beats[:-1][split] + random.uniform(0.25, 0.75, split.sum()) * np.diff(beats)[split]
    kept = beats[random.random(len(beats)) > 0.01]
    return np.sort(np.concatenate([kept, false]))


def window_errors(record, nn, time, *, with_ectopy=False):
    """SampEn's error in each window that has no AF and is at least half normal."""
    ends, truth = record.beats[1:], np.where(record.normal, record.rr, np.nan)
    errors = []
    for start in np.arange(0, ends[-1] - WINDOW, STEP):
        labelled = _window(ends, start)
        normal = record.normal[labelled]
        if record.af[labelled].any() or normal.mean() < 0.5 or (with_ectopy and normal.all()):
            continue
        true = _sampen(truth[labelled])
        if np.isfinite(true):
            error = abs(_sampen(nn[_window(time, start)]) - true)
            errors.append(error if np.isfinite(error) else np.inf)
    return errors


def _window(time, start):
    return slice(*np.searchsorted(time, [start, start + WINDOW], "right"))


def _sampen(x):
    return livesampen.sample_entropy(x) if len(x) >= 4 else np.nan


def score(record, from_ecg, from_beats):
    """`from_ecg(ecg)` gives beats and their accepted intervals; `from_beats(beats)` the latter."""
    beats, nn = from_ecg(record.ecg)
    true, faults = record.beats, []
    if record.normal.mean() > 0.99:
        faulty = with_faults(record)
        faults = window_errors(record, from_beats(faulty), faulty[1:])
    return {
        "agreeing": agreeing(true, beats),
        "beats": len(true) + len(beats),
        "ecg": window_errors(record, nn, beats[1:]),
        "ectopic": window_errors(record, from_beats(true), true[1:], with_ectopy=True),
        "faults": faults,
    }


def pooled(scores):
    """F1, and the median and 90th percentile of each kind of error; None without windows."""
    figures = {"f1": 2 * sum(s["agreeing"] for s in scores) / sum(s["beats"] for s in scores)}
    for kind in ("ecg", "ectopic", "faults"):
        errors = [error for each in scores for error in each[kind]]
        figures[kind] = np.percentile(errors, [50, 90], method="nearest") if errors else None
    return figures


def rejected_shares(data, from_beats):
    """What a cleaner rejects of rhythms that vary much, and have no ectopic beats."""

    def rejected(rr):
        return np.isnan(from_beats(np.cumsum([0, *rr]) / 1000))

    with np.load(data / "hearts/gudb_rr.npz") as file:
        exercise = np.concatenate([rejected(rr) for rr in file.values()])
    with np.load(data / "hearts/mitdb115.npz") as file:
        breathing = np.isnan(from_beats(file["time"]))
    stem = data / "recordings/rr_af_paroxysmal_afdb04043"
    paroxysmal = rejected(np.loadtxt(stem.with_suffix(".txt.gz")))
    af = np.zeros(len(paroxysmal), bool)
    for first, rhythm in list(csv.reader(stem.with_suffix(".labels.csv").read_text().split()))[1:]:
        af[int(first) :] = rhythm == "AFIB"
    return {"exercise": exercise.mean(), "breathing": breathing.mean(), "af": paroxysmal[af].mean()}


def strap_agreement(data, from_ecg):
    """The share of accepted intervals within 20 ms of one that the strap reported within 3 s."""
    with gzip.open(data / "hearts/polar_h10.csv.gz", "rt") as file:
        rows = list(csv.DictReader(file))
    beats, nn = from_ecg(np.array([float(row["ecg"]) for row in rows]))
    at, own = np.transpose([(i / RATE, float(r["rr"])) for i, r in enumerate(rows) if r["rr"]])
    accepted = ~np.isnan(nn)
    near = (np.abs(beats[1:][accepted, None] - at) < 3) & (np.abs(nn[accepted, None] - own) <= 20)
    return near.any(axis=1).mean()
