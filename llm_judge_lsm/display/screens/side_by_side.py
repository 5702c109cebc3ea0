"""The labeller for a change: both outputs of a case, with no sign of which is new, until the answer is clear."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from threading import Lock

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.blinding import for_a_labeller, texts_to_show
from llm_judge_lsm.analysis.change import FEWEST_CASES, Difference, Status
from llm_judge_lsm.analysis.sheets import Output, cells_of, outputs_to_label
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_text
from llm_judge_lsm.core.findings import UNSURE, warnings_in
from llm_judge_lsm.core.progress import unwatched
from llm_judge_lsm.core.schema import REVIEW, TIE
from llm_judge_lsm.core.words import count
from llm_judge_lsm.display.pages.blocks import Page
from llm_judge_lsm.display.pages.cards import text_of
from llm_judge_lsm.display.pages.change import change_page
from llm_judge_lsm.display.text.change import SpellLabels
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.gold.gold_file import GoldFile

from .labeller import MORE, LabellingScreen
from .question import Question, question_on, question_on_one_of_two, texts_in
from .screen import Form, Parts
from .sitting import Cells, Ledger, Line, Progress, Sitting, Turn

# The difference on a criterion with this further gold. The flag says whether each run's own labels may be fitted.
WithGold = Callable[[str, object, bool], Difference]

LONGEST_SITTING = 200  # labels, after which a person is asked whether to go on
ROUND = 20  # labels


class CaseQueue(Ledger):
    """One criterion's outputs. Those of the earlier version have the first rows."""

    def __init__(self, difference: Difference) -> None:
        self.difference = difference
        self.runs = difference.matched.before, difference.matched.after
        self.reading = difference.runs[1].reading
        self.has_given_classes = bool(difference.options.classes)
        self.ids = pd.Index([f"{side} {item}" for side, run in enumerate(self.runs) for item in run.items.index])
        self.cases = [[self._row(output) for output in outputs] for outputs in outputs_to_label(difference.matched)]
        self._is_known = np.concatenate([run.known for run in self.runs]) >= 0
        self._ties = self.runs[0].ties.append(self.runs[1].ties)
        self._row_of_tie = {self._ties[row]: row for case in reversed(self.cases) for row in case}

    @property
    def kind(self) -> AnswerKind:
        return self.difference.matched.kind

    @cached_property
    def _harmless(self) -> list[list[str]]:
        """For each version, the columns that give away nothing of the judge's."""
        return [for_a_labeller(run, self.reading.asks_about) for run in self.runs]

    def progress(self, sheet: pd.DataFrame, rater: str, only_row: int | None = None) -> Progress:
        answers = [line for line in self.lines(sheet) if line.is_answer_of(rater)]
        labelled = {self._ties[line.row] for line in answers if line.labelled}
        skipped = {self._ties[line.row] for line in answers} - labelled
        left = list(dict.fromkeys(self._open_rows(labelled, skipped)))
        next_row = next((row for row in left if only_row in (None, row)), None)
        return Progress(len(labelled), len(skipped), len(labelled) + len(left), next_row, {"gold_source": REVIEW})

    def starts_a_case(self, row: int) -> bool:
        first, _ = self._case_of(row)
        return row == first or bool(self._is_known[first])

    def question(self, row: int, kind: AnswerKind) -> Question:
        outputs = [self._output(each) for each in self._case_of(row)]
        place = outputs.index(self._output(row))
        criterion = self.reading.asks_about
        if kind.paired:
            run = self.runs[outputs[place].side]
            return question_on(run, outputs[place].row, texts_to_show(run, criterion), self.reading, kind)
        first, second = (text_of(self.runs[side], its_row, self._harmless[side]) for side, its_row in outputs)
        alike = [name for name, text in first.items() if second.get(name) == text]  # so they tell no version
        texts = [
            texts_in(self.runs[side], its_row, [*texts_to_show(self.runs[side], criterion), *alike], self.reading)
            for side, its_row in outputs
        ]
        if not self.difference.matched.knows_outputs:
            for text, output in zip(texts, outputs, strict=True):
                text.shown.update({name: cells_of(self.difference, output)[name] for name in ("item", "run")})
        return question_on_one_of_two(kind, texts, place, criterion)

    def _open_rows(self, labelled: set[str], skipped: set[str]) -> Iterator[int]:
        """Once one output of a case is skipped, a label on the other is of no use."""
        for case in self.cases:
            if skipped.isdisjoint(self._ties[case]):
                yield from (row for row in case if not self._is_known[row] and self._ties[row] not in labelled)

    def _rows_meant(self, sheet: pd.DataFrame) -> np.ndarray:
        return np.array([self._row_of_tie.get(tie, -1) for tie in sheet.reindex(columns=[TIE])[TIE]], int)

    def is_about(self, line: Line, row: int) -> bool:
        return bool(self._ties[line.row] == self._ties[row])

    def _cells_that_name(self, row: int) -> Cells:
        return {name: as_text(cell) for name, cell in cells_of(self.difference, self._output(row)).items()}

    def _case_of(self, row: int) -> list[int]:
        return next(case for case in self.cases if row in case)

    def _row(self, output: Output) -> int:
        return output.row + output.side * len(self.runs[0].items)

    def _output(self, row: int) -> Output:
        side = int(row >= len(self.runs[0].items))
        return Output(side, row - side * len(self.runs[0].items))


