"""What became of each case from one version to the next."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.matched import Matched
from llm_judge_lsm.core.tally import Tally

BROKE, MOVED, FIXED, ABSENT = "broke", "moved", "fixed", "absent"
NO_VERDICT, SAME, UNCHANGED = "no verdict", "same verdict", "unchanged"


def case_table(matched: Matched, knows_the_good_way: bool) -> pd.DataFrame:
    """A row for each later output, against all that it is matched with. The worst break comes first."""
    output = pd.factorize(np.where(matched.absent, -1 - pd.factorize(matched.case)[0], matched.new))[0]
    last = pd.Series(np.arange(len(output))).groupby(output).last().to_numpy()
    old = pd.DataFrame(_classes(matched.before, matched.old, matched.labels[:, 0])).groupby(output).mean().to_numpy()
    new = _classes(matched.after, matched.new, matched.labels[:, 1])[last]
    moved = np.nan_to_num((new - old) @ matched.figures.to_numpy()[:, 0])
    before, after = (_likeliest(shares, matched.kind.class_names) for shares in (old, new))
    outcome = np.select(
        [
            matched.absent[last],
            np.bincount(output, matched.changed) == 0,
            pd.isna(before) | pd.isna(after),
            before == after,
        ],
        [ABSENT, UNCHANGED, NO_VERDICT, SAME],
        np.where(moved > 0, FIXED, BROKE) if knows_the_good_way else MOVED,
    )
    labels = (matched.labels[last] >= 0).sum(axis=1)
    columns = {
        "outcome": outcome,
        "before": before,
        "after": after,
        "labels": labels,
        "input": _cells(matched.before, matched.old[last], _inputs(matched.before)),
        "output_before": _cells(matched.before, matched.old[last], matched.before.outputs),
        "output_after": _cells(matched.after, matched.new[last], matched.after.outputs),
        "reason": _reasons(matched.after, matched.new[last]),
    }
    place = pd.Index([BROKE, MOVED, FIXED, ABSENT, NO_VERDICT, SAME, UNCHANGED]).get_indexer(outcome)
    table = pd.DataFrame(columns, pd.Index(matched.case[last], name="case"))
    return table.iloc[np.lexsort([-np.abs(moved), -labels, place])]


def _classes(tally: Tally, rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Rows x classes: the label, or else the shares of the verdicts, or else NaN."""
    votes = np.where((tally.answered[rows] & (rows >= 0))[:, None], tally.votes[rows], np.nan)
    return np.where(labels[:, None] >= 0, np.eye(votes.shape[1])[labels], votes)


def _likeliest(shares: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    return np.where(np.isnan(shares[:, 0]), np.array(None), np.array(names, object)[shares.argmax(axis=1)])


def _inputs(tally: Tally) -> list[str]:
    return [name for name in tally.digests if Heading(name).names("input")]


def _cells(tally: Tally, rows: np.ndarray, columns: list[str]) -> np.ndarray:
    """Those of the first of the columns. The row -1 has none."""
    cells = tally.items[columns[0]].to_numpy(object) if columns else np.full(len(tally.items), None)
    return np.where(rows >= 0, cells[rows], np.array(None))


def _reasons(tally: Tally, rows: np.ndarray) -> np.ndarray:
    """One for each item's commonest verdict."""
    found = np.full(len(tally.items) + 1, None)
    if tally.reasons is not None:
        row = tally.items.index.get_indexer(tally.reasons["item"])
        fits = (row >= 0) & (tally.reasons["verdict"].to_numpy(float) == tally.commonest[row])
        found[row[fits]] = tally.reasons["reason"].to_numpy(object)[fits]
    return found[rows]
