"""Confidence intervals and corrections. SciPy is slow to import, so it loads on first use."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tasks.errors import InputError

Floats = NDArray[np.floating[Any]]


def mean_interval(
    mean: ArrayLike, deviation: ArrayLike, count: ArrayLike, confidence: float
) -> tuple[Floats, Floats]:
    """Student's t interval, from the sample standard deviation. NaN for fewer than two values."""
    from scipy.special import stdtrit

    n = np.asarray(count, float)
    with np.errstate(invalid="ignore", divide="ignore"):
        margin = stdtrit(n - 1, _upper_tail(confidence)) * np.asarray(deviation) / np.sqrt(n)
        return np.subtract(mean, margin), np.add(mean, margin)


def clustered_deviation(
    residuals: Floats, groups: NDArray[Any], clusters: NDArray[Any], size: int
) -> tuple[Floats, NDArray[Any]]:
    """For each of `size` groups, the deviation and count that `mean_interval` needs.

    The values of a cluster, which lies within one group, may depend on each other. This is the
    cluster-robust estimate: with clusters of one size, it is the deviation of their means.
    """
    _, first, which = np.unique(clusters, return_index=True, return_inverse=True)
    squares = np.bincount(groups[first], np.bincount(which, residuals) ** 2, size)
    count = np.bincount(groups[first], minlength=size)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.sqrt(squares / (count - 1)) * count / np.bincount(groups, minlength=size), count


def share_interval(share: ArrayLike, count: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Wilson's score interval, which stays sound for shares at or near 0 and 1."""
    from scipy.special import ndtri

    p = np.asarray(share, float)
    n = np.asarray(count, float)
    z = ndtri(_upper_tail(confidence))
    with np.errstate(invalid="ignore", divide="ignore"):
        centre = (p + z**2 / (2 * n)) / (1 + z**2 / n)
        margin = z * np.sqrt(p * (1 - p) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    return np.where(p == 0, 0, centre - margin), np.where(p == 1, 1, centre + margin)


def holm(p_values: ArrayLike, unseen: int = 0) -> Floats:
    """Holm's step-down adjustment. A NaN is no test, and does not count as one.

    `unseen` further tests were passed over after a look at the data, so they count too.
    """
    p = np.asarray(p_values, float)
    tests = np.count_nonzero(~np.isnan(p))
    rising = np.argsort(p)[:tests]
    adjusted = np.full(len(p), np.nan)
    factors = unseen + np.arange(tests, 0, -1)
    adjusted[rising] = np.minimum(1, np.maximum.accumulate(p[rising] * factors))
    return adjusted


def _upper_tail(confidence: float) -> float:
    if not 0 < confidence < 1:
        raise InputError(f"confidence = {confidence} must lie between 0 and 1, as 0.95 does.")
    return (1 + confidence) / 2
