"""The least doubt of the true rate that votes alone leave, as they cannot show a mistake that all the judges share.

The fitted prior knows the usual judge, and a range must also hold for a far stricter or more lenient one. So the rate's
draws are moved outwards. The judges' errors and each item's probability are left as they are.
"""

from dataclasses import replace

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import Estimates

# A 90% range reaches at least so far in log odds, to each side of this share of its median's log odds.
REACH = (3.0, 0.6)  # 5% to 95% around a median of 50%, and down to 23% from one of 95%
SYSTEMS_REACH = (1.0, 0.25)  # their own terms make them wide already, unless the judge seldom gives one verdict
SUREST = 1e-9


def with_least_doubt(estimates: Estimates) -> Estimates:
    """For yes and no. Draws keep their order and their median, and within a draw the systems keep theirs."""
    odds = _log_odds(estimates.shares[:, 1])
    move = _outwards(odds, *REACH)
    both = np.c_[-move, move]
    groups, systems = estimates.group_shares, estimates.systems
    return replace(
        estimates,
        shares=_moved(estimates.shares, both),
        sample_shares=_moved(estimates.sample_shares, both),
        group_shares=None if groups is None else _moved(groups, both[:, None]),
        systems=None if systems is None else _moved(systems, _outwards(odds, *SYSTEMS_REACH)[:, None]),
    )


def _outwards(odds: np.ndarray, reach: float, share: float) -> np.ndarray:
    """How far each draw must move to lie as far out as the same quantile of a split normal with that reach."""
    side = scipy.special.ndtri((odds.argsort().argsort() + 0.5) / len(odds)) / scipy.special.ndtri(0.95)
    median = np.median(odds)
    least = median + reach * side - (1 - share) * median * np.abs(side)
    return np.where((least - odds) * side > 0, least - odds, 0)


def _moved(rates: np.ndarray, by: np.ndarray) -> np.ndarray:
    return scipy.special.expit(_log_odds(rates) + by)


def _log_odds(rates: np.ndarray) -> np.ndarray:
    return scipy.special.logit(rates.astype(float).clip(SUREST, 1 - SUREST))
