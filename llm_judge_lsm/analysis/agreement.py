"""Verdicts counted against gold, with no model. Every verdict on an item counts, and reviewed items do not."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.models.design import levels

from .rates import raw_interval, wilson

MOST_SLICES, BINS = 30, 4
EMPTY, OTHERS = "(empty)", "(others)"


def gold_counts(tally: Tally, among: np.ndarray | bool = True) -> np.ndarray:
    """Judges x gold x verdict."""
    classes = range(len(tally.kind.classes))
    return np.stack([tally.counts[(tally.anchors == own) & among].sum(axis=0) for own in classes], axis=1)


def agreement_table(tally: Tally) -> pd.DataFrame:
    cells = gold_counts(tally)
    n, right = cells.sum(axis=(1, 2)), np.einsum("jcc->j", cells)
    by_chance = (cells.sum(axis=1) * 1.0 * cells.sum(axis=2)).sum(axis=1)
    columns = {
        "n": n,
        "agreement": _share(right, n),
        "kappa": _share(1.0 * n * right - by_chance, 1.0 * n * n - by_chance),
    }
    if tally.kind.binary:
        (tn, fp), (fn, tp) = cells.transpose(1, 2, 0)
        columns |= {"tp": tp, "fp": fp, "fn": fn, "tn": tn}
        columns |= {"precision": _share(tp, tp + fp), "tpr": _share(tp, tp + fn), "tnr": _share(tn, tn + fp)}
    return pd.DataFrame(columns, tally.judges.index)


def slice_table(fit: Fit, column: str) -> pd.DataFrame:
    """For each value of the column and each judge: its items, their raw rate, and the judge's counted error."""
    parts = {}
    for name, rows in sliced(fit.tally.items[column]).items():
        part = fit.tally.take(rows)
        table, labelled = agreement_table(part), ((part.n > 0) & (part.anchors >= 0)[:, None]).sum(axis=0)
        error, tails = 1 - table["agreement"], np.array([[1 - fit.level], [1 + fit.level]]) / 2
        low, high = wilson(error.to_numpy(), np.maximum(labelled, 1), tails)
        raw = [_raw(part.of_judges(np.array([judge])), fit.level) for judge in range(len(table))]
        about = {"items": len(rows), "raw": raw, "error": error, "error_low": low, "error_high": high}
        parts[name] = pd.concat([pd.DataFrame(about, table.index), table], axis="columns")
    return pd.concat(parts, names=["slice"])


def sliced(values: pd.Series) -> dict[str, np.ndarray]:
    """Rows by value. Many numbers go by quarters, and the rarest of many names together."""
    values = values.reset_index(drop=True)
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > 3 * BINS:
        bins = values.groupby(pd.qcut(values, BINS, duplicates="drop"), observed=True)
        found = {f"{own.min():g} to {own.max():g}": own.index.to_numpy() for _, own in bins}
    else:
        names = levels(values)
        names = names.where(names.isin(names.value_counts().index[:MOST_SLICES]) | names.isna(), OTHERS)
        found = dict(sorted(names.groupby(names).indices.items(), key=lambda pair: natural_order(pair[0])))
    return found | ({EMPTY: np.flatnonzero(values.isna())} if values.isna().any() else {})


def _raw(tally: Tally, level: float) -> float:
    return raw_interval(tally, level).value if tally.n.any() and tally.kind.has_mean else np.nan


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)
