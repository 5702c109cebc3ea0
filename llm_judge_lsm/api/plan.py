"""What `Result.plan` returns."""

from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.planning.purchases import Purchases
from llm_judge_lsm.export.to_json import json_rows
from llm_judge_lsm.views.text.answers import plan_text


class Plan:
    """Widths are those of the result's intervals, and costs are on top of the pilot's."""

    def __init__(self, purchases: Purchases) -> None:
        self._purchases = purchases

    target_width = property(lambda self: self._purchases.target_width)
    of = property(lambda self: self._purchases.of)
    label_price = property(lambda self: self._purchases.label_price)
    verdict_price = property(lambda self: self._purchases.verdict_price)
    item_price = property(lambda self: self._purchases.item_price)

    @property
    def options(self) -> pd.DataFrame:
        """A row for each purchase: items, repeats, labels, width, error_width, accuracy and cost."""
        return self._purchases.options

    @property
    def cheapest(self) -> dict[str, float] | None:
        """The cheapest totals that reach the target width, as `predict` gives them; None if there are none."""
        return self._purchases.cheapest

    @property
    def judges(self) -> list[str]:
        """The cheapest few judges found whose labels are within half a point of the whole panel's accuracy."""
        return self._purchases.judges

    def predict(
        self, items: int | None = None, repeats: int | None = None, labels: int | None = None
    ) -> dict[str, float]:
        """The widths, label accuracy and cost with these totals. What is not given stays as in the pilot."""
        return self._purchases.predict(items, repeats, labels)

    def to_dict(self) -> dict[str, Any]:
        found = {"options": json_rows(self.options), "cheapest": self.cheapest, "judges": self.judges}
        return found | {"advice": self._purchases.advice}

    def __repr__(self) -> str:
        return plan_text(self._purchases)
