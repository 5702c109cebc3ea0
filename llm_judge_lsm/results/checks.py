"""Reasons to doubt a result, in plain words."""

from collections.abc import Iterator

import numpy as np

from .._words import count, quote
from ..methods.estimates import Estimates
from ..verdicts.tally import Tally


def doubts(tally: Tally, estimates: Estimates) -> Iterator[str]:
    classes = np.unique(tally.anchors[tally.anchors >= 0])
    if len(classes) == 1:
        yield (
            f"The gold is of one class only ({quote(tally.coding.classes[classes[0]])}), so it says little about "
            "errors on the other. Label more items, chosen at random."
        )
    if unjudged := (tally.n.sum(axis=1) == 0).sum():
        yield f"{count(unjudged, 'item')} got no verdict at all, so their labels rest on the overall rate."
