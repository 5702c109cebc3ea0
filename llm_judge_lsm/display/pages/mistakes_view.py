"""Where one judge is wrong, and why: what a person rewrites its prompt from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.mistakes import Mistakes
from llm_judge_lsm.analysis.verdicts import SPLIT, answer_words
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import abridge, percent, quote, short_names
from llm_judge_lsm.display.text.mistakes import how_wrong, what_changed
from llm_judge_lsm.display.text.thresholds import passing, thresholds_of

from .blocks import Link, Page
from .card_table import card_table
from .cards import Card, cards_of

ALL = "all"
LONGEST_SLICE = 60  # characters of its name in a table; the heading of its items has them all
NOTHING_TO_GO_BY = "With no gold and no second judge, its mistakes cannot be told from its right verdicts."
TONES_OF_CHANGES = {"fixed": "right", "broke": "wrong", "changed": ""}


@dataclass(frozen=True, eq=False)
class MistakesView:
    """Counts of a judge's mistakes, and the items behind each. With `clickable`, a count leads to its items."""

    fit: Fit
    mistakes: Mistakes
    clickable: bool = True

    @cached_property
    def groups(self) -> dict[str, str]:
        """The title of each set of items that can be shown.

        Its key is `ALL`, a cell of the confusion matrix such as "0 1", or a change from the rival such as "fixed".
        """
        groups = {ALL: f"{self._mistakes_title.capitalize()}{' and splits' if self._has_splits else ''}"}
        umpire, classes = self._umpire.capitalize(), self._words
        for truth, verdict in zip(*np.nonzero(self.mistakes.confusion), strict=True):
            groups[f"{truth} {verdict}"] = f"{umpire}: {classes[truth]}. The judge: {classes[verdict]}"
        return groups | {change: change.capitalize() for change in self.mistakes.changes}

    def rows(self, group: str = ALL, within: np.ndarray | None = None) -> np.ndarray:
        """The group's items, worst first. `within` keeps only those of a slice."""
        if group == ALL:
            members = self.mistakes.wrong
        elif group in self.mistakes.changes:
            members = self.mistakes.changes[group]
        else:
            truth, verdict = map(int, group.split())
            members = self.mistakes.cell(truth, verdict)
        rows = self.mistakes.worst_first(members)
        return rows if within is None else rows[np.isin(rows, within)]

    @property
    def sentence(self) -> str:
        """How often the judge is wrong, and for scores at which threshold."""
        text = how_wrong(self.mistakes)
        if (thresholds := thresholds_of(self.fit)) is None:
            return text
        return f"Passing {passing(self.fit, thresholds[self.mistakes.judge])}, {text[0].lower()}{text[1:]}"

    def counts(self, chosen: str = "") -> Page:
        """`chosen` is the group whose items are shown."""
        page = Page().add("answer", f"{self.sentence} {what_changed(self.mistakes)}")
        return page.extend(self._confusion(chosen), self._changes(chosen))

    def slices(self, column: str, slices: dict[str, np.ndarray], chosen: str = "") -> Page:
        table = self.mistakes.by_slice(slices)
        if len(table) <= 1:
            return Page()
        titles = self._titles_of_mistakes() | ({"split": "splits"} if self._has_splits else {})
        share = "share of verdicts" if self.mistakes.has_repeats else "share"
        rows: list[list[str | Link]] = [[column, "items", *titles.values(), share]]
        for name, figures in table.iterrows():
            sets = {"slice": "" if name == chosen else name}
            link = Link(abridge(name, LONGEST_SLICE), sets if self.clickable else None, name == chosen)
            rows.append([link, *(f"{figures[key]:,.0f}" for key in ("checked", *titles)), percent(figures["error"])])
        return Page().add("table", rows, f"By {column}", wide=False)

    def cards(self, rows: np.ndarray) -> list[Card]:
        cards = cards_of(self.mistakes.tally, rows, self._speakers)
        judge = self._names[self.mistakes.judge] if len(self._names) > 1 else "judge"
        for who, codes in {self._umpire: self.mistakes.reference, f"{judge} said": self.mistakes.said}.items():
            for card, answer in zip(cards, self._words[codes[rows]], strict=True):
                if answer:
                    card.tags.append(f"{who}: {answer}")
        return cards

    def table(self, rows: np.ndarray) -> pd.DataFrame:
        tags = {self._umpire: self._words[self.mistakes.reference[rows]]}
        if changes := self.mistakes.changes:
            tags["change"] = np.select([members[rows] for members in changes.values()], list(changes), "")
        return card_table(self.fit, rows, tags, self._speakers)

    def _confusion(self, chosen: str) -> Page:
        classes = self.mistakes.tally.kind.class_names
        answers = [*classes, SPLIT] if self._has_splits else classes
        is_large = len(answers) > 3
        header = ["judge:", *answers] if is_large else ["", *(f"judge: {name}" for name in answers)]
        rows: list[list[str | Link]] = [[*header]]
        for truth, sizes in enumerate(self.mistakes.confusion):
            tones = ["right" if verdict == truth else "wrong" for verdict in range(len(classes))] + [""]
            cells = [self._count(sizes[said], f"{truth} {said}", chosen, tones[said]) for said in range(len(answers))]
            rows.append([f"{self._umpire}: {classes[truth]}", *cells])
        title = f"Its verdicts against {'the gold' if self.mistakes.by_gold else 'the other judges'}"
        caption = "Items, by its commonest verdict." if self.mistakes.has_repeats else ""
        if self._has_splits:
            caption += " Split: no verdict is the commonest."
        if self.mistakes.by_gold and self.fit.corrected:
            caption += " These are counts on the labelled items. The summary's rates are estimates for all items."
        return Page().add("matrix", rows, title, caption.strip(), wide=is_large)

    def _changes(self, chosen: str) -> Page:
        mistakes = self.mistakes
        if mistakes.rival is None:
            return Page()
        cells = [
            self._count(int(members.sum()), change, chosen, TONES_OF_CHANGES[change])
            for change, members in mistakes.changes.items()
        ]
        title = f"From {quote(self._names[mistakes.rival])} to {quote(self._names[mistakes.judge])}"
        doubt = "neither is known to be right" if mistakes.has_umpire else "only gold can say which is right"
        caption = f"Changed: the verdict is another, and {doubt}."
        return Page().add("matrix", [list(mistakes.changes), cells], title, caption, wide=False)

    def _count(self, size: int, group: str, chosen: str, tone: str) -> Link:
        """A click chooses the group, and a second one all mistakes again."""
        is_chosen = group == chosen
        if size == 0:
            return Link("0", chosen=is_chosen)
        sets = {"group": ALL if is_chosen else group}
        return Link(f"{size:,}", sets if self.clickable else None, is_chosen, tone)

    def _titles_of_mistakes(self) -> dict[str, str]:
        """The title of each kind of mistake, by its column in `Mistakes.by_slice`."""
        kind = self.mistakes.tally.kind
        if not kind.binary:
            return {"wrong": self._mistakes_title}
        if self.mistakes.by_gold:
            return {"fp": kind.error_rates["fpr"].name, "fn": kind.error_rates["fnr"].name}
        no, yes = kind.class_names
        return {"fp": f"it alone says {yes}", "fn": f"it alone says {no}"}

    @property
    def _umpire(self) -> str:
        """What the verdicts are held against."""
        return "gold" if self.mistakes.by_gold else "others"

    @property
    def _mistakes_title(self) -> str:
        return "mistakes" if self.mistakes.by_gold else "disagreements"

    @property
    def _has_splits(self) -> bool:
        return bool(self.mistakes.confusion[:, -1].any())

    @property
    def _speakers(self) -> list[int]:
        return [judge for judge in (self.mistakes.judge, self.mistakes.rival) if judge is not None]

    @cached_property
    def _names(self) -> list[str]:
        return short_names(self.mistakes.tally.judges.index)

    @property
    def _words(self) -> np.ndarray:
        return answer_words(self.mistakes.tally.kind)
