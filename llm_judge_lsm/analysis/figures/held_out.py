"""How well the probabilities hold on gold items, each predicted without its own label."""

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.fit import Fit

EDGES = [0.1, 0.3, 0.5, 0.7, 0.9]


def reliability(fit: Fit) -> pd.DataFrame:
    """Bins of the predicted probability. On a scale, every class of every item counts."""
    tally, estimates, level = fit.tally, fit.estimates, fit.level
    p = np.empty((0, len(tally.coding.classes))) if estimates.held_out is None else estimates.held_out
    truth = np.eye(p.shape[1])[tally.anchors[tally.anchors >= 0][: len(p)]]
    first = int(p.shape[1] == 2)
    pairs = pd.DataFrame({"predicted": p[:, first:].ravel(), "true": truth[:, first:].ravel()})
    bins = pairs.groupby(np.digitize(pairs["predicted"], EDGES))
    table = bins.mean().assign(items=bins.size()).reset_index(drop=True)
    hits, misses = table["true"] * table["items"] + 0.5, (1 - table["true"]) * table["items"] + 0.5
    low, high = (scipy.special.betaincinv(hits, misses, tail) for tail in ((1 - level) / 2, (1 + level) / 2))
    return table.assign(low=np.minimum(low, table["true"]), high=np.maximum(high, table["true"]))
