"""Accuracy on real recordings, by the benchmark's measures."""

from benchmarks.hearts import scoring
from benchmarks.hearts.methods import ours_from_beats, ours_from_ecg


def test_against_the_cardiologists_labels(real_data):
    records = scoring.load_records(real_data)
    figures = scoring.pooled([scoring.score(r, ours_from_ecg, ours_from_beats) for r in records])
    assert figures["f1"] >= 0.9945
    assert (figures["ecg"] <= [0.04, 0.2]).all()
    assert (figures["ectopic"] <= [0.02, 0.25]).all()
    assert (figures["faults"] <= [0.03, 0.09]).all()


def test_true_variability_is_kept(real_data):
    shares = scoring.rejected_shares(real_data, ours_from_beats)
    assert shares["exercise"] <= 0.01
    assert shares["breathing"] <= 0.01
    assert shares["af"] <= 0.15


def test_a_strap_agrees(real_data):
    assert scoring.strap_agreement(real_data, ours_from_ecg) >= 0.95
