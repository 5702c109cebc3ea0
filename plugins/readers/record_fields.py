"""Finding things among the fields of logged records, where several harnesses keep them alike."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from llm_judge_lsm.hookspecs import Verdicts

Json = dict[str, Any]
Score = float | str | None

RATER_COLUMNS = ("rater", "annotator", "reviewer")
NOT_A_LABEL = re.compile(r".*(answer|response|reference|context|comment|note|reason|(?<![a-z])id|name|source)s?")


# Within one record


def pick(record: Mapping[str, Any], *names: str) -> Any:
    """The first of these fields that holds something."""
    return next((record[name] for name in names if record.get(name) not in (None, "", [], {})), None)


def sole(value: Any) -> Any:
    """The value of an object with one field, such as {"question": ...}. Anything else stays as it is."""
    return next(iter(value.values())) if isinstance(value, dict) and len(value) == 1 else value


def as_object(cell: Any) -> Json:
    value = Verdicts.decode(cell)
    return value if isinstance(value, dict) else {}


def as_json(value: Any) -> str | None:
    """A text as it is, and anything else as JSON."""
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, sort_keys=True, ensure_ascii=False, default=str)


def amount(*parts: Any) -> float | None:
    """The sum of these tokens or dollars. Harnesses write 0 where they did not count, so that is None."""
    numbers = (Verdicts.score(Verdicts.cell(part)) for part in parts)
    return sum(number for number in numbers if isinstance(number, float) and number > 0) or None


def fields_under(record: Json, prefix: str) -> Json:
    """The fields whose names start with the prefix, without it."""
    return {name.removeprefix(prefix): cell for name, cell in record.items() if name.startswith(prefix)}


def as_tags(fields: Json, internal: str) -> Json:
    """A platform's tags as metadata, without its `internal` ones. There "gold" is as likely to mark a set of cases."""
    return {name: value for name, value in fields.items() if name != "gold" and not name.startswith(internal)}


def evidence_in(fields: Mapping[str, Any]) -> Json:
    """The reference and the contexts, where they go by the names that they may have in an item's metadata."""
    item = Verdicts.item("", "", "", metadata=fields)
    return {"reference": item["reference"], "contexts": item["contexts"]}


def as_messages(prompt: Any) -> list[Json] | None:
    """A prompt as messages of plain text, or None if it holds anything else, such as an image."""
    if isinstance(prompt, str):
        return [{"role": "user", "content": prompt}] if prompt.strip() else None
    if not isinstance(prompt, list):
        return None
    messages = []
    for message in prompt:
        if not isinstance(message, dict) or message.get("role") not in ("system", "developer", "user", "assistant"):
            return None
        content = message.get("content")
        parts = content if isinstance(content, list) else [{"text": content}]
        if not all(isinstance(part, dict) and isinstance(part.get("text"), str) for part in parts):
            return None
        messages.append({"role": message["role"], "content": "\n".join(str(part["text"]) for part in parts)})
    return messages or None


# In a table with a row for each output, and a column for each score


def columns_of(rows: list[Json]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def scores_in(rows: list[Json], column: str) -> list[Score]:
    scores = (Verdicts.score(Verdicts.cell(row.get(column))) for row in rows)
    return [score for score in scores if score is not None]


def mostly_numbers(scores: list[Score]) -> bool:
    return sum(isinstance(score, float) for score in scores) > len(scores) / 2


def are_shares(scores: Iterable[Score]) -> bool:
    """Whether the numbers are from 0 to 1, with room for a cosine that strays a little."""
    return all(-0.2 < score < 1.01 for score in scores if isinstance(score, float))


def names_a_label(column: str) -> bool:
    """Such as human_label and faithfulness_expert, but not gold_answer."""
    if column in RATER_COLUMNS or NOT_A_LABEL.fullmatch(column):
        return False
    return Verdicts.name_suggests(column) == "person"


def label_columns(rows: list[Json]) -> list[str]:
    """The columns that people filled. A "gold" that says yes or no is left to be read as the item's metadata."""
    labels = list(filter(names_a_label, columns_of(rows)))
    if all(score in (0, 1) or isinstance(score, str) for score in scores_in(rows, "gold")):
        return [column for column in labels if column != "gold"]
    return labels


def as_metadata(row: Json, labels: list[str]) -> Json:
    gold = None if "gold" in labels else Verdicts.cell(row.get("gold"))
    return row | {"gold": bool(gold) if gold in (0, 1) else gold}


def add_labels(verdicts: Verdicts, item: Json, row: Json, labels: list[str]) -> None:
    for column in labels:
        verdicts.add_score(item, column, Verdicts.cell(row.get(column)), by="person", rater=pick(row, *RATER_COLUMNS))
