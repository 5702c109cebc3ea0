"""Each item's label."""

import pandas as pd

from llm_judge_lsm.core.fit import Fit

from .memo import remembered


@remembered
def label_table(fit: Fit) -> pd.DataFrame:
    tally, p, values = fit.tally, fit.estimates.p, pd.Series(fit.tally.coding.values)
    if tally.coding.scale == "binary":
        columns = {"p": p[:, 1], "label": (p[:, 1] > 0.5).astype(int), "k": tally.counts[..., 1].sum(axis=1)}
    else:
        columns = {"p": p.max(axis=1), "label": values.array.take(p.argmax(axis=1))}
        columns |= {f"p_{name}": own for name, own in zip(tally.coding.classes, p.T, strict=True)}
        columns |= {"score": p @ tally.coding.scores} if tally.coding.scale == "ordinal" else {}
    columns |= {"n": tally.n.sum(axis=1), "gold": values.reindex(tally.known).array}
    return pd.DataFrame(columns | {"gold_source": tally.items["gold_source"].array}, tally.items.index)
