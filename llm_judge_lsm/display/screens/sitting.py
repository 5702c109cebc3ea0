"""What every labeller keeps in its gold file: who has answered what."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import YES, AnswerKind
from llm_judge_lsm.core.cells import as_name, is_blank, spelling
from llm_judge_lsm.core.fit import Reading
from llm_judge_lsm.core.schema import DRAW
from llm_judge_lsm.reading.gold.given import criteria_meant
from llm_judge_lsm.reading.gold.gold_file import COPIED, GoldFile, is_label
from llm_judge_lsm.reading.gold.majority import first_spellings, person

from .question import Question

Cells = dict[str, str | None]  # of a line of the gold file, by column


@dataclass(frozen=True)
class Answer:
    """What a person said of an item."""

    criterion: str
    row: int  # the item's, in the tally
    gold: str | None  # None for a skip
    rater: str
    comment: str


@dataclass(frozen=True)
class Line:
    """A line of the gold file."""

    number: int
    row: int  # its item's, in the tally
    source: str | None  # how the item was drawn
    mark: str | None  # and from what
    rater: str
    labelled: bool
    skipped: bool

    @property
    def is_answered(self) -> bool:
        return self.labelled or self.skipped

    def is_answer_of(self, rater: str) -> bool:
        return self.is_answered and person(self.rater) == person(rater)


@dataclass(frozen=True)
class Progress:
    """How far one person has come on one criterion."""

    labels: int  # including those that came with the verdicts
    skips: int
    most_labels: int  # that there can still be in all
    next_row: int | None
    next_drawn: Mapping[str, str | None]  # the cells that record how that item was drawn


@dataclass(frozen=True)
class Turn:
    """How far one person has come on all criteria, and what to ask them next."""

    labels: int
    target: int
    left: int  # items that could still be labelled
    criterion: str | None = None  # None once the target is met
    row: int | None = None


class Ledger(ABC):
    """One criterion's part of the gold file. `sheet` is always that file's rows."""

    reading: Reading
    has_given_classes: bool  # the user listed them, so no other can be a label
    ids: pd.Index  # of the items, by row

    @property
    @abstractmethod
    def kind(self) -> AnswerKind: ...

    @abstractmethod
    def progress(self, sheet: pd.DataFrame, rater: str, only_row: int | None = None) -> Progress:
        """With `only_row`, the next item is that one if it is still open, and otherwise none."""

    @abstractmethod
    def question(self, row: int, kind: AnswerKind) -> Question:
        """`kind` is its own, on the scale that the person has chosen."""

    @abstractmethod
    def _rows_meant(self, sheet: pd.DataFrame) -> np.ndarray:
        """Each line's item, or -1."""

    @abstractmethod
    def _cells_that_name(self, row: int) -> Cells: ...

    def is_about(self, line: Line, row: int) -> bool:
        return line.row == row

    def lines(self, sheet: pd.DataFrame) -> list[Line]:
        """The sheet's lines that are about this criterion, and about the texts that were judged."""
        sheet = sheet[self._is_on_this_criterion(sheet)]
        rows = self._rows_meant(sheet)
        cells = sheet.reindex(columns=["gold", "gold_source", DRAW, "rater", "skipped", COPIED])
        return [
            Line(
                number,
                row,
                source=None if is_blank(source) else spelling(source),
                mark=None if is_blank(mark) else str(mark),
                rater=rater_name(rater),
                labelled=is_label(gold),
                skipped=spelling(skipped) in YES and is_blank(copied),
            )
            for row, (number, gold, source, mark, rater, skipped, copied) in zip(
                rows.tolist(), cells.itertuples(), strict=True
            )
            if row >= 0
        ]

    def write(self, sheet: pd.DataFrame, answer: Answer, drawn: Mapping[str, str | None]) -> None:
        """Into a line that waits for this item, or else a new one."""
        lines = [line for line in self.lines(sheet) if self.is_about(line, answer.row)]
        waiting = [line.number for line in lines if not line.is_answered]
        number = waiting[0] if waiting else len(sheet)
        cells = {} if waiting else self._cells_that_name(answer.row)

        reviewed = [line.number for line in lines if line.is_answer_of(answer.rater)]
        if reviewed:  # the item is in the sample now, so this line takes the place of its review
            sheet.loc[number] = sheet.loc[reviewed[0]]
            sheet.loc[reviewed] = None
        if COPIED in sheet:
            cells[COPIED] = None
        cells |= {
            "gold": answer.gold,
            **drawn,
            "skipped": None if answer.gold else "yes",
            "rater": answer.rater or None,
            "comment": answer.comment or None,
        }
        fill(sheet, number, cells)

    def _is_on_this_criterion(self, sheet: pd.DataFrame) -> np.ndarray:
        reading = self.reading
        if reading.asks_about is None:
            return np.ones(len(sheet), bool)
        criteria = criteria_meant(sheet, reading.criteria or [reading.asks_about], reading.topic)
        return (criteria.isna() | (criteria == reading.asks_about)).to_numpy()


AnyLedger = TypeVar("AnyLedger", bound=Ledger)


class Sitting(Generic[AnyLedger]):
    def __init__(self, file: GoldFile, queues: Mapping[str, AnyLedger], warnings: list[str]) -> None:
        self.file = file
        self.queues = queues  # by criterion
        self.warnings = warnings

    def save(self, answer: Answer) -> bool:
        """False if the item is no longer open. An answer never passes to another item, which was not seen."""
        return self.file.change(partial(self._write, answer))

    def _write(self, answer: Answer, sheet: pd.DataFrame) -> bool:
        queue = self.queues[answer.criterion]
        progress = queue.progress(sheet, answer.rater, only_row=answer.row)
        if progress.next_row is not None:
            queue.write(sheet, answer, progress.next_drawn)
        return progress.next_row is not None

    def take_back(self, answer: Answer) -> None:
        def erase(sheet: pd.DataFrame) -> None:
            queue = self.queues[answer.criterion]
            numbers = [
                line.number
                for line in queue.lines(sheet)
                if queue.is_about(line, answer.row) and line.is_answer_of(answer.rater)
            ]
            sheet.loc[numbers, ["gold", "skipped"]] = None

        self.file.change(erase)

    def labels_by_rater(self) -> Counter[str]:
        """Of those that were given in this file, under the first spelling of each name. No name is an empty one."""
        rows = self.file.rows().reindex(columns=["gold", "rater", COPIED])
        names = [rater_name(rater) for gold, rater, copied in rows.to_numpy() if is_label(gold) and is_blank(copied)]
        return Counter(map(first_spellings(names).__getitem__, names))


def rater_name(typed: Any) -> str:
    name = "" if is_blank(typed) else as_name(typed) or ""
    return name if person(name) else ""


def fill(sheet: pd.DataFrame, number: int, cells: Cells) -> None:
    sheet[[column for column in cells if column not in sheet]] = None
    sheet.loc[number, list(cells)] = list(cells.values())
