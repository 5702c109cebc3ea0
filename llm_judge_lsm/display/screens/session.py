"""A sitting of the labeller: each criterion's sample, who has answered what in the gold file, and what comes next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from threading import Lock
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.sheets import SamplingOrder, by_verdict_helps, for_a_labeller
from llm_judge_lsm.analysis.steps import ENOUGH_LABELS, FIRST_LABELS
from llm_judge_lsm.core.answer import YES
from llm_judge_lsm.core.cells import as_name, as_text, is_blank, spelling
from llm_judge_lsm.core.doubts import doubts_in
from llm_judge_lsm.core.findings import UNSURE, warnings_in
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.headings import SIDES
from llm_judge_lsm.core.options import Options, ReadOptions
from llm_judge_lsm.core.progress import unwatched
from llm_judge_lsm.core.schema import REVIEW
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.gold.given import alike, output_columns
from llm_judge_lsm.reading.gold.gold_file import GoldFile, is_label
from llm_judge_lsm.reading.merging import ids
from llm_judge_lsm.reading.relabel import with_more_gold
from llm_judge_lsm.reading.shapes.criteria import full_name

Fitter = Callable[[Evidence, Options], Fit]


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
    rater: str
    labelled: bool
    skipped: bool

    @property
    def is_answered(self) -> bool:
        return self.labelled or self.skipped

    def is_answer_of(self, rater: str) -> bool:
        """Unless both have a name, the two are taken for one person."""
        is_another_person = bool(self.rater and rater and self.rater != rater)
        return self.is_answered and not is_another_person


@dataclass(frozen=True)
class Progress:
    """How far one person has come on one criterion."""

    labels: int  # including those that came with the verdicts
    skips: int
    most_labels: int  # that there can still be in all
    next_row: int | None
    next_source: str


@dataclass(frozen=True)
class Turn:
    """How far one person has come on all criteria, and what to ask them next."""

    labels: int
    target: int
    left: int  # items that could still be labelled
    criterion: str | None = None  # None once the target is met
    row: int | None = None


class Queue:
    """One criterion's items, in the order of its sample. `sheet` is always the rows of the gold file."""

    def __init__(self, evidence: Evidence, options: Options, file: GoldFile, seed: int, fit: Fitter) -> None:
        self.evidence = evidence
        self.tally = evidence.tally
        self.ids = ids(self.tally)
        self.columns = for_a_labeller(self.tally)
        self._file = file
        self._fit = fit
        self._options = replace(options, calibration=None)  # the new labels take its place
        self._outputs = output_columns(self.tally.items[self.columns])
        self._order = SamplingOrder(self.tally, seed, by_verdict_helps(evidence, options))

    def progress(self, sheet: pd.DataFrame, rater: str, only_row: int | None = None) -> Progress:
        """The file's own sample comes first, so that a sheet is filled in, and a second person sees the same items.

        With `only_row`, the next item is that one if it is in the sample and still open, and otherwise none.
        """
        sampled = [line for line in self.lines(sheet) if line.source != REVIEW and self.tally.anchors[line.row] < 0]
        answers = [line for line in sampled if line.is_answer_of(rater)]
        answered = {line.row for line in answers}
        labelled = {line.row for line in answers if line.labelled}
        skips = len(answered - labelled)

        next_row, next_source = None, ""
        if only_row not in answered:
            in_the_file = [(line.row, line.source) for line in sampled if line.source]
            for row, source in chain(in_the_file, ((row, None) for row in self._order.rows)):
                if row not in answered and only_row in (None, row):
                    next_row, next_source = int(row), source or self._order.cells(row)["gold_source"]
                    break
        return Progress(self.tally.labelled + len(labelled), skips, len(self.ids) - skips, next_row, next_source)

    def lines(self, sheet: pd.DataFrame) -> list[Line]:
        """The sheet's lines that are about this criterion, and about the outputs that were judged."""
        sheet = sheet[~sheet["criterion"].isin(self._other_criteria(sheet))]
        rows = self.ids.get_indexer(sheet["item"].astype(str))
        was_judged = (rows >= 0) & alike(self.tally.items[self._outputs].iloc[rows], sheet, self._outputs)
        cells = sheet[["gold", "gold_source", "rater", "skipped"]][was_judged].itertuples()
        return [
            Line(
                number,
                row,
                source=None if is_blank(source) else spelling(source),
                rater=rater_name(rater),
                labelled=is_label(gold),
                skipped=spelling(skipped) in YES,
            )
            for row, (number, gold, source, rater, skipped) in zip(rows[was_judged].tolist(), cells, strict=True)
        ]

    def write(self, sheet: pd.DataFrame, answer: Answer, source: str) -> None:
        """Into a line that waits for this item, or else a new one."""
        lines = [line for line in self.lines(sheet) if line.row == answer.row]
        waiting = [line.number for line in lines if not line.is_answered]
        number = waiting[0] if waiting else len(sheet)
        cells = {} if waiting else self._cells_that_name(answer.row)

        reviewed = [line.number for line in lines if line.is_answer_of(answer.rater)]
        if reviewed:  # the item is in the sample now, so this line takes the place of its review
            sheet.loc[number] = sheet.loc[reviewed[0]]
            sheet.loc[reviewed] = None
        cells |= {
            "gold": answer.gold,
            "gold_source": source,
            "skipped": None if answer.gold else "yes",
            "rater": answer.rater or None,
            "comment": answer.comment or None,
        }
        sheet[[column for column in cells if column not in sheet]] = None
        sheet.loc[number, list(cells)] = list(cells.values())

    def with_labels(self) -> Evidence:
        gold = None if self._file.is_empty else self._file.path
        return with_more_gold(self.evidence, gold, ReadOptions(in_turn=self._options.in_turn))

    def fit(self) -> Fit:
        evidence = self.with_labels()
        findings = tuple(finding for finding in evidence.reading.findings if finding.code != "gold_empty")
        return self._fit(Evidence(evidence.tally, replace(evidence.reading, findings=findings)), self._options)

    def _other_criteria(self, sheet: pd.DataFrame) -> list[str]:
        reading = self.evidence.reading
        if reading.criterion is None:
            return []
        known = reading.criteria or [reading.criterion]
        return [name for name in sheet["criterion"].dropna().unique() if full_name(name, known) != reading.criterion]

    def _cells_that_name(self, row: int) -> dict[str, str | None]:
        """The output is among them, as it ties a label to what was seen."""
        item = self.tally.items.iloc[row].filter(["case", *SIDES, *self._outputs]).dropna()
        return {
            "item": self.ids[row],
            **{column: as_text(cell) for column, cell in item.items()},
            "criterion": self.evidence.reading.one_of_several,
        }


