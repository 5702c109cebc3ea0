"""Gold for verdicts that are already counted."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.answers.scale import never_given
from llm_judge_lsm.core.cells import as_name, as_number
from llm_judge_lsm.core.columns import ORIGIN, TEXT, distinct, in_one_spelling
from llm_judge_lsm.core.fit import Evidence
from llm_judge_lsm.core.headings import the_output
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import ABOUT_GOLD, BY_RATER, DRAW, RANDOM
from llm_judge_lsm.core.tally import Tally

from .files.headers import read_rows
from .files.paths import list_of_runs
from .gold.given import given_gold
from .gold.gold_columns import comparable_texts, gold_rows
from .interpret import interpret
from .merging import cases, ids, widened
from .shapes.sides import columns_by_side
from .table import Table

ABOUT_THE_SHEET = ("gold_empty", "gold_unused", "sheet_altered", "source", "raters")  # codes of findings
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
    earlier = [finding for finding in evidence.reading.findings if finding.code not in ABOUT_LACKING_GOLD]
    added = [finding for finding in table.findings if finding.code in ABOUT_THE_SHEET]
    return Evidence(_with_gold_of(evidence.tally, table.rows), replace(evidence.reading, findings=(*earlier, *added)))


def gold_by_output(evidence: Evidence, gold: Any, encoding: str | None) -> pd.DataFrame | None:
    """The rows of gold that are about this system's outputs, or None if there is no text to tell by."""
    if "output" not in evidence.tally.items or isinstance(gold, Mapping | pd.Series):
        return None
    parts = [gold_rows(read_rows(source, {}, encoding, "the gold table")[0]) for source in list_of_runs(gold)]
    if not all("output" in part for part in parts):
        return None
    labels = pd.concat(parts, ignore_index=True).drop(columns=ORIGIN)
    id_of_label = labels["item"].astype(object)
    case_of_label = labels.get("case", id_of_label).astype(object).fillna(id_of_label).map(as_name)

    case_of_item = cases(evidence.tally)
    is_candidate = case_of_item.isin(case_of_label)  # so that the text of the other items need not be looked at
    outputs = evidence.tally.items["output"][is_candidate]
    keys = zip(case_of_item[is_candidate], comparable_texts(outputs), strict=True)
    item_by_key = dict(zip(keys, outputs.index, strict=True))
    item = [item_by_key.get(key) for key in zip(case_of_label, comparable_texts(labels["output"]), strict=True)]
    return labels.assign(item=item).dropna(subset="item")


def _a_row_for_each_item(evidence: Evidence) -> Table:
    """A stand-in for the verdict table: a made-up verdict, the gold so far, and all by which a label finds its item."""
    items, kind = evidence.tally.items, evidence.kind
    values = np.array([*kind.values, None], object)  # the code -1, for no gold, takes the last
    carried = ["case", "system", "input", the_output(items.columns), DRAW, BY_RATER, *chain(*columns_by_side(items))]
    rows = pd.DataFrame({"verdict": values[0], "gold": values[evidence.tally.known]}, items.index)
    rows = rows.assign(gold_source=items["gold_source"], criterion=evidence.reading.criterion, **items.filter(carried))
    rows = rows.dropna(axis="columns", how="all").rename_axis("item").reset_index()
    rows[ORIGIN] = "the verdicts"
    return Table(rows, kind, criteria=evidence.reading.criteria)


def _with_gold_of(tally: Tally, rows: pd.DataFrame) -> Tally:
    """The tally with the gold of these rows, one for each of its items, in place of its own."""
    labels = rows.reset_index(drop=True).reindex(columns=list(ABOUT_GOLD))
    codes = tally.kind.codes(labels["gold"])
    source = labels["gold_source"].astype(object).fillna(RANDOM).where(codes.notna()).astype(TEXT)
    items = tally.items.assign(gold=codes.to_numpy(float), gold_source=source.array)
    items = items.drop(columns=[DRAW, BY_RATER], errors="ignore")
    items = items.assign(**{name: labels[name].array for name in (DRAW, BY_RATER) if labels[name].notna().any()})
    return replace(tally, items=items)


def _with_ratings_of_the_gold(evidence: Evidence, options: ReadOptions) -> Evidence:
    """The evidence on a wider scale, where a person gave a rating that no judge did."""
    kind = evidence.kind
    if not kind.rated or any(as_number(name) is None for name in kind.classes):
        return evidence
    items = pd.DataFrame({"item": ids(evidence.tally), "criterion": evidence.reading.criterion}).dropna(axis="columns")
    labels, _ = given_gold(options, items, evidence.reading.criteria)
    if labels is None:
        return evidence
    _, words = distinct(in_one_spelling(labels["gold"], options.missing))
    new_ratings = {str(word) for word in words if as_number(word) is not None} - set(kind.classes)
    if not new_ratings:
        return evidence
    wide = replace(kind, classes=tuple(sorted([*kind.classes, *new_ratings], key=float)))
    return Evidence(widened(evidence.tally, wide), evidence.reading).saying(never_given(new_ratings))
