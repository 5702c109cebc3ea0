"""What the cards show, as a table to export."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.verdicts import answer_words, answers_in
from llm_judge_lsm.core.columns import combinations, first_rows
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.schema import own_names
from llm_judge_lsm.core.structure import for_a_spreadsheet
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import short_names
from llm_judge_lsm.display.text.thresholds import thresholds_of

from .cards import NOT_SHOWN, comments_on, votes_text


def card_table(fit: Fit, rows: np.ndarray, tags: Mapping[str, Any], speakers: Sequence[int] = ()) -> pd.DataFrame:
    """A row for each card: its `tags`, what each judge said, and its own columns.

    If `speakers` are named, only those judges give their reasons.
    """
    tally = fit.tally.take(rows)
    names = short_names(tally.judges.index)
    thresholds = thresholds_of(fit)
    columns = {**tags, "labeller's comment": comments_on(tally)}
    for judge in tally.judges_as_given:
        said = _said_by(tally, judge)
        if thresholds is not None:
            said["threshold"] = np.full(len(rows), thresholds[judge])
        if tally.reasons is not None and (judge in speakers or not speakers):
            said["reason"] = _reasons_of(tally, judge)
        name = names[judge] if len(names) > 1 else "judge"
        columns |= {f"{name} {what}": cells for what, cells in said.items()}
    table = pd.DataFrame(columns, tally.items.index)
    if table["labeller's comment"].isna().all():
        table = table.drop(columns="labeller's comment")
    own = tally.items.drop(columns=[*NOT_SHOWN, *table.columns], errors="ignore")
    called = {name: plain for name, plain in own_names(own.columns).items() if plain not in ("item", *table.columns)}
    return table.join(for_a_spreadsheet(own).rename(columns=called)).reset_index()


def _said_by(tally: Tally, judge: int) -> dict[str, np.ndarray]:
    counts = tally.counts[:, judge]
    said = {"said": answer_words(tally.kind)[answers_in(counts)]}
    if (tally.n[:, judge] > 1).any():
        swapped = np.zeros_like(counts) if tally.swapped is None else tally.swapped[:, judge]
        cells = pd.DataFrame(np.c_[counts, swapped]).rename(columns=str)
        pattern = combinations(cells, list(cells.columns))
        texts = [votes_text(tally.kind, counts[row], swapped[row]) for row in first_rows(pattern)]
        said["votes"] = np.array(texts, object)[pattern]
    if tally.mean_scores is not None:
        said["score"] = tally.mean_scores[:, judge]
    return said


def _reasons_of(tally: Tally, judge: int) -> np.ndarray:
    """Its reason for each item. Where it gave several, each stands on a line of its own, after its verdict."""
    assert tally.reasons is not None
    replies = tally.reasons[tally.reasons["judge"] == tally.judges.index[judge]]
    replies = replies[tally.items.index.get_indexer(replies["item"]) >= 0]
    reasons = replies["reason"].astype(object).set_axis(replies["item"])
    is_one_of_several = reasons.index.duplicated(keep=False)
    several = reasons[is_one_of_several]
    if not tally.kind.keeps_scores:
        verdicts = replies["verdict"][is_one_of_several].map(dict(enumerate(tally.kind.class_names)))
        several = verdicts.fillna("no verdict").to_numpy(object) + ": " + several
    joined = (several + "\n").groupby(level=0).sum().astype(str).str.removesuffix("\n")
    return pd.concat([reasons[~is_one_of_several], joined]).reindex(tally.items.index).to_numpy()
