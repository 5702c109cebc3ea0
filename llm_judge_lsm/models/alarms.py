"""A test for a step in a series of runs. It sees only the runs so far, and is safe to repeat after each."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

FALSE_ALARMS = 0.002  # for each run and each way. The windows overlap, so 30 quiet runs raise one about 4% of the time.
WINDOWS = {1: 0.1, 2: 0.6, 4: 0.1, 8: 0.1, 16: 0.1}  # the latest runs that are tested, with each one's share of those
MOST_EARLIER = 32  # runs that they are held against


class Sums(NamedTuple):
    """One run, by cluster of cases."""

    cluster: np.ndarray  # a number that is the same in every run
    total: np.ndarray
    weight: np.ndarray


class Contrast(NamedTuple):
    runs: int  # the latest, which were held against those before them
    size: float
    z: float


class Watch:
    def __init__(self) -> None:
        self._runs = deque[Sums](maxlen=max(WINDOWS) + MOST_EARLIER)

    def step_at(self, run: Sums) -> Contrast | None:
        """Takes the next run. After a step, later runs are held against the new level."""
        self._runs.append(run)
        series = _Series(self._runs)
        windows = [window for window in WINDOWS if window < len(self._runs)]
        sure = [
            contrast
            for contrast in map(series.contrast, windows)
            if scipy.special.ndtr(-abs(contrast.z)) < FALSE_ALARMS * WINDOWS[contrast.runs]
        ]
        if not sure:
            return None
        starts = range(1, min(len(self._runs), 2 * sure[-1].runs + 1))
        step = max(map(series.contrast, starts), key=lambda contrast: np.sign(sure[0].z) * contrast.z)
        while len(self._runs) > step.runs:
            self._runs.popleft()
        return step


class _Series:
    def __init__(self, runs: Sequence[Sums]) -> None:
        cluster, self.total, self.weight = map(np.concatenate, zip(*runs, strict=True))
        self.cluster, distinct = pd.factorize(cluster)
        self.clusters = len(distinct)
        self.starts = np.cumsum([0, *(len(run.cluster) for run in runs)])

    def contrast(self, runs: int) -> Contrast:
        """Case by case where most recur, so that a new mix of cases moves nothing. Else the two means are compared."""
        cut = self.starts[-1 - runs]
        start = self.starts[max(0, len(self.starts) - 1 - runs - MOST_EARLIER)]
        (old_total, old_weight), (new_total, new_weight) = self._sums(start, cut), self._sums(cut, None)
        recurs = (old_weight > 0) & (new_weight > 0)
        if 2 * recurs.sum() >= np.diff(self.starts[-2 - runs :]).min():
            moved = new_total[recurs] - new_weight[recurs] * old_total[recurs] / old_weight[recurs]
            return Contrast(runs, moved.sum() / new_weight[recurs].sum(), paired_z(moved))
        mean = (old_total.sum() + new_total.sum()) / (old_weight.sum() + new_weight.sum())
        old, new = (
            (old_total - mean * old_weight) / old_weight.sum(),
            (new_total - mean * new_weight) / new_weight.sum(),
        )
        return Contrast(runs, new.sum() - old.sum(), paired_z(new - old))

    def _sums(self, start: int, stop: int | None) -> list[np.ndarray]:
        part = slice(start, stop)
        return [np.bincount(self.cluster[part], values[part], self.clusters) for values in (self.total, self.weight)]


def paired_z(differences: np.ndarray) -> float:
    """McNemar's statistic, for differences of any size. A few clusters alone cannot make it large."""
    return float(differences.sum() / np.sqrt(differences @ differences + 1e-18))
