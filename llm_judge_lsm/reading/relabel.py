"""Gold for verdicts that are already counted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from llm_judge_lsm.answers.scale import never_given
from llm_judge_lsm.core.cells import as_name, as_number
from llm_judge_lsm.core.columns import ORIGIN, TEXT, by_value, distinct, in_one_spelling
from llm_judge_lsm.core.fit import Evidence
from llm_judge_lsm.core.lots import Draw
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import ABOUT_GOLD, BY_RATER, COMMENT, COMMENTS, DRAW, RANDOM, TIE
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.texts import text_columns

from .files.headers import filled, read_rows
from .files.paths import list_of_runs
from .gold.given import BY_ID, BY_TEXT, Verdicts, given_gold, is_labelled
from .gold.gold_columns import gold_rows
from .gold.judged import Judged
from .gold.passed_over import TABLE, VOID, passed_over
from .interpret import interpret
from .merging import cases, ids, widened
from .shapes.overlap import answered_conversations
from .shapes.sides import columns_by_side
from .table import Table

BESIDE_GOLD = (DRAW, BY_RATER, COMMENT)  # columns that the items have only where one is filled
ABOUT_THE_SHEET = ("gold_empty", "gold_unused", "sheet_altered", "source", "raters", BY_ID, BY_TEXT)  # of findings
ABOUT_LACKING_GOLD = ("gold_empty", "gold_ignored")  # which new gold puts out of date


def with_more_gold(evidence: Evidence, gold: Any, options: ReadOptions) -> Evidence:
    """The evidence with further gold, which is read as it would be beside the verdicts. False removes all gold."""
    if gold is None:
        return evidence
    gold_options = ReadOptions(
        gold=gold, columns=options.columns, missing=options.missing, encoding=options.encoding, in_turn=options.in_turn
    )
    if not options.classes:
        evidence = _with_ratings_of_the_gold(evidence, gold_options)
    table = interpret(_a_row_for_each_item(evidence), gold_options)
    outdated = (*ABOUT_LACKING_GOLD, BY_ID, BY_TEXT) if gold is False else ABOUT_LACKING_GOLD
    earlier = [finding for finding in evidence.reading.findings if finding.code not in outdated]
    added = [finding for finding in table.findings if finding.code in ABOUT_THE_SHEET]
    return Evidence(_with_gold_of(evidence.tally, table.rows), replace(evidence.reading, findings=(*earlier, *added)))


def gold_by_output(
    evidence: Evidence, gold: Any, encoding: str | None, others: Sequence[Evidence] = ()
) -> pd.DataFrame | None:
    """The rows of gold that are about this system's outputs, or None if there is no text to tell by.

    others: the runs beside it. They show which labels were given for another run, and not for a text that has changed.
    """
    if isinstance(gold, Mapping | pd.Series):
        return None
    parts: list[pd.DataFrame] = []
    for number, source in enumerate(list_of_runs(gold)):
        labels = gold_rows(read_rows(source, {}, encoding, "the gold table")[0])
        if TIE in labels:
            is_tied = np.any([labels[TIE].isin(run.tally.ties) for run in (evidence, *others)], axis=0)
            parts.append(_tied_to(evidence.tally, labels).assign(**{TABLE: number}))
            labels = labels[~is_tied & (labels[TIE].isna() | bool(evidence.tally.outputs)).to_numpy()].drop(columns=TIE)
            if labels.empty:
                continue
        ours = _placed_in(evidence, labels)
        if ours is None:
            return None
        labelled = is_labelled(labels)
        is_ours = _sampled_with(ours.same_output & labelled, labels)
        for theirs in filter(None, (_placed_in(other, labels) for other in others)):
            is_ours &= ours.fits | ~theirs.fits | _sampled_with(ours.fits & theirs.fits & labelled, labels)
        is_void = is_ours & passed_over(labels.assign(**{VOID: labelled & ~ours.fits}), ours.fits & labelled)
        gold_if_checked = labels["gold"].astype(object).where(ours.fits | ours.differs)  # so that it gets its warning
        rows = ours.labels.assign(gold=gold_if_checked.to_numpy(), **{VOID: is_void, TABLE: number})
        parts.append(rows[(ours.fits | is_void) & rows["item"].notna().to_numpy()].drop(columns=ORIGIN))
    return pd.concat(parts)


def _tied_to(tally: Tally, labels: pd.DataFrame) -> pd.DataFrame:
    """The rows whose digest is that of one of the run's outputs, with that output's own id and texts."""
    labels = labels[labels[TIE].isin(tally.ties)]
    named = ids(tally).get_indexer(labels["item"])
    first = pd.Series(np.arange(len(tally.ties)), tally.ties).groupby(level=0).first()[labels[TIE]]
    rows = np.where((named >= 0) & (tally.ties[named] == labels[TIE].to_numpy()), named, first)
    texts = {name: tally.items[name].to_numpy(object)[rows] for name in tally.digests}
    kept = labels.filter(["criterion", "gold", "gold_source", DRAW, "rater", "skipped", *COMMENTS])
    return kept.assign(item=ids(tally)[rows], **texts)


class _Placed(NamedTuple):
    """Labels under the ids and names of one run, and for each, how its texts compare with its item's."""

    labels: pd.DataFrame
    same_output: np.ndarray
    differs: np.ndarray  # in any text

    @property
    def fits(self) -> np.ndarray:
        return self.same_output & ~self.differs


