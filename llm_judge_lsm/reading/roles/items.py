"""Which columns say what was judged."""

import re

from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.columns import combinations
from llm_judge_lsm.core.headings import MEASUREMENT, OF_ROWS
from llm_judge_lsm.core.schema import SETTINGS

from .column import Column, Kind
from .layout import Layout

OF_SOMETHING_ELSE = frozenset(("user", "batch", "project", "dataset", "category", "topic", "org", "job", "phone"))
OF_A_CASE = frozenset(("question", "case", "problem", "query", "task", "prompt", "conversation", "session", "qid"))
OF_A_SESSION = frozenset(("session", "thread"))  # whose rows are its messages
MOST_REPEATS = 30  # rows to an id, beyond which it names a group


def find_item(layout: Layout) -> None:
    """Ids that the rows of several judges share, else a shared text, else an id of each row's own, else the row."""
    if "item" in layout.roles:
        return
    if layout.settled:
        layout.roles["item"] = [own.name for own in layout.free if re.fullmatch(r"(.*_)?id", header_key(own.name))][:1]
        return
    table, ids = layout.table, _ids(layout)
    axes = [own.name for own in layout.free if own not in ids and own.names(*OF_ROWS) and _is_axis(own)]
    axes += [name for name in layout.of(*OF_ROWS, *SETTINGS, "run") if _is_axis(table[name])]
    unique = [own.name for own in ids if not table.repeated([own.name])]
    parts = [own.name for own in layout.free if own.names("part") and len(own.values) > 1 and own.is_full]
    shared = _needed(layout, [own.name for own in ids if own.name not in unique])
    texts = [name for name in layout.of("input") or layout.of("output") if table[name].holds_sentences]
    if shared and _fits(layout, shared + parts, axes, strictly=bool(unique)):
        found = _needed(layout, shared + parts)
        if not layout.of("output"):  # which would tell apart the items that share an id
            found += [name for name in layout.of("input") if table.differs(name, found + axes) > 0.5]
    elif texts and (axes or not unique) and _fits_as_text(layout, texts + parts, axes, bool(unique)):
        found = texts + _needed(layout, parts)
    else:
        found = unique[:1]
        cases = [name for name in shared if table[name].has(OF_A_CASE) and len(table[name].values) >= 10]
        if cases and layout.lacks("case"):
            layout.roles["case"] = cases[:1]
    layout.roles["item"] = found


def _ids(layout: Layout) -> list[Column]:
    def is_id(own: Column) -> bool:
        if own.has(OF_SOMETHING_ELSE) or not own.is_full or any(number % 1 for number in own.numbers):
            return False
        if own.names(*OF_ROWS, "part"):  # a "prompt_id" of many values names the questions
            return own.names("prompt") and len(own.values) > 8
        if "sample" in own.words and own.counts and len(own.values) <= 10 and not own.is_varied and layout.of("output"):
            return False  # it numbers repeats or generations, which the output tells apart
        many = len(own.values) > 8 or own.is_varied
        return own.names("item") or (own.names("weak_item") and many and max(map(len, own.values)) <= 120)

    ids = sorted(filter(is_id, layout.free), key=lambda own: (own.has(frozenset(("index", "idx"))), "." in own.name))
    first = next(iter(layout.table.columns.values()))
    by_place = first in layout.free and not layout.of("input") and _holds_codes(first)
    return ids or [layout.table[name] for name in layout.of("case")] or [first] * by_place


def _holds_codes(column: Column) -> bool:
    """Such as "g017", under a name that says nothing."""
    codes = column.kind in (Kind.TEXT, Kind.WORD) and all(re.fullmatch(r"\S{1,60}", word) for word in column.values)
    numbered = sum(any(map(str.isdigit, word)) for word in column.values) > len(column.values) / 2
    named = column.names(*OF_ROWS) or column.has(MEASUREMENT, OF_SOMETHING_ELSE) or column.holds_models
    return codes and column.is_full and len(column.values) > 5 and (numbered or column.is_varied) and not named


def _is_axis(column: Column) -> bool:
    return len(column.values) > 1 and (column.holds_names or column.kind is Kind.FLAG)


def _needed(layout: Layout, keys: list[str]) -> list[str]:
    """Without those that the others imply. The one with most values comes first."""
    keys = sorted(keys, key=lambda name: -len(layout.table[name].values))
    kept = keys[:1]
    for name in keys[1:]:
        kept += [name] * (layout.table.differs(name, kept) > 0)
    return kept


def _fits(layout: Layout, keys: list[str], axes: list[str], strictly: bool) -> bool:
    """Where each row has an id of its own, a shared one must explain why there are several rows."""
    if strictly:
        return bool(axes) and layout.table.repeated(keys + axes) < 0.1
    if not axes and len(keys) == 1 and layout.table[keys[0]].has(OF_A_SESSION):
        return False
    if not layout.of("output") and any(layout.table.differs(own, keys + axes) > 0.1 for own in layout.gold):
        explaining = (
            own.name for own in layout.table.columns.values() if own.holds_names and own.name not in layout.gold
        )
        return any(layout.table.repeated([*keys, *axes, name]) < 0.1 for name in explaining)
    groups = combinations(layout.table.groups(keys + axes), keys + axes)
    return len(groups) <= MOST_REPEATS * (groups.max(initial=0) + 1)


def _fits_as_text(layout: Layout, keys: list[str], axes: list[str], has_ids: bool) -> bool:
    """A text that stands twice by chance is two items. Where most do, they are one."""
    repeated = layout.table.repeated(keys)
    return repeated > 0.5 or (not has_ids and (not repeated or bool(axes)))
