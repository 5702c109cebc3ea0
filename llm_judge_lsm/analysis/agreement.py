"""Verdicts counted against gold, with no model. Every verdict on an item counts, and reviewed items do not."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.structure import EMPTY
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.models.design import levels

from .intervals import tails, wilson
from .raw import raw_interval

MOST_SLICES = 30
BINS = 4  # for a column of many numbers
OTHERS = "(others)"


def gold_counts(tally: Tally, among: np.ndarray | bool = True) -> np.ndarray:
    """Judges x gold x verdict: the number of verdicts, on items that the judge has not seen."""
    classes = range(len(tally.kind.classes))
    rows = [(tally.anchors == gold) & among for gold in classes]
    return np.stack([(tally.counts[of_gold] * ~tally.seen[of_gold, :, None]).sum(axis=0) for of_gold in rows], axis=1)


def agreement_table(tally: Tally) -> pd.DataFrame:
    """A row for each judge: its agreement with gold, Cohen's kappa, and for yes and no the confusion matrix."""
    counts = gold_counts(tally)
    n = counts.sum(axis=(1, 2))
    right = np.einsum("jcc->j", counts)
    total = n.astype(float)  # as its square may overflow an integer
    by_chance = (counts.sum(axis=1).astype(float) * counts.sum(axis=2)).sum(axis=1)
    columns = {
        "n": n,
        "agreement": _ratio(right, n),
        "kappa": _ratio(total * right - by_chance, total * total - by_chance),
    }
    if tally.kind.binary:
        (tn, fp), (fn, tp) = counts.transpose(1, 2, 0)
        columns |= {"tp": tp, "fp": fp, "fn": fn, "tn": tn}
        columns |= {"precision": _ratio(tp, tp + fp), "tpr": _ratio(tp, tp + fn), "tnr": _ratio(tn, tn + fp)}
    return pd.DataFrame(columns, tally.judges.index)


def slice_table(fit: Fit, column: str) -> pd.DataFrame:
    """For each value of the column and each judge: its items, their raw rate, and the judge's counted error."""
    slices = sliced(fit.tally.items[column])
    tables = {name: _table_of_one_slice(fit.tally.take(rows), fit.level) for name, rows in slices.items()}
    return pd.concat(tables, names=["slice"])


def sliced(values: pd.Series, most: int = MOST_SLICES) -> dict[str, np.ndarray]:
    """The rows of each value. Many numbers go by quartile, and the rarest of many names go together."""
    values = values.reset_index(drop=True)
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > 3 * BINS:
        bins = values.groupby(pd.qcut(values, BINS, duplicates="drop"), observed=True)
        slices = {f"{numbers.min():g} to {numbers.max():g}": numbers.index.to_numpy() for _, numbers in bins}
    else:
        names = levels(values)
        commonest = names.value_counts().index[:most]
        names = names.where(names.isin(commonest) | names.isna(), OTHERS)
        rows_by_name = names.groupby(names).indices
        slices = {name: rows_by_name[name] for name in sorted(rows_by_name, key=natural_order)}
    if values.isna().any():
        slices[EMPTY] = np.flatnonzero(values.isna())
    return slices


def _table_of_one_slice(tally: Tally, level: float) -> pd.DataFrame:
    agreement = agreement_table(tally)
    error = 1 - agreement["agreement"]
    labelled = ((tally.n > 0) & (tally.anchors >= 0)[:, None]).sum(axis=0)
    low, high = wilson(error.to_numpy(), np.maximum(labelled, 1), np.array(tails(level))[:, None])
    raw = [_raw_value(tally.of_judges(np.array([judge])), level) for judge in range(len(agreement))]
    columns = {"items": len(tally.items), "raw": raw, "error": error, "error_low": low, "error_high": high}
    return pd.concat([pd.DataFrame(columns, agreement.index), agreement], axis="columns")


def _raw_value(tally: Tally, level: float) -> float:
    return raw_interval(tally, level).value if tally.n.any() and tally.kind.has_mean else np.nan


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)
