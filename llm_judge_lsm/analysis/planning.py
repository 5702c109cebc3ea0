"""What a larger study would gain, and so what to buy next: repeats, items or gold labels.

A figure's variance has two parts: one from which items were drawn, which falls with their number, and one from how
far the judges can be trusted, whose inverse grows with every label.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_positive, require_share, require_whole
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, dollars, listing
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.calibrated import Labeller

from .intervals import normal_margin

FIGURES = {"outcome": "width", "error": "error_width"}  # for each value of `of=`, the width that it means
USUAL_VERDICT_PRICE = 0.001  # dollars
WASTED_BELOW = 0.05  # the share by which a purchase must narrow an interval
TOLERATED_LOSS = 0.005  # of accuracy, when judges are dropped
CANDIDATES = 12  # the most accurate judges that are tried for a smaller panel, with half as many of the cheapest
SAMPLE = 5000  # items from which variances are estimated
NORMAL_90 = 3.29  # the width of a 90% interval, in standard deviations


class Study(NamedTuple):
    """The size of a study, in totals."""

    items: int
    repeats: int
    labels: int


@dataclass(frozen=True, eq=False)
class Purchases:
    """What could be added to a pilot, at what price. Widths are those of its intervals, and costs are on top of its."""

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
        if self.pilot.borrows_errors:
            raise InputError("Plan from the calibration itself, not from a result that was made with it.")

    def predict(
        self, items: int | None = None, repeats: int | None = None, labels: int | None = None
    ) -> dict[str, float]:
        """The totals, with their widths, accuracy and cost. A total that is not given stays as in the pilot."""
        now = self._prospects.now
        study = Study(
            items=now.items if items is None else items,
            repeats=now.repeats if repeats is None else repeats,
            labels=now.labels if labels is None else labels,
        )
        for name, total, least in zip(Study._fields, study, now, strict=True):
            require_whole(name, total, least)
        if study.labels > study.items:
            raise InputError(f"`labels=` cannot exceed the {study.items:,} items.")
        cost = (study.items * study.repeats - now.items * now.repeats) * self.verdict_prices.sum()
        cost += (study.items - now.items) * self.item_price + (study.labels - now.labels) * self.label_price
        return {**study._asdict(), **self._prospects.at(study), "cost": cost}

    @cached_property
    def options(self) -> pd.DataFrame:
        """A row for buying nothing, for twice the repeats, for twice the items, and for a few numbers of labels."""
        now = self._prospects.now
        purchases = {"nothing": self.predict()}
        if now.repeats > 1:
            purchases[f"{now.repeats} more repeats"] = self.predict(repeats=2 * now.repeats)
        purchases[f"{now.items:,} more items"] = self.predict(items=2 * now.items)
        for more in (30, 100, 300):
            if now.labels + more <= now.items:
                purchases[f"{more} more labels"] = self.predict(labels=now.labels + more)
        return pd.DataFrame(purchases.values(), pd.Index(purchases, name="buy"))

    @cached_property
    def cheapest(self) -> dict[str, float] | None:
        """The cheapest study that reaches the target, with up to 1,000 times the items and 4 times the repeats."""
        now = self._prospects.now
        if self.target_width is None:
            return None
        item_counts = [round(now.items * times) for times in np.geomspace(1, 1000, 61)]
        repeat_counts = [now.repeats * times for times in (1, 2, 4)] if now.repeats > 1 else [1]
        studies = []
        for items, repeats in product(item_counts, repeat_counts):
            labels = self._fewest_labels(items, repeats, self.target_width)
            if labels is not None:
                studies.append(self.predict(items, repeats, labels))
        return min(studies, key=lambda study: study["cost"], default=None)

    @cached_property
    def judges(self) -> list[str]:
        """The cheapest few judges found that label about as well as all of them."""
        return list(self.pilot.tally.judges.index[self._prospects.enough_judges(self.verdict_prices)])

    @cached_property
    def verdict_prices(self) -> np.ndarray:
        """The price of one verdict of each judge."""
        judges = self.pilot.tally.judges
        if self.verdict_price is not None:
            return np.full(len(judges), self.verdict_price)
        return judges.reindex(columns=["cost"])["cost"].astype(float).fillna(USUAL_VERDICT_PRICE).to_numpy()

    @property
    def advice(self) -> list[str]:
        widths = self.options[FIGURES[self.of]]
        narrowing = 1 - widths.iloc[1:] / widths.iloc[0]
        advice = []
        if self.target_width:
            advice.append(self._way_to_target(self.target_width))
        worthwhile = narrowing[narrowing >= WASTED_BELOW]
        if len(worthwhile):
            best = (worthwhile / self.options["cost"].clip(1e-9)).idxmax()
            advice.append(f"The best value is {best}, for intervals {narrowing[best]:.0%} narrower.")
        if on_repeats := self._advice_on_repeats(narrowing.iloc[0]):
            advice.append(on_repeats)
        panel = len(self.pilot.tally.judges)
        if len(self.judges) < panel:
            advice.append(f"Of the {panel} judges, it takes only {listing(self.judges, 10)} to label about as well.")
        return advice

    @cached_property
    def _prospects(self) -> "Prospects":
        return Prospects(self.pilot.tally, self.pilot.estimates, self.pilot.level)

    def _fewest_labels(self, items: int, repeats: int, target_width: float) -> int | None:
        """The total that reaches the target, by bisection. None if a label on every item would not."""

        def width(labels: int) -> float:
            return self._prospects.at(Study(items, repeats, labels))[FIGURES[self.of]]

        if width(items) > target_width:
            return None
        low, high = self._prospects.now.labels, items
        while low < high:
            middle = (low + high) // 2
            if width(middle) <= target_width:
                high = middle
            else:
                low = middle + 1
        return low

    def _way_to_target(self, target_width: float) -> str:
        target = f"a width of {100 * target_width:g} points"
        study, now = self.cheapest, self._prospects.now
        if study is None:
            return f"Even a thousand times the items would not reach {target}."
        more = {
            "item": study["items"] - now.items,
            "repeat": study["repeats"] - now.repeats,
            "label": study["labels"] - now.labels,
        }
        if not any(more.values()):
            return f"The pilot already has {target}."
        purchases = " and ".join(count(number, f"more {noun}") for noun, number in more.items() if number)
        return f"The cheapest way to {target} is {purchases}, for about {dollars(study['cost'])}."

    def _advice_on_repeats(self, narrowing: float) -> str | None:
        """What twice the repeats would bring, which is the second of the options."""
        if self._prospects.now.repeats == 1:
            return "With one verdict an item, the pilot cannot say what repeats would add."
        more_right = self.options["accuracy"].diff().iloc[1]
        if more_right >= 0.01:
            return f"Twice the repeats would get {100 * more_right:.0f} more labels in a hundred right."
        if narrowing < WASTED_BELOW:
            return f"More repeats are wasted: twice as many would narrow the intervals by {max(0, narrowing):.0%}."
        return None


class Prospects:
    """The widths and the accuracy of the labels in a larger study than the pilot, or with fewer judges."""

    def __init__(self, tally: Tally, estimates: Estimates, level: float) -> None:
        self.tally = tally
        self.p = estimates.p
        self.forecast = Forecast.of(tally, estimates)
        self.width_in_deviations = 2 * normal_margin(level)
        self.now = Study(items=len(tally.items), repeats=int(np.median(tally.usual_repeats)), labels=tally.labelled)
        self.error_of_judge = (1 - np.einsum("djcc->djc", estimates.confusion)).mean(axis=(0, 2))
        self.accuracy = _accuracy_without_gold(tally, estimates)

    def at(self, study: Study) -> dict[str, float]:
        more_right, less_variance = self._gain_from_endless_repeats * (1 - self.now.repeats / study.repeats)
        spread = self.forecast.spread(
            more_items=study.items - self.now.items,
            more_labels=study.labels - self.now.labels,
            left_in_label=1 - less_variance,
        )
        widths = self.width_in_deviations * spread
        return {
            "width": float(widths[0].mean()),
            "error_width": float(widths[1:].mean()),
            "accuracy": float(min(1.0, self.accuracy + more_right)),
        }

    def enough_judges(self, prices: np.ndarray) -> np.ndarray:
        """The cheapest panel found that is nearly as accurate as all the judges.

        The search is greedy: it adds the judge that brings most accuracy for its price, until little is missing.
        """
        everyone = np.arange(len(prices))
        goal = self._quality(everyone)[0] - TOLERATED_LOSS
        most_accurate = self.error_of_judge.argsort()[:CANDIDATES]
        cheapest = np.lexsort([self.error_of_judge, prices])[: CANDIDATES // 2]
        candidates = set(np.r_[most_accurate, cheapest].tolist())

        good_panels = [everyone]
        chosen: list[int] = []
        reached = self.p.mean(axis=0).max()  # with no judge, by always guessing the commonest class
        while candidates and (reached < goal or not chosen):
            accuracy = {judge: self._quality(np.array([*chosen, judge]))[0] for judge in sorted(candidates)}
            for judge in sorted(accuracy, key=lambda judge: -accuracy[judge]):
                if accuracy[judge] >= goal:
                    good_panels.append(np.array([*chosen, judge]))
            best = max(accuracy, key=lambda judge: (accuracy[judge] - reached) / (prices[judge] + 1e-9))
            chosen.append(best)
            candidates.remove(best)
            reached = accuracy[best]
        repeats = self.tally.usual_repeats
        return np.sort(min(good_panels, key=lambda panel: (prices[panel] @ repeats[panel], len(panel))))

    @cached_property
    def _gain_from_endless_repeats(self) -> np.ndarray:
        """The gain in accuracy, and the share of a label's variance that is removed.

        Both are linear in 1 / repeats, so they are extrapolated from what fewer repeats than the pilot's would lose.
        """
        repeats = self.now.repeats
        if repeats == 1:
            return np.zeros(2)
        everyone = np.arange(len(self.tally.judges))
        fewer = max(1, repeats // 3)
        with_all = self._quality(everyone)
        with_fewer = self._quality(everyone, share_of_repeats=fewer / repeats)
        gain = (with_all - with_fewer) * [1, -1 / max(with_all[1], 1e-9)] / (repeats / fewer - 1)
        return gain.clip(0, 0.8)

    def _quality(self, judges: np.ndarray, share_of_repeats: float = 1) -> np.ndarray:
        """The accuracy of the labels that these judges would give, and the variance that is left in one."""
        tally = self.tally.of_judges(judges)
        repeats = (tally.usual_repeats * share_of_repeats).round().clip(1).astype(int)
        return Labeller(tally, self.p, repeats, np.random.default_rng(0)).quality()


def _accuracy_without_gold(tally: Tally, estimates: Estimates) -> float:
    """The expected share of right labels among items that have no gold. Where few lack it, held-out items stand in."""
    lacks_gold = tally.known < 0
    if estimates.held_out is not None and lacks_gold.mean() < 0.2:
        p = estimates.held_out
    elif lacks_gold.any():
        p = estimates.p[lacks_gold]
    else:
        p = estimates.p
    return float(p.max(axis=1).mean())


@dataclass(frozen=True, eq=False)
class Forecast:
    """The parts of a fit's variances. Each array has a row for the class shares, then one for each judge's errors."""

    items: int
    labels: int
    per_item: np.ndarray  # the variance that one item's votes bring
    per_label: np.ndarray  # the variance that is left in one item's label, given its votes
    of_trust: np.ndarray  # the variance that more items alone would not remove

    @classmethod
    def of(cls, tally: Tally, estimates: Estimates) -> "Forecast":
        items = len(tally.items)
        rows = np.flatnonzero(tally.known < 0)
        if len(rows) < min(100, items / 4):
            rows = np.arange(items)
        rows = rows[:: 1 + len(rows) // SAMPLE]
        p = estimates.p[rows, None]
        answered = (tally.n[rows] > 0)[..., None]
        shares = estimates.shares
        right = np.einsum("djcc->djc", estimates.confusion)

        # An item's influence on each figure, should it be of each class. On a class's share, that is 1.
        weight = np.maximum(shares.mean(axis=0) * answered.mean(axis=0), 1 / len(rows))
        on_errors = (tally.shares(tally.counts[rows]) - right.mean(axis=0)) * answered / weight
        influence = np.concatenate([np.ones_like(p), on_errors], axis=1)

        low, high = np.quantile(np.concatenate([shares[:, None], right], axis=1), [0.05, 0.95], axis=0)
        variance = ((high - low) / NORMAL_90) ** 2
        per_item = np.minimum((p * influence).var(axis=0), 0.95 * variance * items)
        return cls(
            items=items,
            labels=tally.labelled,
            per_item=per_item,
            per_label=(p * (1 - p) * influence**2).mean(axis=0) + 1e-6,
            of_trust=variance - per_item / items + 1e-12,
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
        share = 1 - self.spread(more_labels=more_labels).mean() / self.spread().mean()
        return max(1, round(20 * share)) / 20


def rate_width(estimates: Estimates, labels: int, level: float) -> float:
    """How wide a first few labels should leave the positive rate's interval, if the judges add nothing to them."""
    rate = estimates.shares[:, 1]
    precision = 1 / (rate.var() + 1e-12) + labels / (rate * (1 - rate) + 1e-12)
    return float(2 * normal_margin(level) * (precision**-0.5).mean())
