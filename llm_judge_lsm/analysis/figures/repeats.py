"""How a judge's repeats behave: their noise and correlation, the histogram of their votes, and the order of a pair."""

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.fit import Fit


def table(fit: Fit) -> pd.DataFrame:
    """Correlation is within a true class: 1 if a judge repeats every mistake, 0 if each is a fresh slip."""
    tally, estimates = fit.tally, fit.estimates
    noise = pd.DataFrame(tally.noise()).mean().to_numpy(float)
    confusion, shares = estimates.confusion.mean(axis=0), estimates.shares.mean(axis=0)
    if_independent = (1 - (confusion**2).sum(axis=2)) @ shares
    correlation = (1 - noise / np.maximum(if_independent, 1e-9)).clip(0, 1)
    repeats = tally.n.sum(axis=0) / (tally.n > 0).sum(axis=0)
    worth = repeats / (1 + (repeats - 1) * np.where(np.isnan(noise), 0, correlation))
    columns = {"noise": noise, "repeat_correlation": correlation, "repeats": repeats, "effective_repeats": worth}
    return pd.DataFrame(columns, tally.judges.index)


def histogram(fit: Fit) -> pd.DataFrame:
    """Items by their number of votes for the last class, among those with a judge's usual number of repeats.

    Expected is what the model predicts; for a method that predicts no votes, what independent repeats would give.
    """
    tally, estimates = fit.tally, fit.estimates
    says_last, shares = estimates.confusion[..., -1].mean(axis=0), estimates.shares.mean(axis=0)
    rows: list[tuple[object, ...]] = []
    repeated = np.flatnonzero((tally.usual_repeats > 1) & fit.corrected)
    for judge in np.setdiff1d(repeated, list(tally.stopped_early)).astype(int):
        n = tally.usual_repeats[judge]
        k, rate = np.arange(n + 1), says_last[judge, :, None]
        observed = np.bincount(tally.counts[tally.n[:, judge] == n, judge, -1], minlength=n + 1)
        if estimates.expected_votes is None:
            expected = observed.sum() * shares @ (scipy.special.binom(n, k) * rate**k * (1 - rate) ** (n - k))
        else:
            expected = estimates.expected_votes[judge, : n + 1]
        rows += zip([tally.judges.index[judge]] * (n + 1), k, [n] * (n + 1), observed, expected, strict=True)
    return pd.DataFrame(rows, columns=["judge", "k", "n", "observed", "expected"])


def orders(fit: Fit) -> pd.DataFrame:
    """For pairs. Position bias is how much more of the points an output gets when it is shown first, and the flip rate
    how often the two orders of a pair get different verdicts. Both are NaN for a judge that saw one order."""
    tally, points = fit.tally, fit.tally.coding.scores
    swapped = np.zeros_like(tally.counts) if tally.swapped is None else tally.swapped
    ab, ba = (
        own / np.where((n := own.sum(axis=2, keepdims=True)) > 0, n, np.nan)
        for own in (tally.counts - swapped, swapped)
    )
    first, second = pd.DataFrame(ab @ points), pd.DataFrame(ba @ points)
    paired = (gap := first - second).count() > 0
    bias = gap.mean().where(paired, first.mean() - second.mean())
    margin = scipy.special.ndtri((1 + fit.level) / 2) * gap.sem().where(paired, np.hypot(first.sem(), second.sem()))
    columns = {"position_bias": bias, "position_bias_low": bias - margin, "position_bias_high": bias + margin}
    columns["flip_rate"] = pd.DataFrame(1 - (ab * ba).sum(axis=2)).mean()
    return pd.DataFrame(columns).clip(-1, 1).set_axis(tally.judges.index)
