"""People's labels as counts, where enough items have several to show how often people err."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.cells import natural_order
from llm_judge_lsm.core.tally import ENOUGH_SHARED, Tally

from .patterns import Patterns

MOST_RATERS = 30  # the others share one set of error rates


@dataclass(frozen=True, eq=False)
class Raters:
    place: pd.Series  # by name, each one's place in the counts
    kind: np.ndarray  # each item's row of the counts; the first is for no label
    counts: np.ndarray  # kinds x places x classes

    @classmethod
    def of(cls, tally: Tally) -> "Raters | None":
        if (tally.opinions > 1).sum() < ENOUGH_SHARED:
            return None
        labels = tally.people
        given = labels["rater"].value_counts()
        busiest = sorted(given.index, key=lambda name: (-given[name], natural_order(name)))
        place = pd.Series(np.arange(len(busiest)).clip(max=MOST_RATERS - 1), busiest)
        rows, row = np.unique(labels["row"], return_inverse=True)
        counts = np.zeros((1 + len(rows), place.max() + 1, len(tally.coding.classes)), np.int32)
        np.add.at(counts, (1 + row, place[labels["rater"]].to_numpy(), labels["label"].to_numpy()), 1)
        kinds, kind = Patterns.of(counts), np.zeros(len(tally.items), int)
        kind[rows] = kinds.of_row[1:]
        return cls(place, kind, counts[kinds.example])
