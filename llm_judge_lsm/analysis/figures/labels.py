"""Each item's label."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.fit import Fit

from .memo import remembered


@remembered
def likeliest(fit: Fit) -> np.ndarray:
    """Each item's class. Uncorrected, that is its gold or else its commonest verdict, and -1 for a tie or for none."""
    if fit.corrected:
        return fit.estimates.p.argmax(axis=1)
    votes, known = fit.tally.counts.sum(axis=1), fit.tally.known
    clear = (votes == votes.max(axis=1, keepdims=True)).sum(axis=1) == 1
    return np.where(known >= 0, known, np.where(clear, votes.argmax(axis=1), -1))


@remembered
def label_table(fit: Fit) -> pd.DataFrame:
    tally, p, values = fit.tally, fit.estimates.p, pd.Series(fit.tally.coding.values)
    label = values.reindex(likeliest(fit)).array
    if tally.coding.scale == "binary":
        columns = {"p": p[:, 1], "label": label, "k": tally.counts[..., 1].sum(axis=1)}
    else:
        columns = {"p": p.max(axis=1), "label": label}
        columns |= {f"p_{name}": own for name, own in zip(tally.coding.classes, p.T, strict=True)}
        columns |= {"score": p @ tally.coding.scores} if tally.coding.scale == "ordinal" else {}
    columns |= {"n": tally.n.sum(axis=1), "gold": values.reindex(tally.known).array}
    return pd.DataFrame(columns | {"gold_source": tally.items["gold_source"].array}, tally.items.index)