class CaseSitting(Sitting[CaseQueue]):
    def __init__(self, file: GoldFile, criteria: list[str], with_gold: WithGold, option: str) -> None:
        self._with_gold = with_gold
        self._working = Lock()
        self._differences: dict[tuple[str, bool], tuple[object, Difference]] = {}
        rows = file.rows().reindex(columns=list(dict.fromkeys([*file.rows().columns, TIE])))
        of_single_runs = rows[rows[TIE].isna() & rows["gold"].notna()].dropna(axis="columns", how="all")
        try:
            starts = {
                name: with_gold(name, of_single_runs if len(of_single_runs) else None, False) for name in criteria
            }
        except InputError as fault:
            raise InputError(f"{fault} Or give the new labels a file of their own, with `{option}=`.") from None
        findings = [finding for difference in starts.values() for finding in difference.findings]
        queues = {name: CaseQueue(difference) for name, difference in starts.items()}
        super().__init__(file, queues, warnings_in(finding for finding in findings if finding.code == UNSURE))

    def difference(self, criterion: str, fitted: bool = False) -> Difference:
        """With every label so far. It is worked out again only when the file has changed."""
        with self._working, unwatched():
            version, key = self.file.version, (criterion, fitted)
            if key not in self._differences or self._differences[key][0] != version:
                self._differences[key] = version, self._with_gold(criterion, self.file.as_gold, fitted)
            return self._differences[key][1]

    def turn(self, rater: str, at_least: int, at_most: int | None) -> Turn:
        """It stops only between two cases. A criterion that is decided asks for no more."""
        sheet = self.file.rows()
        by_criterion = {name: queue.progress(sheet, rater) for name, queue in self.queues.items()}
        labels = sum(progress.labels for progress in by_criterion.values())
        left = sum(progress.most_labels for progress in by_criterion.values()) - labels
        rows = {name: progress.next_row for name, progress in by_criterion.items() if progress.next_row is not None}
        half_done = [name for name, row in rows.items() if not self.queues[name].starts_a_case(row)]
        wanted = {name: self._labels_wanted(name, by_criterion[name].labels, bool(half_done)) for name in rows}
        limit = max(at_most or LONGEST_SITTING * len(self.queues), at_least)
        asking = half_done or [name for name in rows if (wanted[name] or labels < at_least) and labels < limit]
        if not asking:
            return Turn(labels, labels, left)
        criterion = min(asking, key=lambda name: by_criterion[name].labels)
        # A half-done case's label is among those that were wanted before it.
        target = min(max(labels - len(half_done) + sum(wanted.values()), at_least), limit, labels + left)
        return Turn(labels, max(target, labels + 1), left, criterion, rows[criterion])

    def _labels_wanted(self, criterion: str, given: int, is_half_done: bool) -> int:
        """While a case is half done, the last answer stands."""
        last = self._differences.get((criterion, False))
        difference = last[1] if last and is_half_done else self.difference(criterion)
        if difference.status is not Status.UNDECIDED:
            return 0
        # A change that seems small after a few labels may not be, so that alone ends nothing.
        return difference.labels_to_ask_for or (ROUND if len(difference.sample.labelled) < 5 * FEWEST_CASES else 0)


class SideBySide(LabellingScreen[CaseSitting]):
    title = "Label a change"

    def __init__(self, sitting: CaseSitting, spell: SpellLabels, rater: str = "", target: int | None = None) -> None:
        super().__init__(sitting, rater, target)
        self._spell = spell

    def catch_up(self, form: Form) -> Parts:
        """Until the end, no figure is shown, as its moves would tell which output was the new one."""
        if form.state.get("item") != "":
            hint = "Label each output by itself. This stops as soon as the answer is clear."
            return {"figures": Page().add("remark", hint), "end": ""}
        return {"figures": "", "end": change_page(self.differences(), self._spell)}

    def differences(self) -> Mapping[str, Difference]:
        return {name: self.session.difference(name, fitted=True) for name in self.session.queues}

    def _turn(self, form: Form, rater: str) -> Turn:
        if form.action == MORE:
            form.state["at least"] = str(self.session.turn(rater, 0, 1).labels + ROUND)
        at_least = form.state.get("at least", "")
        return self.session.turn(rater, int(at_least) if at_least.isdecimal() else 0, self._target)

    def _more(self, turn: Turn) -> int:
        return min(ROUND, turn.left)

    def _why_it_ends(self, turn: Turn) -> str:
        statuses = {self.session.difference(name).status for name in self.session.queues}
        if Status.UNDECIDED not in statuses:
            return "The answer is clear."
        return (
            f"It is not clear after {count(turn.labels, 'label')}."
            if turn.left
            else "Every changed output has an answer."
        )