class Session:
    def __init__(self, file: GoldFile, queues: Mapping[str, Queue], option: str) -> None:
        """`queues` are by criterion, and `option` is the one by which the user named the file."""
        self.file = file
        self.queues = queues
        self._fitting = Lock()
        self._fits: dict[str, tuple[object, Fit]] = {}  # by criterion, each with the version of the file that it saw
        file.rows()  # a file of verdicts is refused here, under its own message
        try:
            findings = [finding for queue in queues.values() for finding in queue.with_labels().reading.findings]
        except InputError as fault:
            raise InputError(f"{fault} Or give the new labels a file of their own, with `{option}=`.") from None
        self.doubts = doubts_in(findings)
        self.warnings = warnings_in(finding for finding in findings if finding.code in (UNSURE, "gold_unused"))

    def turn(self, rater: str, target: int | None = None) -> Turn:
        """The criterion that is furthest behind comes next. The target is by default the next round number."""
        sheet = self.file.rows()
        by_criterion = {criterion: queue.progress(sheet, rater) for criterion, queue in self.queues.items()}
        unfinished = {name: progress for name, progress in by_criterion.items() if progress.next_row is not None}
        labels = min(progress.labels for progress in (unfinished or by_criterion).values())
        most_labels = max((progress.most_labels for progress in unfinished.values()), default=labels)
        target = min(target or milestone(labels), most_labels)

        below_target = [name for name, progress in unfinished.items() if progress.labels < target]
        if not below_target:
            return Turn(labels, target, most_labels - labels)
        criterion = min(below_target, key=lambda name: unfinished[name].labels + unfinished[name].skips)
        return Turn(labels, target, most_labels - labels, criterion, unfinished[criterion].next_row)

    def save(self, answer: Answer) -> bool:
        """False if the item is no longer open. An answer never passes to another item, which was not seen."""
        queue = self.queues[answer.criterion]
        with self.file.changed() as sheet:
            progress = queue.progress(sheet, answer.rater, only_row=answer.row)
            is_open = progress.next_row is not None
            if is_open:
                queue.write(sheet, answer, progress.next_source)
        return is_open

    def take_back(self, answer: Answer) -> None:
        with self.file.changed() as sheet:
            lines = self.queues[answer.criterion].lines(sheet)
            numbers = [line.number for line in lines if line.row == answer.row and line.rater == answer.rater]
            sheet.loc[numbers, ["gold", "skipped"]] = None

    def nameless_labels(self) -> int:
        cells = self.file.rows()[["gold", "rater"]].to_numpy()
        return sum(1 for gold, rater in cells if is_label(gold) and not rater_name(rater))

    def fit(self, criterion: str) -> Fit:
        """The fit with every label so far. It is made again only when the file has changed."""
        with self._fitting, unwatched():
            version = self.file.version
            if criterion not in self._fits or self._fits[criterion][0] != version:
                self._fits[criterion] = version, self.queues[criterion].fit()
            return self._fits[criterion][1]

    def fits(self) -> dict[str, Fit]:
        return {criterion: self.fit(criterion) for criterion in self.queues}


def milestone(labels: int) -> int:
    """The next round number of labels."""
    return FIRST_LABELS if labels < FIRST_LABELS else (labels // ENOUGH_LABELS + 1) * ENOUGH_LABELS


def rater_name(typed: Any) -> str:
    if is_blank(typed):
        return ""
    return as_name(typed) or ""
