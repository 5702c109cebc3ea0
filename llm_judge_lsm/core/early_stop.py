"""Estimates where repeats were stopped once the first few agreed. Plain shares would lean toward unanimity.

Each is the expectation, given the counts, of a figure from the first verdicts alone (Rao-Blackwell). An item with more
than `first` verdicts is known not to have opened with `first` alike, so those orders drop out.
"""

import numpy as np
import scipy


def unbiased_shares(counts: np.ndarray, first: int) -> np.ndarray:
    opens_alike = _opens_alike(counts, first)
    plain = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return (plain - opens_alike) / (1 - opens_alike.sum(axis=-1, keepdims=True))


def unbiased_noise(counts: np.ndarray, first: int) -> np.ndarray:
    n = counts.sum(axis=-1)
    plain = (n**2 - (counts**2).sum(axis=-1)) / np.where(n > 1, n * (n - 1), np.nan)
    return plain / (1 - _opens_alike(counts, first).sum(axis=-1))


def _opens_alike(counts: np.ndarray, first: int) -> np.ndarray:
    """The share of orders that open with each class alone; 0 for an item that was stopped."""
    n = counts.sum(axis=-1, keepdims=True)
    went_on = (n > first) & (counts.max(axis=-1, keepdims=True) < n)
    return went_on * scipy.special.comb(counts, first) / np.maximum(scipy.special.comb(n, first), 1)
