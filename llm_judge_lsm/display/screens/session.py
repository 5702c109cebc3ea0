"""A sitting of the labeller: each criterion's sample, who has answered what in the gold file, and what comes next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from threading import Lock
from typing import Any, Self

import pandas as pd

from llm_judge_lsm.analysis.sheets import by_verdict_helps, for_a_labeller, sampling_order
from llm_judge_lsm.analysis.steps import ENOUGH_LABELS, FIRST_LABELS
from llm_judge_lsm.core.answer import YES
from llm_judge_lsm.core.cells import as_name, as_text, is_blank, spelling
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
class Entry:
    """A row of the gold file."""

    line: int
    row: int  # the item's, among the verdicts
    source: str | None
    rater: str
    labelled: bool
    skipped: bool

    @classmethod
    def of(cls, row: int, line: int, gold: Any, source: Any, rater: Any, skipped: Any) -> Self:
        source = None if is_blank(source) else spelling(source)
        return cls(line, row, source, rater_name(rater), is_label(gold), spelling(skipped) in YES)

    def is_answer_of(self, rater: str) -> bool:
        """Without a name, nobody is taken for a second person."""
        return (self.labelled or self.skipped) and (self.rater == rater or not (self.rater and rater))


@dataclass(frozen=True)
class Place:
    """How far one person has come."""

    labels: int  # with those that came with the verdicts
    passed: int  # and with the skipped items
    most: int  # that there can be
    row: int | None
    source: str = ""


class Queue:
    def __init__(self, found: Evidence, options: Options, file: GoldFile, seed: int, fit: Fitter) -> None:
        self._fit = fit
        self.found, self.tally, self.ids = found, found.tally, ids(found.tally)
        self.columns, self._file = for_a_labeller(found.tally), file
        self._options = replace(options, calibration=None)  # the new labels take its place
        self._outputs = output_columns(found.tally.items[self.columns])
        self._sources = sampling_order(found.tally, seed, by_verdict_helps(found, options))

    def place(self, rows: pd.DataFrame, rater: str, at: int | None = None) -> Place:
        """The file's own sample comes first, so that a sheet is filled in, and a second person sees the same items.

        `at` asks for one item, which must be in the sample and still open.
        """
        entries = [own for own in self.entries(rows) if own.source != REVIEW and self.tally.anchors[own.row] < 0]
        answered = {own.row for own in entries if own.is_answer_of(rater)}
        labelled = {own.row for own in entries if own.is_answer_of(rater) and own.labelled}
        order = chain(((own.row, own.source) for own in entries if own.source), self._sources.items())
        labels, skipped = self.tally.labelled + len(labelled), len(answered - labelled)
        waiting = ((int(row), source) for row, source in order if row not in answered and at in (None, row))
        following = (None, "") if at in answered else next(waiting, (None, ""))
        return Place(labels, labels + skipped, len(self.ids) - skipped, *following)

    def entries(self, rows: pd.DataFrame) -> list[Entry]:
        """Those that are about this criterion, and about the outputs that were judged."""
        reading = self.found.reading
        named, known = rows["criterion"], reading.criteria or [reading.criterion or ""]
        others = [name for name in named.dropna().unique() if reading.criterion not in (None, full_name(name, known))]
        rows = rows[~named.isin(others)]
        places = self.ids.get_indexer(rows["item"].astype(str))
        ours = (places >= 0) & alike(self.tally.items[self._outputs].iloc[places], rows, self._outputs)
        cells = rows[["gold", "gold_source", "rater", "skipped"]][ours].itertuples()
        return [Entry.of(row, *own) for row, own in zip(places[ours].tolist(), cells, strict=True)]

    def write(self, rows: pd.DataFrame, place: Place, gold: str | None, rater: str, comment: str) -> None:
        """Into a row that waits for this item, or else a new one. The output ties a label to what was seen."""
        assert place.row is not None
        about = self.tally.items.iloc[place.row].filter(["case", *SIDES, *self._outputs]).dropna()
        cells: dict[str, str | None] = {
            "item": self.ids[place.row],
            **{name: as_text(own) for name, own in about.items()},
        }
        cells["criterion"] = self.found.reading.one_of_several
        entries, line = [own for own in self.entries(rows) if own.row == place.row], len(rows)
        if waiting := [own for own in entries if not (own.labelled or own.skipped)]:
            line, cells = waiting[0].line, {}
        if reviewed := [own.line for own in entries if own.is_answer_of(rater)]:  # now it is in the sample
            rows.loc[line] = rows.loc[reviewed[0]]
            rows.loc[reviewed] = None
        cells |= {"gold": gold, "gold_source": place.source, "skipped": None if gold else "yes"}
        cells |= {"rater": rater or None, "comment": comment or None}
        rows[[name for name in cells if name not in rows]] = None
        rows.loc[line, list(cells)] = list(cells.values())

    def with_labels(self) -> Evidence:
        gold = None if self._file.is_empty else self._file.path
        return with_more_gold(self.found, gold, ReadOptions(in_turn=self._options.in_turn))

    def fit(self) -> Fit:
        found = self.with_labels()
        said = tuple(own for own in found.reading.findings if own.code != "gold_empty")
        return self._fit(Evidence(found.tally, replace(found.reading, findings=said)), self._options)


def rater_name(typed: Any) -> str:
    return "" if is_blank(typed) else as_name(typed) or ""


@dataclass(frozen=True)
class Turn:
    labels: int
    target: int
    left: int  # items that could still be labelled
    criterion: str | None = None  # None once the target is met
    row: int | None = None


class Session:
    def __init__(self, file: GoldFile, queues: Mapping[str, Queue], option: str) -> None:
        """`queues` are by criterion, and `option` is what the user calls the file."""
        self.file, self.queues = file, queues
        self._fitting, self._fitted = Lock(), dict[str, tuple[object, Fit]]()
        file.rows()  # a file of verdicts is refused here, under its own message
        try:
            findings = [own for queue in self.queues.values() for own in queue.with_labels().reading.findings]
        except InputError as fault:
            raise InputError(f"{fault} Or give the new labels a file of their own, with `{option}=`.") from None
        self.warnings = list(dict.fromkeys(own.text for own in findings if own.code == "gold_unused"))

    def turn(self, rater: str, target: int | None = None) -> Turn:
        """Without a target, it is the next round number of labels."""
        rows = self.file.rows()
        places = {name: queue.place(rows, rater) for name, queue in self.queues.items()}
        open_ = {name: own for name, own in places.items() if own.row is not None}
        labels = min(own.labels for own in (open_ or places).values())
        most = max([own.most for own in open_.values()] or [labels])
        target = min(target or milestone(labels), most)
        waiting = [name for name, own in open_.items() if own.labels < target]
        criterion = min(waiting, key=lambda name: places[name].passed, default=None)
        return Turn(labels, target, most - labels, criterion, None if criterion is None else places[criterion].row)

    def answer(self, criterion: str, row: int, gold: str | None, rater: str, comment: str) -> bool:
        """Only the named item takes the answer, and only once, so none can land on one that was not seen."""
        queue = self.queues[criterion]
        with self.file.changed() as rows:
            if is_open := (place := queue.place(rows, rater, row)).row is not None:
                queue.write(rows, place, gold, rater, comment)
        return is_open

    def take_back(self, criterion: str, row: int, rater: str) -> None:
        with self.file.changed() as rows:
            lines = [own.line for own in self.queues[criterion].entries(rows) if (own.row, own.rater) == (row, rater)]
            rows.loc[lines, ["gold", "skipped"]] = None

    def nameless(self) -> int:
        rows = self.file.rows()
        return sum(is_label(gold) and not rater_name(rater) for gold, rater in rows[["gold", "rater"]].to_numpy())

    def fit(self, criterion: str) -> Fit:
        with self._fitting, unwatched():
            if (version := self.file.version) != self._fitted.get(criterion, ("none yet",))[0]:
                self._fitted[criterion] = version, self.queues[criterion].fit()
            return self._fitted[criterion][1]

    def fits(self) -> dict[str, Fit]:
        return {name: self.fit(name) for name in self.queues}


def milestone(labels: int) -> int:
    return FIRST_LABELS if labels < FIRST_LABELS else (labels // ENOUGH_LABELS + 1) * ENOUGH_LABELS
