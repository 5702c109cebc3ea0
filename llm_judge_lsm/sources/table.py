"""Rows of verdicts with what is known about them. Only at the package's edge does that ride in a frame's `attrs`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field

import pandas as pd

from llm_judge_lsm.core.coding import Coding
from llm_judge_lsm.core.findings import Finding, note, notes_in, warning, warnings_in
from llm_judge_lsm.core.schema import BY_RATER

from .files.places import ORIGIN
from .gold.people import respelt
from .values.dtypes import with_text_ids


@dataclass(frozen=True, eq=False)
class Table:
    rows: pd.DataFrame
    coding: Coding | None = None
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
        coding = Coding.of(said["coding"]) if said.get("coding") else None
        about = {"scores": said.get("scores"), "standard": "unordered" in said and "verdict" in rows}
        about |= {"follows": bool(said.get("follows")), "prompts": said.get("prompts") or {}}
        return cls(rows, coding, findings, unordered=bool(said.get("unordered")), **about)

    def to_frame(self) -> pd.DataFrame:
        """The verdict table as a user gets it, and may give it back."""
        frame = with_text_ids(self.rows.drop(columns=ORIGIN).reset_index(drop=True))
        frame.attrs = {
            "coding": self.coding and asdict(self.coding),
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
    coding = Table.of_frame(frame).coding
    if coding is not None and coding.scale == "binary":
        words = ("fail", "pass") if coding.says_pass or coding.prefers_low else coding.classes
        named = frame.columns.intersection(["verdict", "gold"])
        frame = frame.assign(**{name: frame[name].map(dict(enumerate(words))) for name in named})
        if BY_RATER in frame:
            frame = frame.assign(**{BY_RATER: respelt(frame[BY_RATER], lambda label: words[int(label)])})
    first = [name for name in ("item", "system", "criterion", "judge", "verdict", "gold") if name in frame]
    return frame[[*first, *frame.columns.drop(first)]]
