"""Rows of verdicts with what is known about them. Only at the package's edge does that ride in a frame's `attrs`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from llm_judge_lsm import answers
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_name, as_number, as_text, is_blank
from llm_judge_lsm.core.columns import ORIGIN, TEXT, by_value, distinct, numbers
from llm_judge_lsm.core.findings import Finding, note, notes_in, warning, warnings_in
from llm_judge_lsm.core.schema import BY_RATER, COSTS, NAMES, STANDARD, SYSTEMS, TEXTS

from .gold.majority import respelt


@dataclass(frozen=True, eq=False)
class Table:
    rows: pd.DataFrame
    kind: AnswerKind | None = None
    findings: tuple[Finding, ...] = ()
    criteria: Sequence[str] = ()  # all that its source holds
    unordered: bool = False  # it came as counts, so no verdict was the first
    scores: str | None = None  # the column that takes the verdicts' place under a threshold or a scale
    labels: pd.DataFrame | None = None  # item, rater and gold, where several people labelled an item
    topics: Sequence[str] = ()  # what its one column of verdicts was called
    standard: bool = False  # a plugin or `read` made it, so its names need no guessing
    numbered: bool = False  # it had no ids, so its items go by their rows
    follows: bool = False  # it was collected from another source, whose ids and judges it has
    prompts: Mapping[str, str] = field(default_factory=dict)  # a digest by judge, where the source holds the template

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        """A frame from a user or a plugin. docs/plugins.md lists what its `attrs` may hold."""
        said, rows = frame.attrs, frame.copy(deep=False)
        rows.attrs = {}
        findings = remarks(said.get("notes", []), said.get("warnings", []))
        kind = answers.from_stored(said["coding"]) if said.get("coding") else None
        about = {"scores": said.get("scores"), "standard": "unordered" in said and "verdict" in rows}
        about |= {"follows": bool(said.get("follows")), "prompts": said.get("prompts") or {}}
        return cls(rows, kind, findings, unordered=bool(said.get("unordered")), **about)

    def to_frame(self) -> pd.DataFrame:
        """The verdict table as a user gets it, and may give it back."""
        frame = with_text_ids(self.rows.drop(columns=ORIGIN).reset_index(drop=True))
        frame.attrs = {
            "coding": self.kind and self.kind.as_stored(),
            "unordered": self.unordered,
            "notes": notes_in(self.findings),
            "warnings": warnings_in(self.findings),
        }
        return frame


def remarks(notes: Iterable[str], warnings: Iterable[str]) -> tuple[Finding, ...]:
    """What a file's reader said, in sentences alone."""
    return (*(note("source", text) for text in notes), *(warning("source", text) for text in warnings))


def in_words(frame: pd.DataFrame) -> pd.DataFrame:
    """A verdict table for a file, which keeps no `attrs`: the standard columns first, and 0 and 1 as what they mean."""
    kind = Table.of_frame(frame).kind
    if kind is not None and kind.binary:
        words = ("fail", "pass") if kind.says_pass or kind.lower_is_better else kind.classes
        named = frame.columns.intersection(["verdict", "gold"])
        frame = frame.assign(**{name: frame[name].map(dict(enumerate(words))) for name in named})
        if BY_RATER in frame:
            frame = frame.assign(**{BY_RATER: respelt(frame[BY_RATER], lambda label: words[int(label)])})
    first = [name for name in ("item", "system", "criterion", "judge", "verdict", "gold") if name in frame]
    return frame[[*first, *frame.columns.drop(first)]]


def with_types(table: pd.DataFrame) -> pd.DataFrame:
    typed = {name: numbers(table, name) for name in ("difficulty", "stop_after", *COSTS) if name in table}
    for name in table.columns.difference([*typed, ORIGIN]):
        own = name == "repeat" or name not in STANDARD or name in (*TEXTS, *SYSTEMS, "reason", "rater")
        if own and (table[name].dtype == object or isinstance(table[name].dtype, pd.CategoricalDtype)):
            typed[name] = _inferred(table[name])
            if name in SYSTEMS and typed[name].dtype == float:  # version 1.10 is not 1.1
                typed[name] = by_value(table[name], as_name, TEXT)
    return table.assign(**typed)


def with_text_ids(table: pd.DataFrame) -> pd.DataFrame:
    """While a table is read its ids are categories, which are quicker; a user expects text."""
    ids = [name for name in NAMES if name in table and not pd.api.types.is_integer_dtype(table[name])]
    return table.assign(**{name: by_value(table[name], str, TEXT) for name in ids})


def _inferred(column: pd.Series) -> pd.Series:
    values = [value for value in distinct(column)[1] if not is_blank(value)]
    if all(isinstance(value, bool) for value in values) and values:
        return column.infer_objects()
    if all(_is_plain_number(str(value).strip()) for value in values):
        found = by_value(column, as_number, float)
        return found.astype(int) if (found % 1 == 0).all() and found.abs().max() < 2**53 else found
    return by_value(column, lambda value: as_text(value).strip() or None, TEXT)


def _is_plain_number(text: str) -> bool:
    padded = len(text) > 1 and text[0] == "0" and text[1].isdigit()
    return as_number(text) is not None and not padded and "," not in text and not (text.isdigit() and len(text) > 15)
