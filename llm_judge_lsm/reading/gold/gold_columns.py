"""Which columns of a gold table hold the item, the labels and who gave them."""

from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_list, as_name, as_number, header_key
from llm_judge_lsm.core.columns import TEXT, by_value
from llm_judge_lsm.core.headings import (
    CRITERION,
    GOLD,
    GRADE,
    JUDGE,
    MACHINE,
    MEASUREMENT,
    PERSON,
    REASON,
    TRUTH,
    Heading,
)
from llm_judge_lsm.core.schema import STANDARD, Columns
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.reading.files.headers import applicable, column_names, find_columns, require_items
from llm_judge_lsm.reading.roles.items import find_item
from llm_judge_lsm.reading.roles.layout import Layout, columns_option
from llm_judge_lsm.reading.roles.profile import Profile
from llm_judge_lsm.reading.shapes.lengthening import item_ids


def gold_rows(table: pd.DataFrame, columns: Columns | None = None) -> pd.DataFrame:
    """A gold table under the standard names, with a row for each label."""
    lists = {role: own for role, own in applicable(columns or {}, table).items() if not isinstance(own, str)}
    told = {role: find_columns(table, as_list(own), role) for role, own in lists.items()}
    for role in ("rater", "criterion", "system"):
        if found := [
            own.name
            for own in Profile(table).columns.values()
            if own.names(role) and own.holds_names and own.name not in STANDARD
        ]:
            table = table if role in table else table.rename(columns={found[0]: role})
    if "item" not in table and (ids := told.get("item") or _ids(Profile(table))):
        table = table.assign(item=item_ids(table, ids))
    require_items(table)
    if "gold" not in table:
        people = told.get("gold") or _people(Profile(table))
        topics = [Heading(name).topic for name in people]
        about = (
            "criterion"
            if "criterion" not in table and any(Heading(name).mentions(CRITERION) for name in people)
            else "rater"
        )
        names = topics if about == "criterion" else people
        parts = [
            table.assign(**{"gold": table[name].astype(object), about: own})
            for name, own in zip(people, names, strict=True)
        ]
        table = pd.concat(parts) if len(people) > 1 else table.rename(columns={people[0]: "gold"})
    return table.assign(
        **{name: by_value(table[name], as_name, TEXT) for name in ("item", "criterion") if name in table}
    )


def comparable_texts(outputs: pd.Series) -> pd.Series:
    """Outputs without what a trip through a spreadsheet may change."""
    return by_value(outputs, comparable_text, object)


def comparable_text(text: Any) -> str | None:
    return "".join(str(as_number(text) or as_name(text) or "").split()).casefold()[:2000] or None


def _ids(table: Profile) -> list[str]:
    inputs = [own.name for own in table.columns.values() if own.names("input")]
    find_item(layout := Layout(table, {"input": inputs[:1]}))
    return layout.of("item")


def _people(table: Profile) -> list[str]:
    others = [own for own in table.columns.values() if header_key(own.name) not in set(STANDARD) - {"verdict"}]
    others = [own for own in others if not own.names("item")]
    labels = [own for own in others if (own.holds_grades or not own.values) and not own.has(REASON, MEASUREMENT)]
    people = [own for own in labels if own.has(PERSON, GOLD)]
    labels = [own for own in labels if not own.has(JUDGE, MACHINE)]
    for found in ([own for own in labels if own.has(TRUTH)], [own for own in labels if own.has(GRADE)], others):
        people = people or found * (len(found) == 1)
    if people := people or [own for own in labels if own.mentions(CRITERION) and own.is_scored]:
        return [own.name for own in people]
    names = [own.name for own in labels or others]
    answers = {f"{quote(name)} holds the labels": columns_option("gold", name) for name in names[:3]}
    answers |= {f"{listing(names)} are people": columns_option("gold", *names)} if len(names) > 1 else {}
    raise table.question(f'there is no "gold" column among {column_names(table.table)}.', answers)
