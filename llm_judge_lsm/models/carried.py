"""The calibration that a judge file puts beside each verdict, as the earlier fit that it sums up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.asking import Carried, in_a_cell
from llm_judge_lsm.core.estimates import CALIBRATED, Estimates
from llm_judge_lsm.core.schema import CARRIED
from llm_judge_lsm.core.tally import Tally

from .draws import normalised

DRAWS = ITEMS = 1000


def carried_by(tally: Tally) -> Carried | None:
    """That of a sole judge, with its classes in the tally's order. None if its verdicts are now read otherwise."""
    cells = tally.judges.reindex(columns=[CARRIED])[CARRIED].dropna()
    if len(cells) != 1 or len(tally.judges) > 1 or tally.kind.keeps_scores:
        return None
    carried, _ = in_a_cell(cells.iloc[0])
    if carried is None or (order := _places_of(tally.kind.classes, list(carried.classes))) is None:
        return None
    verdicts, shares = np.array(carried.verdicts)[np.ix_(order, order)], np.array(carried.shares)[order]
    return replace(carried, classes=tally.kind.classes, verdicts=verdicts.tolist(), shares=shares.tolist())


def _places_of(ours: Sequence[str], theirs: list[str]) -> list[int] | None:
    """A harness may log two classes as fail and pass. In a judge file the second passes, unless it is "fail"."""
    if sorted(ours) == sorted(theirs):
        return [theirs.index(name) for name in ours]
    if len(theirs) == len(ours) == 2 and {USUAL.get(name) for name in ours} == {0, 1}:
        return [int(USUAL[name] != (theirs[1] == "fail")) for name in ours]
    return None


def as_a_fit(carried: Carried, like: Tally, rng: np.random.Generator) -> tuple[Tally, Estimates]:
    """Its items are imagined, and have each verdict as often as the calibration expects."""
    counts, usual = np.array(carried.verdicts), normalised(np.array(carried.shares) + 1e-3)
    confusion = normalised(rng.standard_gamma(counts, (DRAWS, 1, *counts.shape)) + 1e-9)
    shares = rng.dirichlet(carried.labels * usual + 0.5, DRAWS)
    joint = usual[:, None] * normalised(counts)
    verdicts = np.repeat(np.arange(len(usual)), np.ceil(ITEMS * joint.sum(axis=0)).astype(int))
    items = pd.DataFrame({"gold": np.nan, "gold_source": None}, range(len(verdicts)))
    judges = like.judges.drop(columns="stop_after", errors="ignore")
    tally = Tally(np.eye(len(usual), dtype=np.int32)[verdicts][:, None], items, judges, like.kind)
    return tally, Estimates(CALIBRATED, normalised(joint.T)[verdicts], confusion, shares, shares)
