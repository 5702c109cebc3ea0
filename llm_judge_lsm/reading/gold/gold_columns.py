"""Which columns of a gold table hold the item, the labels and who gave them."""

import pandas as pd

from llm_judge_lsm.core.cells import as_list, as_name, header_key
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
from llm_judge_lsm.core.schema import STANDARD, TUNE, Columns
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.reading.files.headers import applicable, column_names, find_columns, require_items
from llm_judge_lsm.reading.roles import items
from llm_judge_lsm.reading.roles.layout import Layout, columns_option
from llm_judge_lsm.reading.roles.profile import Profile
from llm_judge_lsm.reading.shapes.lengthening import item_ids

from .criterion import topic_of

TOPIC = "gold_topic"  # the criterion that the column of labels was named for


def gold_rows(table: pd.DataFrame, columns: Columns | None = None) -> pd.DataFrame:
    """A gold table under the standard names, with a row for each label."""
    listed = {  # the roles to which the user gave a list of columns; a single one is renamed by now
        role: find_columns(table, as_list(names), role)
        for role, names in applicable(columns or {}, table).items()
        if not isinstance(names, str)
    }
    for role in ("rater", "criterion", "system"):
        if role not in table and (name := _column_named_for(role, Profile(table))):
            table = table.rename(columns={name: role})
    if "item" not in table:
        id_columns = listed.get("item") or _id_columns(Profile(table))
        if id_columns:
            table = table.assign(item=item_ids(table, id_columns))
    require_items(table)
    if "gold" not in table:
        table = _as_one_gold_column(table, listed.get("gold") or _label_columns(Profile(table)))
    as_names = {name: by_value(table[name], as_name, TEXT) for name in ("item", "criterion") if name in table}
    return with_tuning_marked(table.assign(**as_names))


def with_tuning_marked(table: pd.DataFrame) -> pd.DataFrame:
    """A column "split" that says "tune" does what "gold_source" would."""
    if "split" not in table or "gold" not in table:
        return table
    is_for_tuning = by_value(table["split"], header_key, object).eq(TUNE).to_numpy()
    if not is_for_tuning.any():
        return table
    sources = table.reindex(columns=["gold_source"])["gold_source"].astype(object)
    return table.assign(gold_source=sources.mask(is_for_tuning, TUNE))


def _column_named_for(role: str, profile: Profile) -> str | None:
    for column in profile.columns.values():
        if column.names(role) and column.holds_names and column.name not in STANDARD:
            return column.name
    return None


def _id_columns(profile: Profile) -> list[str]:
    inputs = [column.name for column in profile.columns.values() if column.names("input")]
    choices = items.choices(Layout(profile, {"input": inputs[:1]}))
    return max(choices, key=lambda choice: choice.points).layout.of("item")


def _label_columns(profile: Profile) -> list[str]:
    """The columns that hold the labels, by the first sign that there is. Without any, the user is asked."""
    taken = set(STANDARD) - {"verdict"}
    unclaimed = [
        column
        for column in profile.columns.values()
        if header_key(column.name) not in taken and not column.names("item")
    ]
    graded = [
        column
        for column in unclaimed
        if (column.holds_grades or not column.values) and not column.has(REASON, MEASUREMENT)
    ]
    if of_people := [column.name for column in graded if column.has(PERSON, GOLD)]:
        return of_people

    graded = [column for column in graded if not column.has(JUDGE, MACHINE)]
    named_for_the_truth = [column for column in graded if column.has(TRUTH)]
    named_for_a_grade = [column for column in graded if column.has(GRADE)]
    for candidates in (named_for_the_truth, named_for_a_grade, unclaimed):
        if len(candidates) == 1:
            return [candidates[0].name]
    if of_criteria := [column.name for column in graded if column.mentions(CRITERION) and column.is_scored]:
        return of_criteria

    names = [column.name for column in graded or unclaimed]
    answers = {f"{quote(name)} holds the labels": columns_option("gold", name) for name in names[:3]}
    if len(names) > 1:
        answers[f"{listing(names)} are people"] = columns_option("gold", *names)
    raise profile.question(f'there is no "gold" column among {column_names(profile.table)}.', answers)


def _as_one_gold_column(table: pd.DataFrame, label_columns: list[str]) -> pd.DataFrame:
    """Several columns of labels are stacked. Each is a criterion's if some are named so, and else a rater's."""
    if topic := topic_of(label_columns):
        table = table.assign(**{TOPIC: topic})
    if len(label_columns) == 1:
        return table.rename(columns={label_columns[0]: "gold"})
    are_criteria = not topic and "criterion" not in table
    are_criteria &= any(Heading(name).mentions(CRITERION) for name in label_columns)
    parts = []
    for name in label_columns:
        part = table.assign(gold=table[name].astype(object))
        parts.append(part.assign(criterion=Heading(name).topic) if are_criteria else part.assign(rater=name))
    return pd.concat(parts)
