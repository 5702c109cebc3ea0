"""Any source of verdicts as the counts for one fit."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._words import require_choice
from ..errors import InputError
from .cells import ORIGIN, TEXT, as_name, by_value
from .coding import Coding, spelling, unsettled
from .foreign import summed_in_engine
from .gold import as_compared, gold_rows
from .layout import find_column
from .merging import cases
from .reader import Reader, read_rows
from .reading import read
from .runs import listed
from .selection import first_verdicts, one_question
from .tally import Tally
from .tallying import tally

READING_OPTIONS = list(inspect.signature(read).parameters)[1:]


@dataclass(frozen=True)
class Counted:
    tally: Tally
    criterion: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def require_reading_options(reading: Mapping[str, Any]) -> None:
    for option in reading:
        require_choice("option", option, READING_OPTIONS)


def counted(
    source: Any,
    reading: Mapping[str, Any],
    per_item: Sequence[str] = (),
    same_question: bool = False,
    first_only: int | None = None,
) -> Counted:
    """`per_item` names columns that must describe the items. `first_only` is a seed, to keep first verdicts only."""
    require_reading_options(reading)
    if first_only is None:
        source = summed_in_engine(source, reading.get("columns"), per_item)
    table = Reader(**reading).read(source)
    remarks = table.attrs
    table, criterion = one_question(table, same_question)
    if table["verdict"].isna().all() and remarks["notes"]:
        raise InputError(" ".join(["Every verdict is missing.", *remarks["notes"]]))
    if not remarks["coding"]:
        raise unsettled(table)
    table = table.drop(columns=ORIGIN)
    if first_only is not None:
        table = first_verdicts(table, first_only)
    columns = [find_column(table, name, "a covariate or the treatment") for name in per_item]
    found, left_out = tally(table, Coding.of(remarks["coding"]), columns)
    return Counted(found, criterion, remarks["notes"], [*remarks["warnings"], *left_out])


def with_more_gold(found: Counted, gold: Any, reading: Mapping[str, Any] | None = None) -> Counted:
    """Counts with further gold, which is read as it would be beside the verdicts. False removes all of it."""
    if gold is None:
        return found
    items, coding = found.tally.items, found.tally.coding
    values = np.array([*coding.values, None], object)
    table = pd.DataFrame({"verdict": values[0], "gold": values[found.tally.known]}, items.index)
    table = table.assign(
        gold_source=items["gold_source"], criterion=found.criterion, output=items.get("output")
    ).dropna(axis=1, how="all")
    table.attrs = {"coding": asdict(coding)}
    own = {name: value for name, value in (reading or {}).items() if name in ("columns", "encoding", "missing")}
    own["columns"] = {role: name for role, name in (own.get("columns") or {}).items() if role.startswith("gold")}
    table = read(table, gold=gold, **own)
    marked = table.reindex(columns=["gold", "gold_source"])
    if coding.scale != "binary":
        marked["gold"] = by_value(marked["gold"], lambda value: coding.code(spelling(value)), float)
    source = marked["gold_source"].astype(object).fillna("random").where(marked["gold"].notna()).astype(TEXT)
    items = items.assign(gold=marked["gold"].to_numpy(float), gold_source=source.array)
    unmatched = [warning for warning in table.attrs["warnings"] if "ever gave" not in warning]
    return replace(found, tally=replace(found.tally, items=items), warnings=[*found.warnings, *unmatched])


def gold_by_output(found: Counted, gold: Any, encoding: str | None) -> pd.DataFrame | None:
    """Of gold for several systems, the rows for this one's outputs. None if the text is not there to tell."""
    items = found.tally.items
    if "output" not in items or isinstance(gold, Mapping | pd.Series):
        return None
    parts = [gold_rows(read_rows(part, {}, encoding, "the gold table")[0]) for part in listed(gold)]
    if not all("output" in part for part in parts):
        return None
    rows = pd.concat(parts, ignore_index=True).drop(columns=ORIGIN)
    case = rows.get("case", rows["item"]).astype(object).fillna(rows["item"].astype(object)).map(as_name)
    own = dict(zip(zip(cases(found.tally), as_compared(items["output"]), strict=True), items.index, strict=True))
    item = [own.get(key) for key in zip(case, as_compared(rows["output"]), strict=True)]
    return rows.assign(item=item).dropna(subset="item")
