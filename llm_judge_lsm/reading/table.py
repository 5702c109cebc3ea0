"""Rows of verdicts with what is known about them. Only at the package's edge does that ride in a frame's `attrs`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from llm_judge_lsm import answers
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_name, as_number, is_blank, is_plain_number, trimmed
from llm_judge_lsm.core.columns import ORIGIN, TEXT, by_value, factorized, numbers, where_true
from llm_judge_lsm.core.doubts import UNSURE, Doubt
from llm_judge_lsm.core.findings import Finding, note, notes_in, warning, warnings_in
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.quotes import Exposure
from llm_judge_lsm.core.schema import BY_RATER, CALL, COSTS, LOST, NAMES, STANDARD, SYSTEMS, TEXTS
from llm_judge_lsm.core.times import as_time

from .gold.majority import respelt

UNTYPED = ("repeat", *TEXTS, *SYSTEMS, "reason", "rater")  # standard columns that may hold numbers or text
LONG_CELL, MANY_COPIES = 200, 500  # such a cell is kept once, as its record may have become thousands of rows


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
    called: Mapping[str, str] = field(default_factory=dict)  # by role, what its texts and settings were
    standard: bool = False  # a plugin or `read` made it, so its names need no guessing
    numbered: bool = False  # it had no ids, so its items go by their rows
    follows: bool = False  # it was collected from another source, whose ids and judges it has
    prompts: Mapping[str, str] = field(default_factory=dict)  # a digest by judge, where the source holds the template
    exposures: Mapping[str, Exposure] = field(default_factory=dict)  # by the name of a judge or of its model
    time: datetime | None = None  # at which a harness made the run
    with_returns: Mapping[str, str] = field(default_factory=dict)  # for judges, the cells whose line ends were changed

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        """A frame from a user or a plugin. docs/plugins.md lists what its `attrs` may hold."""
        attrs = frame.attrs
        rows = frame.copy(deep=False)
        rows.attrs = {}
        return cls(
            rows,
            kind=answers.from_stored(attrs["coding"]) if attrs.get("coding") else None,
            findings=remarks(attrs.get("notes", []), attrs.get("warnings", [])),
            unordered=bool(attrs.get("unordered")),
            scores=attrs.get("scores"),
            standard="unordered" in attrs and "verdict" in rows,
            follows=bool(attrs.get("follows")),
            prompts=attrs.get("prompts") or {},
            exposures={name: Exposure.of_cell(cell) for name, cell in (attrs.get("exposures") or {}).items()},
            time=as_time(attrs.get("time")),
        )

    def to_frame(self) -> pd.DataFrame:
        """The verdict table as a user gets it, and may give it back."""
        frame = with_text_ids(self.rows.drop(columns=ORIGIN).reset_index(drop=True))
        frame.attrs = {
            "coding": None if self.kind is None else self.kind.as_stored(),
            "unordered": self.unordered,
            "notes": notes_in(self.findings),
            "warnings": warnings_in(self.findings),
        }
        if self.exposures:
            frame.attrs["exposures"] = {name: exposure.cell for name, exposure in self.exposures.items()}
        return frame


def remarks(notes: Iterable[str], warnings: Iterable[str]) -> tuple[Finding, ...]:
    """The notes and warnings of a file's reader, as findings."""
    return (
        *(note("source", text) for text in notes),
        *(warning(UNSURE if isinstance(text, Doubt) else "source", text) for text in warnings),
    )


def in_words(frame: pd.DataFrame) -> pd.DataFrame:
    """A verdict table for a file, which keeps no `attrs`: the standard columns first, and 0 and 1 as what they mean."""
    kind = Table.of_frame(frame).kind
    if kind is not None and kind.binary:
        words = ("fail", "pass") if kind.says_pass or kind.lower_is_better else kind.classes
        coded = frame.columns.intersection(["verdict", "gold"])
        frame = frame.assign(**{name: frame[name].map(dict(enumerate(words))) for name in coded})
        if BY_RATER in frame:
            frame = frame.assign(**{BY_RATER: respelt(frame[BY_RATER], lambda label: words[int(label)])})
    if "gold" not in frame and any(map(_sounds_like_gold, frame.columns.difference(STANDARD))):
        frame = frame.assign(gold=None)  # so that no such column is taken for it when the file is read
    first = [name for name in ("item", "system", "criterion", "judge", "verdict", "gold") if name in frame]
    return frame[[*first, *frame.columns.drop(first)]]


def _sounds_like_gold(name: str) -> bool:
    heading = Heading(name)
    return heading.is_gold or heading.names("label")


def with_types(table: pd.DataFrame, for_judges: bool = False) -> pd.DataFrame:
    """The table with numbers in the columns that must hold them, and in any other that holds nothing else.

    `for_judges`, the columns that a prompt may show stay as they were logged.
    """
    typed = {name: numbers(table, name) for name in ("difficulty", "stop_after", LOST, *COSTS) if name in table}
    for name in table.columns.difference([*typed, ORIGIN]):
        if for_judges and _may_be_shown(name):
            continue
        column = table[name]
        as_read = column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype)
        if as_read and (name in UNTYPED or name not in STANDARD):
            typed[name] = _with_inferred_type(column)
            if name in SYSTEMS and typed[name].dtype == float:  # version 1.10 is not 1.1
                typed[name] = by_value(column, as_name, TEXT)
    return table.assign(**typed)


def _may_be_shown(name: str) -> bool:
    return name in TEXTS or not (name in (*STANDARD, "score", "order", CALL) or name.startswith("_"))


def with_text_ids(table: pd.DataFrame) -> pd.DataFrame:
    """While a table is read its ids are categories, which are quicker; a user expects text."""
    ids = [name for name in NAMES if name in table and not pd.api.types.is_integer_dtype(table[name])]
    return table.assign(**{name: by_value(table[name], str, TEXT) for name in ids})


def _with_inferred_type(column: pd.Series) -> pd.Series:
    values = factorized(column)[1]
    first_values = [value for value in values[:10].tolist() if not is_blank(value)]
    if not all(isinstance(value, bool) or is_plain_number(value) for value in first_values):  # most text stops here
        is_long = min(len(str(value)) for value in first_values) > LONG_CELL
        return by_value(column, trimmed, "category" if is_long and len(column) > MANY_COPIES * len(values) else TEXT)
    is_number = where_true(pd.Series(values, copy=False), is_plain_number)
    others = [value for value in values[~is_number].tolist() if not is_blank(value)]
    if not others:
        parsed = by_value(column, as_number, float)
        whole = (parsed % 1 == 0).all() and parsed.abs().max() < 2**53
        return parsed.astype(int) if whole else parsed
    if not is_number.any() and all(isinstance(value, bool) for value in others):
        return column.infer_objects()
    return by_value(column, trimmed, TEXT)
