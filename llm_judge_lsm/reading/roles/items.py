"""The evidence on what one item is: a row, the rows that share an id or a text, or one line of a checklist."""

import re

import numpy as np

from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.columns import combinations, row_keys
from llm_judge_lsm.core.headings import MEASUREMENT, OF_ROWS
from llm_judge_lsm.core.schema import SETTINGS
from llm_judge_lsm.core.words import listing, quote

from .column import Column, Kind
from .layout import Choice, Layout, by_columns, weigh

OF_SOMETHING_ELSE = frozenset(("user", "batch", "project", "dataset", "category", "topic", "org", "job", "phone"))
OF_A_CASE = frozenset(("question", "case", "problem", "query", "task", "prompt", "conversation", "session", "qid"))
OF_A_SESSION = frozenset(("session", "thread"))  # whose rows are its messages
MOST_REPEATS = 30  # rows to an id, beyond which it names a group


def choices(layout: Layout) -> list[Choice]:
    """Each row is an item, or those that share an id are one, or those that share a text."""
    if "item" in layout.roles:
        return []
    if layout.settled:
        ids = [column.name for column in layout.free if re.fullmatch(r"(.*_)?id", header_key(column.name))]
        return [Choice(0, layout.having(item=ids[:1]), by_columns(""))]
    table, ids = layout.table, [column.name for column in _ids(layout)]
    axes = [c.name for c in layout.free if c.name not in ids and c.names(*OF_ROWS) and _is_axis(c)]
    axes += [name for name in layout.of(*OF_ROWS, *SETTINGS, "run") if _is_axis(table[name])]
    unique = [name for name in ids if not table.repeated([name])]
    shared = _needed(layout, [name for name in ids if name not in unique])
    parts = [column.name for column in layout.free if column.names("part") and _is_axis(column) and column.is_full]
    texts = [name for name in layout.of("input") or layout.of("output") if table[name].holds_sentences]

    by_row = layout.having(item=unique[:1])
    cases = [name for name in shared if table[name].has(OF_A_CASE) and len(table[name].values) >= 10]
    if cases and layout.lacks("case"):
        by_row = by_row.having(case=cases[:1])
    found = [Choice(0, by_row, by_columns("each row is an item of its own", item=unique[:1]))]
    if shared:
        keys = _needed(layout, shared + parts)
        points = _for_an_id(layout, shared + parts, axes, bool(unique))
        if not layout.of("output"):  # which would tell apart the items that share an id
            keys += [name for name in layout.of("input") if table.differs(name, keys + axes) > 0.5]
        found.append(_sharing(layout, keys, axes, points))
    if texts and max(choice.points for choice in found) <= 0:
        repeated = table.repeated(texts + parts)  # a text that stands twice by chance is two items
        fits = (axes or not unique) and (repeated > 0.5 or (not unique and (axes or not repeated)))
        found.append(_sharing(layout, texts + _needed(layout, parts), axes, 4 if fits else -4))
    return found


def _sharing(layout: Layout, keys: list[str], axes: list[str], points: float) -> Choice:
    """Rows that nothing tells apart are repeats, and so their verdicts should be alike."""
    table = layout.table
    are_repeats = layout.verdicts and not layout.of("output") and table.repeated(keys + axes) > 0.3
    if are_repeats and not any(
        column.holds_names and _completes(layout, keys + axes, column) for column in layout.free
    ):
        points += float(np.clip(table.alike_within(layout.verdicts[0], keys + axes), -3, 0))
    way = by_columns(f"rows with the same {listing(keys)} are about one item", item=keys)
    return Choice(points, layout.having(item=keys), way)


def _completes(layout: Layout, keys: list[str], column: Column) -> bool:
    return column.name not in layout.gold and layout.table.repeated([*keys, column.name]) < 0.1


def _for_an_id(layout: Layout, keys: list[str], axes: list[str], rows_have_ids: bool) -> float:
    table = layout.table
    groups = combinations(table.groups(keys + axes), keys + axes)
    gold_differs = not layout.of("output") and any(table.differs(name, keys + axes) > 0.1 for name in layout.gold)
    could_be_explained = gold_differs and any(
        column.holds_names and _completes(layout, keys + axes, column) for column in table.columns.values()
    )
    return weigh(
        (4, True),
        (-8, rows_have_ids and not (axes and table.repeated(keys + axes) < 0.1)),
        (-8, not axes and len(keys) == 1 and table[keys[0]].has(OF_A_SESSION)),
        (-8, not axes and table.repeated(keys) < 0.2 and not any(table[key].names("item") for key in keys)),
        (-8, gold_differs and not could_be_explained),
        (-8, len(groups) > MOST_REPEATS * (groups.max(initial=0) + 1)),
    )


