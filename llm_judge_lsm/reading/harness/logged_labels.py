"""What people said inside a log, put as gold beside the judges' verdicts. `reading/gold` takes it from there."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from llm_judge_lsm.core.findings import ANY_VALUE, Remark
from llm_judge_lsm.core.schema import OVERALL, REVIEW, UNNAMED
from llm_judge_lsm.core.words import option

from .logged_scores import Scoring
from .logged_values import Row, Score, as_pass, as_score, identity, name_list, subject_of

OF_A_RATERS_ROW = ("item", "case", "input", "output", "system", "criterion")
YES_OR_NO = ("yes", "no", "true", "false")  # beside scores of harm, these say whether there was harm
VARIANT_ENDING = re.compile(r" #[0-9a-f]{8}|_(v?\d+|[a-z])$")  # correct_a and correct_b ask one question
OPPOSITE_GOLD = {"pass": "fail", "fail": "pass"}


@dataclass(frozen=True)
class Label:
    item: Row
    name: Any  # of the score that it is about, or None for the whole output
    value: Any
    rater: str | None
    correction: bool  # of a verdict that the person had seen


class LoggedGold:
    """Writes gold into the judges' `rows`. Where several people rated one item, each gets one of `rater_rows`.

    An overall label names no criterion. Its pass holds for every criterion, but its fail does not say which one failed.
    """

    def __init__(self, rows: list[Row], scorings: Mapping[Any, Scoring], labels: list[Label]) -> None:
        self.rater_rows: list[Row] = []
        self._scorings = scorings
        self._rows_by_item: dict[Any, dict[Any, list[Row]]] = defaultdict(lambda: defaultdict(list))  # and criterion
        self._names_without_verdict: set[Any] = set()
        self._names_off_scale: set[Any] = set()
        self._unclear_items: set[Any] = set()  # they failed overall, and have several criteria
        self._labelled_by_name: set[tuple[Any, Any]] = set()  # as item and criterion
        self._rated_items: dict[Any, set[Any]] = defaultdict(set)  # by criterion
        for row in rows:
            self._rows_by_item[identity(row)][row["criterion"]].append(row)
        self._take_metadata(rows)
        self._take_labels(labels)
        if self._unclear_items:
            self._drop_overall_gold(rows)
        else:
            for row in rows:
                row.pop(OVERALL, None)

    def notes(self) -> Iterator[str]:
        if names := self._names_without_verdict:
            yield f"Left out people's scores that go with no judge's verdict: {name_list(names)}."
        if names := self._names_off_scale:
            yield f"Left out people's scores that are not on the judge's scale: {name_list(names)}."

    def warnings(self) -> Iterator[str]:
        if self._unclear_items:
            overall_as_gold = {"gold": OVERALL}
            yield Remark(
                f"Left out the labels that name no criterion, as {len(self._unclear_items):,} of them do not say which "
                f"of several failed. If they hold for every criterion, say {option('columns', overall_as_gold)}.",
                columns=overall_as_gold,
            )
        partly_rated = self._partly_rated()
        any_gold_kept = bool(self._labelled_by_name) or not self._unclear_items
        if partly_rated and any_gold_kept:
            rated, judged = min(partly_rated)
            yield Remark(
                f"People rated {rated:,} of {judged:,} items in the log, and that is taken as gold. They may not be a "
                "random sample: say how they were chosen with `gold_design=`, or ignore them with `gold=False`.",
                gold_design=ANY_VALUE,
                gold=False,
            )

    def _partly_rated(self) -> list[tuple[int, int]]:
        """The numbers of rated and of judged items, for each criterion on which people rated only some."""
        counts = []
        for criterion, rated_items in self._rated_items.items():
            judged = sum(criterion in criteria for criteria in self._rows_by_item.values())
            if len(rated_items) < judged:
                counts.append((len(rated_items), judged))
        return counts

    def _take_metadata(self, rows: list[Row]) -> None:
        """The overall labels that came with the items."""
        for row in rows:
            if OVERALL not in row:
                continue
            criteria = self._rows_by_item[identity(row)]
            one_question = len({VARIANT_ENDING.sub("", str(criterion)) for criterion in criteria}) == 1
            scoring = self._scorings[row["criterion"]]
            passed = bool(as_score(row[OVERALL]))
            if one_question and scoring.lower_is_better and not scoring.ruled and row[OVERALL] in YES_OR_NO:
                passed = not passed
            row[OVERALL] = "pass" if passed else "fail"
            if passed or one_question:
                row["gold"] = row[OVERALL]
            else:
                self._unclear_items.add(identity(row))

    def _take_labels(self, labels: list[Label]) -> None:
        placed: dict[tuple[Any, Any], list[tuple[Label, Score]]] = defaultdict(list)  # by item and criterion
        for label in labels:
            for criterion, gold in self._gold_by_criterion(label):
                placed[identity(label.item), criterion].append((label, gold))
        ratings = {place: _last_by_rater(labelled) for place, labelled in placed.items()}
        with_several_raters = {criterion for (_, criterion), by_rater in ratings.items() if len(by_rater) > 1}
        for (item, criterion), labelled in placed.items():
            rows = self._rows_by_item[item][criterion]
            by_rater = ratings[item, criterion]
            corrections = [gold for label, gold in labelled if label.correction]
            if corrections and set(by_rater.values()) != {corrections[-1]}:
                for row in rows:
                    row.update(gold=corrections[-1], gold_source=REVIEW)
            elif criterion in with_several_raters:
                columns = {name: rows[0].get(name) for name in OF_A_RATERS_ROW}
                self.rater_rows += [columns | {"rater": rater, "gold": gold} for rater, gold in by_rater.items()]
            else:
                (gold,) = by_rater.values()
                for row in rows:
                    row["gold"] = gold
            if by_rater:
                self._rated_items[criterion].add(item)

    def _drop_overall_gold(self, rows: list[Row]) -> None:
        """Drops all overall labels: without the fails that were unclear, the passes alone would flatter the run."""

        def is_labelled_by_name(row: Row) -> bool:
            return (identity(row), row["criterion"]) in self._labelled_by_name

        for row in rows:
            if OVERALL in row and not is_labelled_by_name(row):
                row.pop("gold", None)
        self.rater_rows = list(filter(is_labelled_by_name, self.rater_rows))

    def _gold_by_criterion(self, label: Label) -> Iterator[tuple[Any, Score]]:
        """The criteria that a label speaks of, each with the label in the terms of its verdicts."""
        item = identity(label.item)
        rows_by_criterion = self._rows_by_item.get(item, {})
        if named_criteria := _criteria_named(label.name, rows_by_criterion):
            for criterion in named_criteria:
                gold = self._as_verdict(label, criterion)
                if gold is not None:
                    self._labelled_by_name.add((item, criterion))
                    yield criterion, gold
        elif not rows_by_criterion or (label.name is not None and subject_of(label.name)):
            self._names_without_verdict.add(label.name or "overall ratings")
        else:
            yield from self._overall_gold(label, rows_by_criterion)

    def _overall_gold(self, label: Label, rows_by_criterion: Mapping[Any, list[Row]]) -> Iterator[tuple[Any, Score]]:
        several_criteria = len(rows_by_criterion) > 1
        for criterion, rows in rows_by_criterion.items():
            gold = self._as_verdict(label, criterion)
            if gold is None:
                continue
            if several_criteria and self._scorings[criterion].lower_is_better and as_pass(label.value) is None:
                gold = OPPOSITE_GOLD.get(str(gold), gold)  # its 1 means good, not harmful
            for row in rows:
                row[OVERALL] = gold
            if gold == "pass" or not several_criteria:
                yield criterion, gold
            else:
                self._unclear_items.add(identity(label.item))

    def _as_verdict(self, label: Label, criterion: Any) -> Score:
        """The label as a verdict on this criterion, or None if it is on another scale."""
        scoring = self._scorings[criterion]
        passed = as_pass(label.value)
        score = as_score(label.value)
        is_yes_or_no = isinstance(score, float) and str(label.value).strip().isalpha()
        if passed is None and scoring.rated and is_yes_or_no:
            passed = bool(score) != scoring.lower_is_better
        if passed is None and not scoring.admits(score):
            self._names_off_scale.add(label.name or "overall ratings")
            return None
        return scoring.verdict(passed, score)


def _criteria_named(name: Any, rows_by_criterion: Mapping[Any, list[Row]]) -> list[Any]:
    """The criteria of that very name, or else of that name but for words such as "human"."""
    if name is None:
        return []
    aliases = {
        criterion: {criterion, *(row["scorer"] for row in rows)} - {None}
        for criterion, rows in rows_by_criterion.items()
    }
    if exact := [criterion for criterion, names in aliases.items() if name in names]:
        return exact
    subject = subject_of(name)
    if not subject:
        return []
    return [criterion for criterion, names in aliases.items() if subject in map(subject_of, names)]


def _last_by_rater(labelled: list[tuple[Label, Score]]) -> dict[str, Score]:
    """Each person's last rating. Those without a name are one person for as long as they agree."""
    ratings = [(label.rater, gold) for label, gold in labelled if not label.correction]
    nameless = dict.fromkeys(gold for rater, gold in ratings if not rater)
    numbered = {f"{UNNAMED} {number}": gold for number, gold in enumerate(nameless, start=1)}
    return numbered | {rater: gold for rater, gold in ratings if rater}
