"""Each measure as its definition reads, with the library's signature and none of its code."""

import itertools
import math

import numpy as np

from tests.brute_force import counts


def absolute(x, r=None, tolerance=None):
    if tolerance is not None:
        return tolerance
    return (0.2 if r is None else r) * np.nanstd(x)


def log_ratio(a, b):
    return math.log(b / a) if a else math.inf if b else math.nan


def match_matrix(x, length, tolerance, delay, strict):
    """Which of the whole templates of a length match which."""
    x = np.asarray(x, float)
    templates = [x[i : i + length * delay : delay] for i in range(len(x) - (length - 1) * delay)]
    whole = np.array([each for each in templates if not np.isnan(each).any()]).reshape(-1, length)
    distance = np.abs(whole[:, None] - whole[None]).max(axis=2)
    return distance < tolerance if strict else distance <= tolerance


def sample_entropy(x, m=2, *, r=None, tolerance=None, delay=1, strict=False):
    return log_ratio(*counts(x, m, absolute(x, r, tolerance), delay, strict))


def sample_entropies(x, max_m, **match):
    return [sample_entropy(x, m, **match) for m in range(max_m + 1)]


def approximate_entropy(x, m=2, *, r=None, tolerance=None, delay=1, strict=False):
    def phi(length):
        if length == 0:
            return 0.0
        match = match_matrix(x, length, absolute(x, r, tolerance), delay, strict)
        return np.log(match.mean(axis=1)).mean() if match.any() else math.nan

    return phi(m) - phi(m + 1)


def quadratic_entropy(x, m=2, *, r=None, tolerance=None, **match):
    tolerance = absolute(x, r, tolerance)
    width = math.log(2 * tolerance) if tolerance else -math.inf
    return sample_entropy(x, m, tolerance=tolerance, **match) + width


def cosen(rr, m=1, tolerance=30, min_matches=5, tolerance_step=1):
    if counts(rr, m, math.inf)[0] < min_matches:
        return math.nan
    while counts(rr, m, tolerance)[0] < min_matches:
        tolerance += tolerance_step
    return quadratic_entropy(rr, m, tolerance=tolerance) - math.log(np.nanmean(rr))


def multiscale_entropy(
    x, scales=20, m=2, *, method="coarse", r=None, tolerance=None, delay=1, strict=False
):
    tolerance, curve = absolute(x, r, tolerance), []
    for scale in range(1, scales + 1):
        offsets = [0] if method == "coarse" else range(scale)
        series = [
            [np.mean(x[i : i + scale]) for i in range(offset, len(x) - scale + 1, scale)]
            for offset in offsets
        ]
        shortest = min(map(len, series))
        found = [counts(each[:shortest], m, tolerance, delay, strict) for each in series]
        if method == "refined-composite":
            curve.append(log_ratio(*np.sum(found, axis=0)))
        else:
            curve.append(np.mean([log_ratio(a, b) for a, b in found]))
    return curve


def hierarchical_entropy(x, levels, m=2, *, r=None, tolerance=None, **match):
    nodes, tree = [list(x[: 2 ** int(math.log2(len(x)))])], []
    tolerance = absolute(nodes[0], r, tolerance)
    for _ in range(levels):
        tree.append([sample_entropy(node, m, tolerance=tolerance, **match) for node in nodes])
        nodes = [
            [(node[i] + sign * node[i + 1]) / 2 for i in range(0, len(node), 2)]
            for node in nodes
            for sign in (1, -1)
        ]
    return tree


def estimate_sample_entropy(x, m=2, *, n0, n1, seed, r=None, tolerance=None, delay=1, strict=False):
    """It draws as the library does, so that the two count the same templates."""
    tolerance, random, a, b = absolute(x, r, tolerance), np.random.default_rng(seed), 0, 0
    for _ in range(n1):
        starts = random.choice(len(x) - m * delay, n0, replace=False, shuffle=False)
        templates = [x[i : i + m * delay + 1 : delay] for i in starts]
        for u, v in itertools.combinations([t for t in templates if not np.isnan(t).any()], 2):
            near = abs(u - v) < tolerance if strict else abs(u - v) <= tolerance
            a, b = a + near.all(), b + near[:m].all()
    return log_ratio(a, b)


