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
from llm_judge_lsm.core.schema import BY_RATER

from .files.headers import read_rows
from .files.paths import list_of_runs
from .gold.given import given_gold
from .gold.gold_columns import comparable_texts, gold_rows
from .interpret import interpret
from .merging import cases, ids, widened
from .shapes.sides import columns_by_side
from .table import Table

ABOUT_THE_SHEET = ("gold_empty", "gold_unused", "sheet_altered", "source", "raters")


def with_more_gold(found: Evidence, gold: Any, options: ReadOptions) -> Evidence:
    """The gold is read as it would be beside the verdicts. False removes all of it."""
    if gold is None:
        return found
    own = ReadOptions(
        gold=gold, columns=options.columns, missing=options.missing, encoding=options.encoding, in_turn=options.in_turn
    )
    found = found if options.classes else _with_room_for(found, own)
    items, kind = found.tally.items, found.tally.kind
    values = np.array([*kind.values, None], object)
    rows = pd.DataFrame({"verdict": values[0], "gold": values[found.tally.known]}, items.index)
    rows = rows.assign(
        gold_source=items["gold_source"],
        criterion=found.reading.criterion,
        **items.filter(
            ["case", "system", "input", the_output(items.columns), BY_RATER, *chain(*columns_by_side(items))]
        ),
    )
    rows = rows.dropna(axis=1, how="all").rename_axis("item").reset_index().assign(**{ORIGIN: "the verdicts"})
    table = interpret(Table(rows, kind, criteria=found.reading.criteria), own)
    marked = table.rows.reset_index(drop=True).reindex(columns=["gold", "gold_source", BY_RATER])
    marked["gold"] = kind.codes(marked["gold"])
    source = marked["gold_source"].astype(object).fillna("random").where(marked["gold"].notna()).astype(TEXT)
    items = items.assign(gold=marked["gold"].to_numpy(float), gold_source=source.array)
    by_rater = {BY_RATER: marked[BY_RATER].array} if marked[BY_RATER].notna().any() else {}
    tally = replace(found.tally, items=items.drop(columns=BY_RATER, errors="ignore").assign(**by_rater))
    earlier = [finding for finding in found.reading.findings if finding.code not in ("gold_empty", "gold_ignored")]
    added = [finding for finding in table.findings if finding.code in ABOUT_THE_SHEET]
    return Evidence(tally, replace(found.reading, findings=(*earlier, *added)))


def gold_by_output(found: Evidence, gold: Any, encoding: str | None) -> pd.DataFrame | None:
    """Of gold for several systems, the rows for this one's outputs. None if the text is not there to tell."""
    items = found.tally.items
    if "output" not in items or isinstance(gold, Mapping | pd.Series):
        return None
    parts = [gold_rows(read_rows(part, {}, encoding, "the gold table")[0]) for part in list_of_runs(gold)]
    if not all("output" in part for part in parts):
        return None
    rows = pd.concat(parts, ignore_index=True).drop(columns=ORIGIN)
    case = rows.get("case", rows["item"]).astype(object).fillna(rows["item"].astype(object)).map(as_name)
    own = dict(zip(zip(cases(found.tally), comparable_texts(items["output"]), strict=True), items.index, strict=True))
    item = [own.get(key) for key in zip(case, comparable_texts(rows["output"]), strict=True)]
    return rows.assign(item=item).dropna(subset="item")


def _with_room_for(found: Evidence, options: ReadOptions) -> Evidence:
    """A person may give a rating that no judge did."""
    kind = found.tally.kind
    if not kind.rated or any(as_number(name) is None for name in kind.classes):
        return found
    ours = pd.DataFrame({"item": ids(found.tally), "criterion": found.reading.criterion}).dropna(axis="columns")
    if (given := given_gold(options, ours, found.reading.criteria)[0]) is None:
        return found
    ratings = distinct(in_one_spelling(given["gold"], options.missing, ()))[1]
    if not (new := {str(own) for own in ratings if as_number(own) is not None} - set(kind.classes)):
        return found
    wide = replace(kind, classes=tuple(sorted([*kind.classes, *new], key=float)))
    return Evidence(widened(found.tally, wide), found.reading).saying(never_given(new))
