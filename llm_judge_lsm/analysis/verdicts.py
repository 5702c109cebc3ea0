"""What a judge or a run said of an item, as one answer: its commonest verdict, or that its verdicts are split."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.tally import Tally

UNKNOWN = -1  # in place of a class
SPLIT = "split"  # its code is the one after the last class


def answers_in(counts: np.ndarray) -> np.ndarray:
    """For each row of counts by class: the commonest, the code of a split where several are, or UNKNOWN."""
    most = counts.max(axis=-1, keepdims=True)
    answers = np.where((counts == most).sum(axis=-1) > 1, counts.shape[-1], counts.argmax(axis=-1))
    return np.where(most[..., 0] > 0, answers, UNKNOWN)


def answer_words(kind: AnswerKind) -> np.ndarray:
    """Each answer as a person says it, by its code. UNKNOWN picks the last, which is None."""
    return np.array([*kind.class_names, SPLIT, None], object)


def runs_in(tally: Tally) -> list[str]:
    """The runs that a tally joins, in the order given."""
    if "run" in tally.judges:
        return list(tally.judges["run"].unique())
    are_paired = len(tally.joined_runs) > 1 and "case" in tally.items
    return list(tally.items["run"].unique()) if are_paired else []


def answers_of_run(tally: Tally, run: str) -> np.ndarray:
    """For each item, that run's answer. Where each run has outputs of its own, it is the one on the item's case."""
    if "run" in tally.judges:
        return answers_in(tally.counts[:, (tally.judges["run"] == run).to_numpy()].sum(axis=1))
    counts = tally.counts.sum(axis=1) * (tally.items["run"] == run).to_numpy(bool)[:, None]
    return answers_in(pd.DataFrame(counts).groupby(pd.factorize(tally.items["case"])[0]).transform("sum").to_numpy())


def rows_of_run(tally: Tally, run: str) -> pd.Series:
    """The row of that run's first item on each case, where each run has outputs of its own."""
    rows = np.flatnonzero(tally.items["run"] == run)
    by_case = pd.Series(rows, tally.items["case"].iloc[rows].to_numpy(object))
    return by_case[~by_case.index.duplicated()]
