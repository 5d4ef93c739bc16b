"""Exact sample entropy: of a live window, along a recording, or of a whole series."""

from livesampen import heart, signals
from livesampen._batch import push_each
from livesampen._checks import MAX_M, MAX_WINDOW
from livesampen._engine.base.reading import Reading
from livesampen._engine.simd.dispatch import instruction_set
from livesampen._measures.approximate import approximate_entropy
from livesampen._measures.confidence import ConfidenceInterval, confidence_interval
from livesampen._measures.cross import cross_sample_entropy
from livesampen._measures.fuzzy import fuzzy_entropy
from livesampen._measures.monte_carlo import Estimate, estimate_sample_entropy
from livesampen._measures.multiscale import coarse_grain, hierarchical_entropy, multiscale_entropy
from livesampen._measures.orders import sample_entropies
from livesampen._measures.profile import Profile, entropy_profile
from livesampen._measures.quadratic import cosen, quadratic_entropy
from livesampen._monitor import monitor
from livesampen._rolling import Rolling, rolling
from livesampen._series import match_counts, sample_entropy
from livesampen._sliding import SlidingSampEn

__all__ = [
    "MAX_M",
    "MAX_WINDOW",
    "ConfidenceInterval",
    "Estimate",
    "Profile",
    "Reading",
    "Rolling",
    "SlidingSampEn",
    "approximate_entropy",
    "coarse_grain",
    "confidence_interval",
    "cosen",
    "cross_sample_entropy",
    "entropy_profile",
    "estimate_sample_entropy",
    "fuzzy_entropy",
    "heart",
    "hierarchical_entropy",
    "instruction_set",
    "match_counts",
    "monitor",
    "multiscale_entropy",
    "push_each",
    "quadratic_entropy",
    "rolling",
    "sample_entropies",
    "sample_entropy",
    "signals",
]
