"""Several runs' counts as one: judges side by side on common items, or systems' outputs one after another."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.answers import Score, common_scale
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_name
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.errors import InputError

Tallies = Mapping[str, Tally]


def ids(tally: Tally) -> pd.Index:
    return tally.items.index.astype(str)


def cases(tally: Tally) -> pd.Index:
    own = tally.items.reindex(columns=["case"])["case"].to_numpy(object)
    return pd.Index(np.where(pd.isna(own), ids(tally), own))


def common(indexes: list[pd.Index]) -> pd.Index:
    return reduce(lambda a, b: a.intersection(b, sort=False), indexes)


def judged_the_same_outputs(runs: Tallies) -> bool:
    """Whether the runs share items that their text or gold does not show to be different outputs."""
    shared = common([ids(tally) for tally in runs.values()])
    for column in ("output", "gold"):
        told = [run.items[column].set_axis(ids(run))[shared] for run in runs.values() if column in run.items]
        texts = [values.map(as_name, na_action="ignore") for values in told]
        if any((texts[0].notna() & other.notna() & (texts[0] != other)).any() for other in texts[1:]):
            return False
    return len(shared) > 0


def side_by_side(runs: Tallies) -> Tally:
    """The common items. A judge's name that stands in several runs gets its run's name."""
    runs = _on_one_scale(runs)
    shared = common([ids(tally) for tally in runs.values()])
    if shared.empty:
        raise InputError(f"The runs {listing(runs)} have no item in common. Their ids must be spelt alike.")
    parts = {name: tally.take(ids(tally).get_indexer(shared)) for name, tally in runs.items()}
    gold = pd.DataFrame({name: part.items["gold"].to_numpy() for name, part in parts.items()}, shared)
    if (conflict := gold.min(axis=1) < gold.max(axis=1)).any():
        raise InputError(f"Conflicting gold for item {quote(conflict.idxmax())} in {listing(runs)}. Keep one label.")
    clash = pd.concat([part.judges for part in parts.values()]).index.duplicated().any()
    judges, reasons = [], []
    for name, part in parts.items():
        names = {own: (name if own == "judge" else f"{name}: {own}") if clash else own for own in part.judges.index}
        judges.append(part.judges.rename(index=names).assign(run=name))
        if part.reasons is not None:
            reasons.append(
                part.reasons.assign(item=part.reasons["item"].astype(str), judge=part.reasons["judge"].map(names))
            )
    items = reduce(pd.DataFrame.combine_first, [part.items.set_axis(shared) for part in parts.values()])
    cells = _joined([part.cells for part in parts.values()], axis=1)
    items = items.loc[shared].drop(columns="run", errors="ignore").rename_axis("item")
    about = {"items": items, "judges": pd.concat(judges), "reasons": pd.concat(reasons) if reasons else None}
    return Tally(**cells, **about, kind=_joint_kind(runs))


def one_after_another(runs: Tallies) -> Tally:
    """The outputs for the common cases, with a "run" column. A judge's name means one judge in every run."""
    runs = _on_one_scale(runs)
    shared = common([cases(tally).unique() for tally in runs.values()])
    if shared.empty:
        raise InputError(f'The runs {listing(runs)} have no item or case in common. Pair them in a "case" column.')
    judges = pd.concat([tally.judges for tally in runs.values()]).groupby(level=0, sort=False)
    about = judges.first().assign(**judges[["verdicts", "missing"]].sum())
    items, cells, reasons = [], [], []
    for name, whole in runs.items():
        part = whole.take(np.flatnonzero(cases(whole).isin(shared)))
        items.append(part.items.assign(case=cases(part), run=name).set_axis(f"{name}: " + ids(part)))
        place = part.judges.index.get_indexer(about.index)  # -1 takes the zeros that are added last
        cells.append({own: np.insert(found, found.shape[1], 0, axis=1)[:, place] for own, found in part.cells.items()})
        if part.reasons is not None:
            reasons.append(part.reasons.assign(item=f"{name}: " + part.reasons["item"].astype(str)))
    tables = {"items": pd.concat(items).rename_axis("item"), "reasons": pd.concat(reasons) if reasons else None}
    return Tally(**_joined(cells, axis=0), **tables, judges=about, kind=_joint_kind(runs))


def _joined(parts: list[dict[str, np.ndarray]], axis: int) -> dict[str, Any]:
    """Scores are kept only if every run has them."""
    if any("swapped" in part for part in parts):
        parts = [{"swapped": np.zeros_like(part["counts"])} | part for part in parts]
    names = set.intersection(*map(set, parts))
    return {name: np.ascontiguousarray(np.concatenate([part[name] for part in parts], axis=axis)) for name in names}


def _joint_kind(runs: Tallies) -> AnswerKind:
    """Scores are kept only if every run has them."""
    kind = next(iter(runs.values())).kind
    if isinstance(kind, Score):
        return replace(kind, kept=all(tally.kind.keeps_scores for tally in runs.values()))
    return kind


def _on_one_scale(runs: Tallies) -> Tallies:
    """A run that never used some value of a scale gets it, with no verdicts."""
    if wide := common_scale([tally.kind for tally in runs.values()]):
        return {name: widened(tally, wide) for name, tally in runs.items()}
    (first, one), *others = runs.items()
    for name, other in others:
        if not one.kind.agrees_with(other.kind):
            raise InputError(
                f"{quote(first)} has the verdicts {listing(one.kind.classes)}, but {quote(name)} has "
                f"{listing(other.kind.classes)}. Read both with the same `positive=`, `threshold=` or `classes=`."
            )
    return runs


def widened(tally: Tally, wide: AnswerKind) -> Tally:
    if tally.kind == wide:
        return tally
    position = dict(enumerate(map(wide.classes.index, tally.kind.classes)))
    counts = np.zeros((*tally.n.shape, len(wide.classes)), tally.counts.dtype)
    counts[..., list(position.values())] = tally.counts
    reasons = None if tally.reasons is None else tally.reasons.assign(verdict=tally.reasons["verdict"].map(position))
    return Tally(counts, tally.items.assign(gold=tally.items["gold"].map(position)), tally.judges, wide, reasons)
