"""What to buy next: repeats, items or gold labels."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.require import require_positive, require_share, require_whole
from llm_judge_lsm.basics.words import count, dollars, listing
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.errors import InputError

from .prospects import Prospects

USUAL_VERDICT_PRICE = 0.001
WASTED_BELOW = 0.05  # the share by which twice the repeats would narrow an interval
FIGURES = {"outcome": "width", "error": "error_width"}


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