def entropy_profile(x, max_m, r, delay=1, *, strict=False):
    def neighbours(m, each):
        """A template's matches on average, and how many other templates there are."""
        match = match_matrix(x, m, absolute(x, each), delay, strict)
        np.fill_diagonal(match, False)
        return match.sum() / len(match) if len(match) else math.nan, len(match) - 1

    def correlation_sum(m, each):
        found, others = neighbours(m, each)
        return found / others if others > 0 else math.nan

    def grid(value):
        return np.array([[value(m, each) for each in r] for m in range(1, max_m + 1)])

    rule = {"delay": delay, "strict": strict}
    return {
        "correlation_sum": grid(correlation_sum),
        "escaping": grid(lambda m, each: neighbours(m, each)[0] - neighbours(m + 1, each)[0]),
        "sampen": grid(lambda m, each: sample_entropy(x, m, r=each, **rule)),
        "apen": grid(lambda m, each: approximate_entropy(x, m, r=each, **rule)),
    }


def templates_of(x, m, delay):
    """A row for each template of m + 1 samples, and whether it is whole."""
    rows = np.array([x[i : i + m * delay + 1 : delay] for i in range(len(x) - m * delay)], float)
    return rows, ~np.isnan(rows).any(axis=1)


def distances(one, other):
    return np.abs(one[:, None] - other[None]).max(axis=2, initial=0)


def fuzzy_entropy(x, m=2, *, power=2, r=None, tolerance=None, delay=1):
    rows, whole = templates_of(x, m, delay)
    tolerance, sums = absolute(x, r, tolerance), []
    for length in (m + 1, m):
        cut = rows[whole, :length]
        # Times the length, so that whole numbers stay whole and equal templates are at 0.
        centred = length * cut - cut.sum(axis=1, keepdims=True)
        apart = distances(centred, centred)[np.triu_indices(len(cut), 1)] / max(length, 1)
        sums.append((np.exp(-((apart / tolerance) ** power)) if tolerance else apart == 0).sum())
    return log_ratio(*sums)


def cross_sample_entropy(x, y, m=2, *, r=None, tolerance=None, delay=1, strict=False):
    if tolerance is None:
        x, y = ((each - np.nanmean(each)) / (np.nanstd(each) or 1) for each in (x, y))
        tolerance = 0.2 if r is None else r
    one, other = (rows[whole] for rows, whole in (templates_of(each, m, delay) for each in (x, y)))
    near = np.less if strict else np.less_equal
    a = near(distances(one, other), tolerance).sum()
    b = near(distances(one[:, :m], other[:, :m]), tolerance).sum() if m else len(one) * len(other)
    return log_ratio(a, b)


def standard_error(x, m=2, *, r=None, tolerance=None, delay=1, strict=False):
    rows, whole = templates_of(x, m, delay)
    width, near = absolute(x, r, tolerance), np.less if strict else np.less_equal
    others = np.outer(whole, whole) & ~np.eye(len(rows), dtype=bool)
    in_all = (others & near(distances(rows, rows), width)).sum(axis=1)
    in_m = (others & (near(distances(rows[:, :m], rows[:, :m]), width) | (m == 0))).sum(axis=1)
    a, b = in_all.sum() / 2, in_m.sum() / 2
    if a in (0, b) or whole.sum() < 50:
        return math.nan

    def variance(terms):
        phases = np.outer(np.arange(1, 17), np.arange(len(terms)) + 0.5) * np.pi / len(terms)
        return 2 * np.mean((np.cos(phases) @ terms) ** 2)

    present = ~np.isnan(x)
    pulls, bend = np.concatenate([np.zeros(m * delay), in_m / b - in_all / a])[present], 0
    if tolerance is None and width:
        squares = (x[present] - x[present].mean()) ** 2
        on_log_sd = (squares / squares.mean() - 1) / (2 * len(squares))
        step = 2 * math.sqrt(variance(on_log_sd))
        below, at, above = (
            log_ratio(*counts(x, m, width * math.exp(each), delay, strict))
            for each in (-step, 0, step)
        )
        below = below if math.isfinite(below) else 2 * at - above
        pulls, bend = pulls + on_log_sd * (above - below) / (2 * step), (above + below) / 2 - at
    return math.sqrt(max(variance(pulls) - (1 / a - 1 / b), 1 / a - 1 / b) + bend**2)
