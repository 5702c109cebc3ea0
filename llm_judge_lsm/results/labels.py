"""Each item's label, and the two sheets on which a person adds gold."""

import numpy as np
import pandas as pd

from .._words import require_whole
from ..methods.estimates import Estimates
from ..verdicts.tally import Tally


def table(tally: Tally, estimates: Estimates) -> pd.DataFrame:
    p, values = estimates.p, pd.Series(tally.coding.values)
    if tally.coding.scale == "binary":
        columns = {"p": p[:, 1], "label": (p[:, 1] > 0.5).astype(int), "k": tally.counts[..., 1].sum(axis=1)}
    else:
        columns = {"p": p.max(axis=1), "label": values.array.take(p.argmax(axis=1))}
        columns |= {f"p_{name}": own for name, own in zip(tally.coding.classes, p.T, strict=True)}
        columns |= {"score": p @ tally.coding.scores} if tally.coding.scale == "ordinal" else {}
    columns |= {"n": tally.n.sum(axis=1), "gold": values.reindex(tally.known).array}
    return pd.DataFrame(columns | {"gold_source": tally.items["gold_source"].array}, tally.items.index)


def random_order(tally: Tally, seed: int) -> np.ndarray:
    """The rows that have no gold from a random sample. The order stays as they get it."""
    require_whole("seed", seed, 0)
    order = np.random.default_rng([seed, len(tally.items)]).permutation(len(tally.items))
    return order[tally.anchors[order] < 0]


def doubtful_order(tally: Tally, estimates: Estimates) -> np.ndarray:
    order = np.argsort(estimates.p.max(axis=1), kind="stable")
    return order[tally.known[order] < 0]


def sheet(tally: Tally, rows: np.ndarray, n: int, source: str) -> pd.DataFrame:
    """The first n of the rows, with what describes them, and an empty column for gold."""
    require_whole("n", n, 1)
    about = tally.items.iloc[rows[:n]].drop(columns=["gold", "gold_source", "difficulty"], errors="ignore")
    return about.assign(gold=None, gold_source=source).reset_index()