def _ids(layout: Layout) -> list[Column]:
    def is_id(column: Column) -> bool:
        if column.has(OF_SOMETHING_ELSE) or not column.is_full or any(number % 1 for number in column.numbers):
            return False
        many = len(column.values) > 8
        if column.names(*OF_ROWS, "part"):  # a "prompt_id" of many values names the questions
            return column.names("prompt") and many
        is_few_samples = "sample" in column.words and column.counts_up and len(column.values) <= 10
        if is_few_samples and not column.is_varied and layout.of("output"):
            return False  # it numbers repeats or generations, which the output tells apart
        may_name_items = (many or column.is_varied) and max(map(len, column.values)) <= 120
        return column.names("item") or (column.names("weak_item") and may_name_items)

    ids = sorted(filter(is_id, layout.free), key=lambda c: (c.has(frozenset(("index", "idx"))), "." in c.name))
    first = next(iter(layout.table.columns.values()))
    if not ids and not layout.of("case") and first in layout.free and not layout.of("input") and _holds_codes(first):
        return [first]
    return ids or [layout.table[name] for name in layout.of("case")]


def _holds_codes(column: Column) -> bool:
    """Such as "g017", under a name that says nothing."""
    codes = column.kind in (Kind.TEXT, Kind.WORD) and all(re.fullmatch(r"\S{1,60}", word) for word in column.values)
    numbered = sum(any(map(str.isdigit, word)) for word in column.values) > len(column.values) / 2
    named = column.names(*OF_ROWS) or column.has(MEASUREMENT, OF_SOMETHING_ELSE) or column.holds_models
    return codes and column.is_full and len(column.values) > 5 and (numbered or column.is_varied) and not named


def _is_axis(column: Column) -> bool:
    is_a_checklist = column.names("criterion") and column.kind is Kind.TEXT
    return len(column.values) > 1 and (
        column.holds_names or column.kind is Kind.FLAG or is_a_checklist or column.names("part")
    )


def _needed(layout: Layout, keys: list[str]) -> list[str]:
    """Without those that the others imply. The one with most values comes first."""
    keys = sorted(keys, key=lambda name: -len(layout.table[name].values))
    kept = keys[:1]
    for name in keys[1:]:
        if layout.table.differs(name, kept) > 0:
            kept.append(name)
    return kept


def checklist_choices(layout: Layout) -> list[Choice]:
    """Criteria that were each written for a case or two have one rate in all, and each check is an item."""
    table, items = layout.table, layout.of("item")
    if not items or layout.told & {"item", "criterion"}:
        return []
    lines = [table[name] for name in layout.of("criterion", "rubric")]
    lines += [column for column in layout.free if column.names("criterion") and column.kind is Kind.TEXT]
    lines = [column for column in lines if layout.differs(column.name, items)]
    if not lines:
        return []
    line = max(lines, key=lambda column: len(column.values))
    rows = table.groups([*items, line.name])
    checks, cases, criteria = (len(set(row_keys(rows, keys))) for keys in ([*items, line.name], items, [line.name]))
    coverage = checks / (cases * criteria)  # the share of the items that a criterion is asked of
    points = weigh(
        (-4.5, True),
        (3, coverage < 0.5),
        (1, coverage < 0.3),
        (2, coverage < 0.1),
        (1, criteria >= cases),
        (2, line.holds_phrases),
    )
    ids = [column.name for column in layout.free if column.has(OF_A_CASE) and column.names("item")]
    case = layout.of("case") or [name for name in ids if table.differs(name, items) == 0][:1] or items
    roles = {"item": [*items, line.name], "criterion": [], "case": case}
    claim = f"{quote(line.name)} holds a checklist for each case, with one rate for all its lines"
    found = [Choice(points, layout.having(**roles, rubric=[line.name]), by_columns(claim, **roles))]
    if names := layout.of("criterion"):
        claim = f"each value of {listing(names)} is a criterion, with a rate of its own"
        found.append(Choice(0, layout, by_columns(claim, criterion=names)))
    return found
