"""Vote shares where repeats were stopped once the first few agreed."""

import numpy as np
import scipy


def unbiased_shares(counts: np.ndarray, first: int) -> np.ndarray:
    """The expected first verdict, given the counts (Rao-Blackwell). Plain shares would lean toward unanimity.

    An item with more than `first` verdicts is known not to have opened with `first` alike, so those orders drop out.
    """
    n = counts.sum(axis=-1, keepdims=True)
    plain = counts / np.maximum(n, 1)
    opens_alike = scipy.special.comb(counts, first) / np.maximum(scipy.special.comb(n, first), 1)
    possible = 1 - opens_alike.sum(axis=-1, keepdims=True)
    went_on = (n > first) & (possible > 1e-12)
    return np.where(went_on, (plain - opens_alike) / np.where(went_on, possible, 1), plain)
