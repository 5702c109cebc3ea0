"""A sitting on the samples of one run: which item comes next, and the fit with every label so far."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain
from threading import Lock

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.blinding import for_a_labeller
from llm_judge_lsm.analysis.sheets import SamplingOrder, by_verdict_helps
from llm_judge_lsm.analysis.steps import ENOUGH_LABELS, FIRST_LABELS, labels_for_new_items
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_text, spelling
from llm_judge_lsm.core.doubts import doubts_in
from llm_judge_lsm.core.findings import UNSURE, warnings_in
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.headings import SIDES
from llm_judge_lsm.core.options import Options, ReadOptions
from llm_judge_lsm.core.progress import unwatched
from llm_judge_lsm.core.schema import BY_RATER, DRAW, NO_SAMPLE, RANDOM
from llm_judge_lsm.core.texts import text_columns
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.gold.given import BY_ID, BY_TEXT
from llm_judge_lsm.reading.gold.gold_file import COPIED, GoldFile
from llm_judge_lsm.reading.gold.judged import Judged
from llm_judge_lsm.reading.merging import ids
from llm_judge_lsm.reading.relabel import with_more_gold

from .question import Question, question_on
from .sitting import Answer, Cells, Ledger, Progress, Sitting, Turn, fill

Fitter = Callable[[Evidence, Options], Fit]


class Queue(Ledger):
    """One criterion's items, in the order of its sample."""

    def __init__(self, evidence: Evidence, options: Options, file: GoldFile, seed: int, fit: Fitter) -> None:
        self.evidence = evidence
        self.tally, self.reading = evidence.tally, evidence.reading
        self.ids = ids(self.tally)
        self.columns = for_a_labeller(self.tally, self.reading.asks_about)
        self.has_given_classes = bool(options.classes)
        self._file = file
        self._fit = fit
        self._options = options
        self._seed = seed
        self._texts = text_columns(self.tally.items[self.columns])
        self._judged = Judged(self.tally.items.assign(item=self.ids), evidence.reading.called)

    @cached_property
    def at_the_start(self) -> Evidence:
        return self.with_labels()

    @property
    def kind(self) -> AnswerKind:
        return self.at_the_start.kind

    @cached_property
    def least_target(self) -> int:
        """The number of labels at which those that the new items need have been added."""
        tally = self.at_the_start.tally
        return (
            max(tally.labelled + wanted, FIRST_LABELS)
            if (wanted := labels_for_new_items(tally, self._options.gold_design))
            else 0
        )

    @cached_property
    def _order(self) -> SamplingOrder:
        by_verdict = by_verdict_helps(self.evidence, self._options)
        return SamplingOrder(self.at_the_start.tally, self._seed, by_verdict, self._options.gold_design)

    def progress(self, sheet: pd.DataFrame, rater: str, only_row: int | None = None) -> Progress:
        """The file's own sample comes first, so that a sheet is filled in, and a second person sees the same items."""
        sampled = [
            line for line in self.lines(sheet) if line.source not in NO_SAMPLE and self.tally.anchors[line.row] < 0
        ]
        answers = [line for line in sampled if line.is_answer_of(rater)]
        answered = {line.row for line in answers}
        labelled = {line.row for line in answers if line.labelled}
        skips = len(answered - labelled)

        next_row, drawn = None, None
        if only_row not in answered:
            in_the_file = [
                (line.row, {"gold_source": line.source or RANDOM, DRAW: line.mark})
                for line in sampled
                if line.source or line.labelled
            ]
            for row, cells in chain(in_the_file, ((row, None) for row in self._order.rows)):
                if row not in answered and only_row in (None, row):
                    next_row, drawn = int(row), cells or self._order.cells(row)
                    break
        labels = len(labelled.union(np.flatnonzero(self.tally.was_labelled).tolist()))
        return Progress(labels, skips, len(self.ids) - skips, next_row, drawn or {})

    def copy_earlier_gold(self, sheet: pd.DataFrame) -> None:
        """Adds what other tables of gold said of the items, so that the file alone can take their place."""
        if not any(finding.code in (BY_ID, BY_TEXT) for finding in self.evidence.reading.findings):
            return
        gold = self.tally.items.reindex(columns=["gold_source", DRAW, BY_RATER]).astype(object)
        gold = gold.where(gold.notna(), None)
        lines = self.lines(sheet)
        listed, labelled = {line.row for line in lines}, {line.row for line in lines if line.labelled}
        for row in np.flatnonzero(gold.notna().any(axis=1)).tolist():
            source, mark, by_rater = gold.iloc[row]
            if row not in (labelled if source else listed):
                cells = self._cells_that_name(row) | {"gold_source": source, DRAW: mark, COPIED: "yes"}
                for rater, label in self._labels_of(row, by_rater).items():
                    said = {"gold": label, "skipped": None if label else "yes", "rater": rater or None}
                    fill(sheet, len(sheet), cells | said)

    def with_labels(self) -> Evidence:
        return with_more_gold(self.evidence, self._file.as_gold, ReadOptions(in_turn=self._options.in_turn))

    def fit(self) -> Fit:
        evidence = self.with_labels()
        findings = tuple(finding for finding in evidence.reading.findings if finding.code != "gold_empty")
        return self._fit(Evidence(evidence.tally, replace(evidence.reading, findings=findings)), self._options)

    def question(self, row: int, kind: AnswerKind) -> Question:
        return question_on(self.tally, row, self.columns, self.reading, kind)

    def _rows_meant(self, sheet: pd.DataFrame) -> np.ndarray:
        matches = self._judged.matches(sheet.rename(columns=self._judged.names_for(sheet)))
        return self.ids.get_indexer([match.item if match.fits else None for match in matches])

    def _cells_that_name(self, row: int) -> Cells:
        """The texts are among them, as they tie a label to what was seen."""
        item = self.tally.items.iloc[row].filter(["case", *SIDES, *self._texts]).dropna()
        return {
            "item": self.ids[row],
            **{column: as_text(cell) for column, cell in item.items()},
            "criterion": self.evidence.reading.asks_about,
        }

    def _labels_of(self, row: int, by_rater: str | None) -> Cells:
        """By rater, as the page would have written them. None for an item that was passed over."""
        kind = self.tally.kind
        if by_rater:
            codes = {spelling(value): code for code, value in enumerate(kind.values)}
            by_code = {rater: codes[label] for rater, label in json.loads(by_rater).items()}
        else:
            by_code = {"": self.tally.known[row]}
        return {rater: None if code < 0 else kind.class_names[code] for rater, code in by_code.items()}