def _placed_in(evidence: Evidence, labels: pd.DataFrame) -> _Placed | None:
    """None if the labels have no column of the run's outputs."""
    tally = evidence.tally
    judged = Judged(tally.items.assign(item=ids(tally)), evidence.reading.called)
    own_id = labels["item"].astype(object)
    case = labels.get("case", own_id).astype(object).fillna("").map(as_name)
    is_alone = ~cases(tally).duplicated(keep=False)  # of several items on one case, the text finds the right one
    item_of_case = pd.Series(ids(tally), cases(tally))[is_alone]
    by_case = case.where(case.notna(), own_id.to_numpy()).map(item_of_case).to_numpy(object)
    labels = labels.assign(item=np.where(own_id.isin(ids(tally)) | pd.isna(by_case), own_id, by_case))
    labels = labels.rename(columns=judged.names_for(labels))
    with_outputs = judged.outputs or filter(None, [answered_conversations(tally.items)])
    outputs = [name for name in with_outputs if name in labels]
    if not outputs:
        return None
    matches = judged.matches(labels)
    items = [match.item if match.is_judged else None for match in matches]
    has_output = np.any([filled(labels[name]) for name in outputs], axis=0)
    item_has_none = np.append(tally.items[outputs].isna().all(axis=1), False)[ids(tally).get_indexer(items)]
    may_be_same = np.array([match.is_judged and match.differs_in not in outputs for match in matches], bool)
    differs = np.array([match.differs_in is not None for match in matches], bool)
    return _Placed(labels.assign(item=items), may_be_same & (has_output | item_has_none), differs)


def _sampled_with(rows: np.ndarray, labels: pd.DataFrame) -> np.ndarray:
    """The rows of a table that were drawn from the same run as any of these, as far as it says."""
    about = labels.reindex(columns=["run", "system", DRAW])
    about[DRAW] = by_value(about[DRAW], lambda mark: (draw := Draw.of_mark(mark)) and draw.log, object).to_numpy()
    run = about.groupby(list(about.columns), dropna=False, observed=True).ngroup().to_numpy()
    return np.isin(run, run[rows])


def _a_row_for_each_item(evidence: Evidence) -> Table:
    """A stand-in for the verdict table: a made-up verdict, the gold so far, and all by which a label finds its item."""
    items, kind = evidence.tally.items, evidence.kind
    values = np.array([*kind.values, None], object)  # the code -1, for no gold, takes the last
    carried = ["case", "system", *BESIDE_GOLD, *text_columns(items), *chain(*columns_by_side(items))]
    rows = pd.DataFrame({"verdict": values[0], "gold": values[evidence.tally.known]}, items.index)
    rows = rows.assign(
        gold_source=items["gold_source"], criterion=evidence.reading.criterion, **items.filter(dict.fromkeys(carried))
    )
    rows = rows.dropna(axis="columns", how="all").rename_axis("item").reset_index()
    rows[ORIGIN] = "the verdicts"
    reading = evidence.reading
    topics = [reading.topic] if reading.topic else []
    return Table(rows, kind, criteria=reading.criteria, topics=topics, called=reading.called)


def _with_gold_of(tally: Tally, rows: pd.DataFrame) -> Tally:
    """The tally with the gold of these rows, one for each of its items, in place of its own."""
    labels = rows.reset_index(drop=True).reindex(columns=list(ABOUT_GOLD))
    codes = tally.kind.codes(labels["gold"])
    source = labels["gold_source"].astype(object).fillna(RANDOM).where(codes.notna()).astype(TEXT)
    items = tally.items.assign(gold=codes.to_numpy(float), gold_source=source.array)
    items = items.drop(columns=list(BESIDE_GOLD), errors="ignore")
    items = items.assign(**{name: labels[name].array for name in BESIDE_GOLD if labels[name].notna().any()})
    return replace(tally, items=items)


def _with_ratings_of_the_gold(evidence: Evidence, options: ReadOptions) -> Evidence:
    """The evidence on a wider scale, where a person gave a rating that no judge did."""
    kind = evidence.kind
    if not kind.rated or any(as_number(name) is None for name in kind.classes):
        return evidence
    table = _a_row_for_each_item(evidence)
    labels, _ = given_gold(options, Verdicts(table.rows, table.criteria, table.topics, table.called))
    if labels is None:
        return evidence
    _, words = distinct(in_one_spelling(labels["gold"], options.missing))
    new_ratings = {str(word) for word in words if as_number(word) is not None} - set(kind.classes)
    if not new_ratings:
        return evidence
    wide = replace(kind, classes=tuple(sorted([*kind.classes, *new_ratings], key=float)))
    return Evidence(widened(evidence.tally, wide), evidence.reading).saying(never_given(new_ratings))
