"""What a pilot predicts of a larger study."""

from functools import cached_property

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.methods.common.labeller import Labeller

from .forecast import Forecast

TOLERATED_LOSS = 0.005  # of accuracy, when judges are dropped
CANDIDATES = 12


class Prospects:
    def __init__(self, tally: Tally, estimates: Estimates, level: float) -> None:
        self.tally, self.p, self.forecast = tally, estimates.p, Forecast.of(tally, estimates)
        self.deviations = 2 * scipy.special.ndtri((1 + level) / 2)
        self.now = len(tally.items), int(np.median(tally.usual_repeats)), tally.labelled
        self.error = (1 - np.einsum("djcc->djc", estimates.confusion)).mean(axis=(0, 2))
        unknown = tally.known < 0
        held_out = estimates.held_out if estimates.held_out is not None and unknown.mean() < 0.2 else None
        self.accuracy = float(
            (self.p[unknown if unknown.any() else ~unknown] if held_out is None else held_out).max(axis=1).mean()
        )

    def at(self, items: int, repeats: int, labels: int) -> dict[str, float]:
        more_right, less_variance = self._from_endless_repeats * (1 - self.now[1] / repeats)
        width = self.deviations * self.forecast.spread(items - self.now[0], labels - self.now[2], 1 - less_variance)
        accuracy = min(1.0, self.accuracy + more_right)
        return {"width": float(width[0].mean()), "error_width": float(width[1:].mean()), "accuracy": float(accuracy)}

    def enough_judges(self, prices: np.ndarray) -> np.ndarray:
        """Adds the judge that brings most accuracy for its price, until little is missing."""
        everyone = np.arange(len(prices))
        goal, chosen, reached = self._quality(everyone)[0] - TOLERATED_LOSS, list[int](), self.p.mean(axis=0).max()
        best_and_cheapest = np.r_[
            self.error.argsort()[:CANDIDATES], np.lexsort([self.error, prices])[: CANDIDATES // 2]
        ]
        candidates, found = set(best_and_cheapest.tolist()), [everyone]
        while candidates and (reached < goal or not chosen):
            tried = {judge: self._quality(np.array([*chosen, judge]))[0] for judge in sorted(candidates)}
            found += [
                np.array([*chosen, judge]) for judge in sorted(tried, key=lambda j: -tried[j]) if tried[judge] >= goal
            ]
            chosen.append(best := max(tried, key=lambda judge: (tried[judge] - reached) / (prices[judge] + 1e-9)))
            reached, candidates = tried[best], candidates - {best}
        return np.sort(min(found, key=lambda judges: (prices[judges] @ self.tally.usual_repeats[judges], len(judges))))

    @cached_property
    def _from_endless_repeats(self) -> np.ndarray:
        """The gain in accuracy, and the share of variance removed. Both are linear in 1 / repeats, so fewer show it."""
        if (repeats := self.now[1]) == 1:
            return np.zeros(2)
        everyone, fewer = np.arange(len(self.error)), max(1, repeats // 3)
        with_all, with_fewer = self._quality(everyone), self._quality(everyone, fewer / repeats)
        gain = (with_all - with_fewer) * [1, -1 / max(with_all[1], 1e-9)] / (repeats / fewer - 1)
        return gain.clip(0, 0.8)

    def _quality(self, judges: np.ndarray, share_of_repeats: float = 1) -> np.ndarray:
        tally = self.tally.of_judges(judges)
        repeats = (tally.usual_repeats * share_of_repeats).round().clip(1).astype(int)
        return Labeller(tally, self.p, repeats, np.random.default_rng(0)).quality()