class Session(Sitting[Queue]):
    def __init__(self, file: GoldFile, queues: Mapping[str, Queue], option: str, copies_gold: bool = False) -> None:
        """`queues` are by criterion, and `option` is the one by which the user named the file.

        copies_gold: whether the first answer brings along the labels that other tables of gold gave.
        """
        self._copies_gold = copies_gold
        self._fitting = Lock()
        self._fits: dict[str, tuple[object, Fit]] = {}  # by criterion, each with the version of the file that it saw
        file.rows()  # a file of verdicts is refused here, under its own message
        try:
            findings = [finding for queue in queues.values() for finding in queue.at_the_start.reading.findings]
        except InputError as fault:
            raise InputError(f"{fault} Or give the new labels a file of their own, with `{option}=`.") from None
        self.doubts = doubts_in(findings)
        super().__init__(file, queues, warnings_in(each for each in findings if each.code in (UNSURE, "gold_unused")))

    def turn(self, rater: str, target: int | None = None) -> Turn:
        """The criterion that is furthest behind comes next. The target is by default the next round number."""
        sheet = self.file.rows()
        by_criterion = {criterion: queue.progress(sheet, rater) for criterion, queue in self.queues.items()}
        unfinished = {name: progress for name, progress in by_criterion.items() if progress.next_row is not None}
        labels = min(progress.labels for progress in (unfinished or by_criterion).values())
        most_labels = max((progress.most_labels for progress in unfinished.values()), default=labels)
        for_new_items = max(queue.least_target for queue in self.queues.values())
        target = min(target or (for_new_items if labels < for_new_items else milestone(labels)), most_labels)

        below_target = [name for name, progress in unfinished.items() if progress.labels < target]
        if not below_target:
            return Turn(labels, target, most_labels - labels)
        criterion = min(below_target, key=lambda name: unfinished[name].labels + unfinished[name].skips)
        return Turn(labels, target, most_labels - labels, criterion, unfinished[criterion].next_row)

    def save(self, answer: Answer) -> bool:
        copying = list(self.queues.values()) if self._copies_gold else []

        def write(sheet: pd.DataFrame) -> bool:
            for queue in copying:
                queue.copy_earlier_gold(sheet)
            return self._write(answer, sheet)

        was_open = self.file.change(write)
        self._copies_gold = False
        return was_open

    def fit(self, criterion: str) -> Fit:
        """The fit with every label so far. It is made again only when the file has changed."""
        with self._fitting, unwatched():
            self.file.catch_up()
            version = self.file.version
            if criterion not in self._fits or self._fits[criterion][0] != version:
                self._fits[criterion] = version, self.queues[criterion].fit()
            return self._fits[criterion][1]

    def fits(self) -> dict[str, Fit]:
        return {criterion: self.fit(criterion) for criterion in self.queues}


def milestone(labels: int) -> int:
    """The next round number of labels."""
    return FIRST_LABELS if labels < FIRST_LABELS else (labels // ENOUGH_LABELS + 1) * ENOUGH_LABELS
