"""What a larger study would gain, and so what to buy next: repeats, items or gold labels.

A figure's variance has two parts: one from which items were drawn, which falls with their number, and one from how
far the judges can be trusted, whose inverse grows with every label.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_positive, require_share, require_whole
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, dollars, listing
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.calibrated import Labeller

SAMPLE = 5000
NORMAL_90 = 3.29  # the width of a 90% interval, in standard deviations


TOLERATED_LOSS = 0.005  # of accuracy, when judges are dropped
CANDIDATES = 12


USUAL_VERDICT_PRICE = 0.001
WASTED_BELOW = 0.05  # the share by which twice the repeats would narrow an interval
FIGURES = {"outcome": "width", "error": "error_width"}


@dataclass(frozen=True, eq=False)
class Forecast:
    """Each array has a row for the class shares, then one for each judge's error in each class."""

    items: int
    labels: int
    per_item: np.ndarray  # the variance that one item's votes bring
    per_label: np.ndarray  # the variance that is left in one item's label, given its votes
    of_trust: np.ndarray

    @classmethod
    def of(cls, tally: Tally, estimates: Estimates) -> "Forecast":
        rows = np.flatnonzero(tally.known < 0)
        rows = rows if len(rows) >= min(100, len(tally.items) / 4) else np.arange(len(tally.items))
        rows = rows[:: 1 + len(rows) // SAMPLE]
        p, answered = estimates.p[rows, None], (tally.n[rows] > 0)[..., None]
        right, shares = np.einsum("djcc->djc", estimates.confusion), estimates.shares
        weight = np.maximum(shares.mean(axis=0) * answered.mean(axis=0), 1 / len(rows))
        lever = (tally.shares(tally.counts[rows]) - right.mean(axis=0)) * answered / weight
        lever = np.concatenate([np.ones_like(p), lever], axis=1)
        low, high = np.quantile(np.concatenate([shares[:, None], right], axis=1), [0.05, 0.95], axis=0)
        variance = ((high - low) / NORMAL_90) ** 2
        per_item = np.minimum((p * lever).var(axis=0), 0.95 * variance * len(tally.items))
        per_label = (p * (1 - p) * lever**2).mean(axis=0) + 1e-6
        return cls(
            len(tally.items), tally.labelled, per_item, per_label, variance - per_item / len(tally.items) + 1e-12
        )

    def spread(self, more_items: float = 0, more_labels: float = 0, left_in_label: float = 1) -> np.ndarray:
        """Standard deviations. `left_in_label` is how much of a label's variance other verdicts would leave."""
        per_label = self.per_label * left_in_label
        from_labels = np.minimum(self.labels / self.per_label, 1 / self.of_trust)
        precision = 1 / self.of_trust + from_labels * (1 / left_in_label - 1) + more_labels / per_label
        per_item = (self.per_item + self.per_label - per_label).clip(0)
        return np.sqrt(per_item / (self.items + more_items) + 1 / precision)

    def narrowing(self, more_labels: int) -> float:
        """The share by which so many labels should narrow the intervals, to the nearest twentieth."""
        return max(1, round(20 * (1 - self.spread(more_labels=more_labels).mean() / self.spread().mean()))) / 20


def rate_width(estimates: Estimates, labels: int, level: float) -> float:
    """How wide a first few labels should leave the positive rate's interval, if the judges add nothing to them."""
    rate = estimates.shares[:, 1]
    spread = (1 / (rate.var() + 1e-12) + labels / (rate * (1 - rate) + 1e-12)) ** -0.5
    return float(2 * scipy.special.ndtri((1 + level) / 2) * spread.mean())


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


@dataclass(frozen=True, eq=False)
class Purchases:
    """Widths are those of the pilot's intervals; costs are on top of the pilot's."""

    pilot: Fit
    target_width: float | None
    of: str
    label_price: float
    verdict_price: float | None
    item_price: float

    def __post_init__(self) -> None:
        require_positive(
            label_price=self.label_price, verdict_price=self.verdict_price, item_price=self.item_price or None
        )
        if self.target_width is not None:
            require_share("target_width", self.target_width, "0.05 for five points")
        if self.of not in FIGURES:
            raise InputError(f'`of=` must be "outcome" or "error"; it is {self.of!r}.')
        self.pilot.require_corrected("plan")
        if self.pilot.method == "calibrated":
            raise InputError("Plan from the calibration itself, not from a result that was made with it.")

    def predict(
        self, items: int | None = None, repeats: int | None = None, labels: int | None = None
    ) -> dict[str, float]:
        now = self._prospects.now
        totals = [own if own is not None else usual for own, usual in zip((items, repeats, labels), now, strict=True)]
        for name, total, least in zip(("items", "repeats", "labels"), totals, now, strict=True):
            require_whole(name, total, least)
        items, repeats, labels = totals
        if labels > items:
            raise InputError(f"`labels=` cannot exceed the {items:,} items.")
        cost = (items * repeats - now[0] * now[1]) * self.verdict_prices.sum()
        cost += (items - now[0]) * self.item_price + (labels - now[2]) * self.label_price
        return {"items": items, "repeats": repeats, "labels": labels, **self._prospects.at(*totals), "cost": cost}

    @cached_property
    def options(self) -> pd.DataFrame:
        items, repeats, labels = self._prospects.now
        purchases = {"nothing": self.predict()}
        if repeats > 1:
            purchases[f"{repeats} more repeats"] = self.predict(repeats=2 * repeats)
        purchases[f"{items:,} more items"] = self.predict(items=2 * items)
        for more in (30, 100, 300):
            if labels + more <= items:
                purchases[f"{more} more labels"] = self.predict(labels=labels + more)
        return pd.DataFrame(purchases.values(), pd.Index(purchases, name="buy"))

    @cached_property
    def cheapest(self) -> dict[str, float] | None:
        items, repeats, labels = self._prospects.now
        figure, found = FIGURES[self.of], []
        for times, more in product(np.geomspace(1, 1000, 61), (1, 2, 4) if repeats > 1 else (1,)):
            size, low, high = round(items * times), labels, round(items * times)
            if self.target_width is None or self._prospects.at(size, repeats * more, high)[figure] > self.target_width:
                continue
            while low < high:
                middle = (low + high) // 2
                enough = self._prospects.at(size, repeats * more, middle)[figure] <= self.target_width
                low, high = (low, middle) if enough else (middle + 1, high)
            found.append(self.predict(size, repeats * more, low))
        return min(found, key=lambda option: option["cost"], default=None)

    @cached_property
    def judges(self) -> list[str]:
        return list(self.pilot.tally.judges.index[self._prospects.enough_judges(self.verdict_prices)])

    @cached_property
    def _prospects(self) -> Prospects:
        return Prospects(self.pilot.tally, self.pilot.estimates, self.pilot.level)

    @cached_property
    def verdict_prices(self) -> np.ndarray:
        logged = self.pilot.tally.judges.reindex(columns=["cost"])["cost"].astype(float)
        usual = logged.fillna(USUAL_VERDICT_PRICE).to_numpy()
        return usual if self.verdict_price is None else np.full(len(logged), self.verdict_price)

    @property
    def advice(self) -> list[str]:
        figure, (items, repeats, labels) = FIGURES[self.of], self._prospects.now
        gain = 1 - self.options[figure].iloc[1:] / self.options[figure].iloc[0]
        advice = [self._to_target(items, repeats, labels)] if self.target_width else []
        if len(worthwhile := gain[gain >= WASTED_BELOW]):
            best = (worthwhile / self.options["cost"].clip(1e-9)).idxmax()
            advice.append(f"The best value is {best}, for intervals {gain[best]:.0%} narrower.")
        if repeats == 1:
            advice.append("With one verdict an item, the pilot cannot say what repeats would add.")
        elif (more_right := self.options["accuracy"].diff().iloc[1]) >= 0.01:
            advice.append(f"Twice the repeats would get {100 * more_right:.0f} more labels in a hundred right.")
        elif gain.iloc[0] < WASTED_BELOW:
            advice.append(
                f"More repeats are wasted: twice as many would narrow the intervals by {max(0, gain.iloc[0]):.0%}."
            )
        if len(self.judges) < (panel := len(self.pilot.tally.judges)):
            advice.append(f"Of the {panel} judges, it takes only {listing(self.judges, 10)} to label about as well.")
        return advice

    def _to_target(self, items: int, repeats: int, labels: int) -> str:
        target, way = f"a width of {100 * (self.target_width or 0):g} points", self.cheapest
        if way is None:
            return f"Even a thousand times the items would not reach {target}."
        more = {"item": way["items"] - items, "repeat": way["repeats"] - repeats, "label": way["labels"] - labels}
        if not any(more.values()):
            return f"The pilot already has {target}."
        purchases = " and ".join(count(number, f"more {noun}") for noun, number in more.items() if number)
        return f"The cheapest way to {target} is {purchases}, for about {dollars(way['cost'])}."
